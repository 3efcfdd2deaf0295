"""The actuary's statement, and how to find the run again."""

from pensiun.reports.blocks import Blank, Block, Code, Section, Table, Text
from pensiun.reports.context import Context
from pensiun.store.manifest import MANIFEST, sha256


def statement(page: Context) -> Section:
    """It states only how the figures were made. Every opinion is left to the actuary."""
    say = page.say
    made = say(f"made_{page.kind}", day=say.day(page.date), method=say.term("method", page.method))
    opinions = ["on_data", "on_assumptions", "on_standards", "on_events", "on_independence"]
    room_to_sign = Blank(f"\n{page.blank('signature')}\n\n")
    signed = [
        (say.term("detail", key), room_to_sign if key == "signature" else page.detail(key))
        for key in ("place", "date", "signature", "actuary", "registration", "firm")
    ]
    blocks: list[Block] = [
        Text(list(map(page.blank, opinions)), is_list=True),
        Table(signed, labels=2),
    ]
    return Section(say("statement"), made, blocks)


def audit(page: Context) -> Section:
    say, run = page.say, page.run
    rows = [
        (say("digest"), Code(sha256(run.path / MANIFEST))),
        (page.name("created_at"), run.facts.created_at[:19].replace("T", " ")),
        (say("software"), f"Pensiun {run.facts.versions['pensiun']}"),
        (say("rerun"), Code(f"pensiun rerun {run.id}")),
    ]
    return Section(say("audit"), say("audit_is"), [Table(rows, labels=2)])
