"""The commands that look into runs: explain, rerun and diff."""

import io
from argparse import Namespace
from contextlib import redirect_stdout
from datetime import date
from pathlib import Path

from pensiun import open_run
from pensiun.audit import diff as compare
from pensiun.audit import rerun as again
from pensiun.audit.explain import sections
from pensiun.audit.member import Member
from pensiun.cli.outputs import kind_of_output, named_output, require_apart
from pensiun.cli.terminal import MONEY, say, show, show_frame, show_table, show_wrapped
from pensiun.schemas.errors import refusal, suggest
from pensiun.store.folders import Store
from pensiun.store.run import Run

MOST_SHOWN = 10


def explain(arguments: Namespace) -> None:
    if arguments.out:
        kind_of_output(arguments, ".xlsx")
    elif arguments.lang != "en":
        raise refusal("language-without-workbook")
    run, ids = open_run(arguments.run, arguments.store), list(dict.fromkeys(arguments.members))
    files = [
        _workbook_of(member, arguments.out, len(ids) > 1) if arguments.out else None
        for member in ids
    ]
    require_apart(list(filter(None, files)), "member")
    members = [Member(run, member, arguments.scenario, arguments.method) for member in ids]
    for member_id, member, out in zip(ids, members, files, strict=True):
        _explain(run, member_id, member, arguments.scenario, out, arguments.lang)


def _workbook_of(member: str, out: Path, is_of_several: bool) -> Path:
    if is_of_several and "{member}" not in str(out):
        out = out.with_stem(f"{out.stem}-{{member}}")
    return named_output(out, member=member)


def explanation(run: Run, member_id: str, scenario: str, method: str | None) -> str:
    with redirect_stdout(io.StringIO()) as text:
        _explain(run, member_id, Member(run, member_id, scenario, method), scenario)
    return text.getvalue()


def _explain(
    run: Run,
    member_id: str,
    member: Member,
    scenario: str,
    out: Path | None = None,
    language: str = "en",
) -> None:
    show_wrapped(
        f"Member {member_id} of {run.facts.name} at {run.facts.valuation_date}, "
        f"scenario {scenario}, run {run.id}"
    )
    if out:
        from pensiun.audit.workbook.book import write_member_book
        from pensiun.reports.language import Language

        write_member_book(member, Language(language), out)
        show(f"Wrote {out}")
    for section in () if out else sections(member):
        show()
        show_wrapped(section.title)
        for line in section.lines:
            show_wrapped(line, "  ")
        if section.table is not None:
            show_frame(section.table, "  ", section.formats)
    if not member.agrees():
        raise refusal("steps-differ", run=run.id)


def _show_differences(differences: list[again.Difference]) -> None:
    rows = [
        (d.view, d.column, d.where, repr(d.stored), repr(d.recomputed), f"{d.relative:.1e}")
        for d in differences
    ]
    show_table(("view", "column", "row", "stored", "recomputed", "relative"), rows, "  ")


def rerun(arguments: Namespace) -> int:
    run = open_run(arguments.run, arguments.store)
    result = again.rerun(run)
    differs = any(found.relative > again.TOLERANCE for found in result.differences)
    but = ", but for the corrections below" if result.corrected else ""
    if result.same_bytes:
        show(f"Run {run.id} is identical, byte for byte, when valued again.")
    elif not result.differences:
        show(f"Run {run.id} has identical figures when valued again{but}.")
    else:
        verdict = "differs" if differs else f"agrees to within {again.TOLERANCE:g}"
        show(
            f"Run {run.id} {verdict} when valued again{but * (not differs)}. The largest "
            f"differences:"
        )
        _show_differences(result.differences[: MOST_SHOWN if differs else 3])
    for name, release in dict.fromkeys(
        (c.name, c.release) for d in result.corrected if (c := d.correction)
    ):
        show(f"Corrected since: {name}. Release {release} reproduces the stored figures.")
        _show_differences(
            [d for d in result.corrected if d.correction and d.correction.name == name]
        )
    if result.versions:
        show("Versions that have changed since:")
        show_table(
            ("", "then", "now"), [(name, *pair) for name, pair in result.versions.items()], "  "
        )
    elif result.differences:
        show("No version has changed since.")
    for state, name in result.damage:
        show(f"The stored run is damaged ({state}: {name}).")
    return int(differs or bool(result.damage))


