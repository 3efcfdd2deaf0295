"""A decision on every column and sheet: it is read, or census.unused lists it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from pensiun.ingest.words import is_among
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.wording import quoted


@dataclass(frozen=True)
class Unlisted:
    """A "column" or "sheet" that is not read. Its `profile` says what its values show."""

    kind: str
    name: str
    profile: Callable[[], str]


def doubts(
    unread: Sequence[Unlisted], read: Collection[str], unused: Sequence[str], label: str
) -> Iterator[Diagnostic]:
    if left := [each for each in unread if not is_among(each.name, unused)]:
        lines = [f"\n    {each.kind} {quoted(each.name)}: {each.profile()}" for each in left]
        names = list(dict.fromkeys(each.name for each in left))
        yield diagnose("unlisted-columns", label, names=names, profiles="".join(lines))
    for name in unused:
        if is_among(name, (each.name for each in unread)):
            continue
        yield diagnose("unused-but-read" if is_among(name, read) else "unused-absent", name=name)
