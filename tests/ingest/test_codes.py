"""The records of the codes, held against the source that raises them."""

import ast
import re
from pathlib import Path
from string import Formatter

import pytest

from pensiun.schemas.catalogue import records
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.places import Place

ROOT = Path(__file__).parents[2]
ROOMS = ("api", "audit", "flows", "ingest", "reports", "schemas", "store", "transforms")
TREES = {
    path: ast.parse(path.read_text("utf-8"))
    for room in ROOMS
    for path in (ROOT / room).rglob("*.py")
}


def calls(*names):
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) in names:
                yield f"{path.name}:{node.lineno}", node


def placeholders(*sentences):
    return {name for text in sentences for _, name, _, _ in Formatter().parse(text) if name}


def test_every_record_is_raised_somewhere():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    assert not records().keys() - {n.value for n in nodes if isinstance(n, ast.Constant)}


def test_each_call_gives_the_values_of_its_record():
    lacking = {}
    for where, call in calls("diagnose", "refusal", "Invalid"):
        given = {keyword.arg for keyword in call.keywords}
        if isinstance(call.args[0], ast.Constant):
            record = records()[call.args[0].value]
            given.add("place")  # It may be added later.
            given |= {"field", "said"} if record.kind else set()
            if None not in given:
                lacking[where] = placeholders(record.en, record.cure, record.kind) - given
    assert {where: names for where, names in lacking.items() if names} == {}


def test_nothing_is_refused_in_bare_words():
    refusals = calls("PensiunError", "CensusError", "CensusMissingError")
    texts = (ast.Constant, ast.JoinedStr, ast.BinOp)
    assert [where for where, call in refusals if isinstance(call.args[0], texts)] == []


@pytest.mark.parametrize("subject", sorted({record.subject for record in records().values()}))
def test_every_record_is_worded_in_both_languages(subject):
    for code, record in records().items():
        if record.subject != subject:
            continue
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)
        assert record.id != record.en, code
        assert bool(record.kind) == bool(record.kind_id), code
        assert "census.ignore" not in record.cure, code


def test_a_client_reads_nothing_of_the_config():
    for code, record in records().items():
        if record.is_for_client and not record.kind:
            sentences = re.sub(r"\{.*?\}", "", (record.plain or record.en) + " " + record.id)
            assert not re.search(r"\w_\w|\[\w+\]| = |`", sentences), code


def test_a_diagnostic_is_stored_whole():
    inner = diagnose("hidden-rows", Place("a.xlsx", "Data"), count=2, row=3)
    found = diagnose("ignored-doubt", problem=inner.seen_in([("A1", "x")]), members="")
    assert Diagnostic.from_json(found.to_json()) == found


def listing():
    """docs/codes.md, below its introduction."""
    lines = []
    for subject in sorted({record.subject for record in records().values()}):
        lines += ["", f"## {subject.capitalize()}", "", "| Code | Is | Says |", "|---|---|---|"]
        for code, record in sorted(records().items()):
            if record.subject == subject:
                text = re.sub(r"(?<!\{)\{\w+(:[^}]*)?\}", "…", record.en).split("\n")[0]
                text = text.replace("{{", "{").replace("}}", "}").replace("|", "\\|")
                lines.append(f"| `{code}` | {record.severity} | {text.removeprefix('…: ')} |")
    return "\n".join(lines) + "\n"


def test_the_docs_list_the_codes():
    page = (ROOT / "docs/codes.md").read_text("utf-8")
    assert page.endswith(listing()), "Run: python tests/ingest/test_codes.py"


if __name__ == "__main__":
    path = ROOT / "docs/codes.md"
    path.write_text(path.read_text("utf-8").partition("\n## ")[0] + listing(), "utf-8")