def _diff_with_file(run: Run, path: Path, arguments: Namespace) -> None:
    from pensiun.audit import other_actuary
    from pensiun.ingest.census.engagement import Engagement
    from pensiun.ingest.census.liabilities import read_liabilities

    method = arguments.method or run.main_method
    if method not in run.facts.methods:
        raise refusal(
            "method-not-in-run", run=run.id, method=method, hint=suggest(method, run.facts.methods)
        )
    engagement = Engagement(
        date.fromisoformat(run.facts.valuation_date), currency=run.facts.currency
    )
    theirs, doubts = read_liabilities(path, engagement, arguments.liability, arguments.cost)
    found = other_actuary.compare(run, theirs, method)
    formats = dict.fromkeys(("ours", "theirs", "gap"), MONEY) | {"share": "+z.1%", "service": ".1f"}
    show(f"ours: run {run.id}, {run.facts.name} at {run.facts.valuation_date}, by {method}")
    show(f"theirs: {path}\n")
    show_frame(found.totals, "  ", formats)
    for side, rows in (("ours", found.only_ours), ("theirs", found.only_theirs)):
        show(f"\nOnly in {side}: {len(rows):,}")
        if len(rows):
            show_frame(rows.head(2 * MOST_SHOWN), "  ", formats)
    shares = (f"{share:.1%} are within {limit:.0%}" for limit, share in found.within.items())
    show(f"\nOf those in both, {' and '.join(shares)}.")
    for title, rows in (
        *((f"By {k}", v) for k, v in found.by_band.items()),
        ("The largest gaps", found.largest),
    ):
        show(f"\n{title}")
        show_frame(rows, "  ", formats)
    for doubt in doubts:
        say(f"Warning: {doubt.message}")


def diff(arguments: Namespace) -> None:
    ours, other = arguments.runs[0], Path(arguments.runs[1])
    if other.suffix and not Store(arguments.store).meant_by(arguments.runs[1]):
        if not other.is_file():
            raise refusal("no-such-file", other, what="the list of members")
        _diff_with_file(open_run(ours, arguments.store), other, arguments)
        return
    first, second = (open_run(run, arguments.store) for run in arguments.runs)
    for which, run in (("first", first), ("second", second)):
        show(f"{which}: run {run.id}, {run.facts.name} at {run.facts.valuation_date}")
    if first.facts.model_digest != second.facts.model_digest:
        show("They were made by different versions of the model.")

    settings = compare.changed_settings(first, second)
    show(f"\nSettings: {len(settings)} changed")
    if settings:
        show_table(
            ("key", "first", "second"),
            [["" if v is None else str(v) for v in row] for row in settings],
            "  ",
        )

    members = compare.changed_members(first, second)
    counts = {kind: rows["member_id"].n_unique() for kind, rows in members.items()}
    show("\nMembers: " + ", ".join(f"{count:,} {kind}" for kind, count in counts.items()))
    for kind in ("added", "removed"):
        if counts[kind]:
            more = f" and {counts[kind] - MOST_SHOWN:,} more" if counts[kind] > MOST_SHOWN else ""
            show(f"  {kind}: {', '.join(members[kind]['member_id'].head(MOST_SHOWN))}{more}")
    if counts["changed"]:
        by_field = members["changed"].group_by("field", maintain_order=True)
        show(
            "  changed: "
            + ", ".join(f"{field} ({count:,})" for field, count in by_field.len().rows())
        )
        show_frame(
            by_field.head(MOST_SHOWN // 2).select("member_id", "field", "first", "second"), "  "
        )

    for column in ("actuarial_liability", "normal_cost"):
        show(f"\nTotal {column}")
        show_frame(compare.changed_totals(first, second, column), "  ")
    shared = [name for name in first.facts.methods if name in second.facts.methods]
    if shared:
        method = "puc" if "puc" in shared else shared[0]
        if len(moved := compare.moved_most(first, second, method, MOST_SHOWN)):
            show(f"\nMembers whose {method} liability moved most")
            show_frame(moved, "  ")
