"""The commands that look into runs: explain, rerun and diff."""

from argparse import Namespace

from pensiun import open_run
from pensiun.audit import diff as compare
from pensiun.audit import rerun as again
from pensiun.audit.explain import sections
from pensiun.audit.member import Member
from pensiun.cli.outputs import kind_of_output
from pensiun.cli.terminal import show, show_frame, show_table, show_wrapped
from pensiun.schemas.errors import refusal

MOST_SHOWN = 10


def explain(arguments: Namespace) -> None:
    if arguments.out:
        kind_of_output(arguments, ".xlsx")
    elif arguments.lang != "en":
        raise refusal("language-without-workbook")
    run = open_run(arguments.run, arguments.store)
    member = Member(run, arguments.member, arguments.scenario, arguments.method)
    show_wrapped(
        f"Member {arguments.member} of {run.facts.name} at {run.facts.valuation_date}, "
        f"scenario {arguments.scenario}, run {run.id}"
    )
    if arguments.out:
        from pensiun.audit.workbook.book import write_member_book
        from pensiun.reports.language import Language

        write_member_book(member, Language(arguments.lang), arguments.out)
        show(f"Wrote {arguments.out}")
    for section in () if arguments.out else sections(member):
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


def diff(arguments: Namespace) -> None:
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
