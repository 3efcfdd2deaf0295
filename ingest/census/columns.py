"""The field that each column of a census holds."""

from collections.abc import Mapping, Sequence

from pensiun.ingest.census.titles import field_of, is_one_of, qualifies, says
from pensiun.ingest.words import squash

Levels = Sequence[tuple[str, ...]]  # each column's header, top down
Chosen = Mapping[str, str | tuple[str, ...]]  # census.columns


def names_of(chosen: str | tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filter(None, [chosen])) if isinstance(chosen, str) else chosen


def named(levels: Levels, name: str) -> list[int]:
    """The columns that a name in the config means: the closest kind of match alone."""
    for same in (str.__eq__, lambda a, b: squash(a) == squash(b)):
        for part in (slice(None), slice(-1, None)):
            if hits := [i for i, level in enumerate(levels) if same(" ".join(level[part]), name)]:
                return hits
    return []


def candidates(levels: Levels, chosen: Chosen) -> dict[str, list[int]]:
    """Each field's possible columns. A whole title counts for more than its lowest line."""
    found = {
        field: hits
        for field, names in chosen.items()
        if (hits := [index for name in names_of(names) for index in named(levels, name)])
    }
    closed = {*found, *(field for field, names in chosen.items() if not names)}
    taken = {index for hits in found.values() for index in hits}
    for section in ("headers", "second_choice"):
        for skipped in (0, 1, -1):
            settled = {*closed, *found}
            for index, level in enumerate(levels):
                field = None if index in taken else field_of(" ".join(level[skipped:]), section)
                if field is None or qualifies(" ".join(level[:skipped]), field):
                    continue
                # A second salary under any heading is a rival to the first.
                is_rival = (field, section) == ("salary", "headers") and field not in closed
                if field not in settled or is_rival:
                    found.setdefault(field, []).append(index)
                    taken.add(index)
    return found


def id_columns(titles: Sequence[str], found: Mapping[str, list[int]]) -> list[int]:
    """A running number is the id only if there is no other."""
    ids = found.get("member_id", [])
    free = sorted(set(range(len(titles))).difference(*found.values()))
    running = [i for i in free if titles[i] == "#" or is_one_of("running_number", titles[i])]
    return [index for index in ids if titles[index] == "member_id"] or ids or running


def years_and_months(levels: Levels, columns: list[int]) -> list[int] | None:
    """The two columns of an age or a service that is split into years and months."""

    def is_in(unit: str, other: str, index: int) -> bool:
        title = " ".join(levels[index])
        return says(title, unit) and not says(title, other)

    years = [index for index in columns if not says(" ".join(levels[index]), "monthly")]
    months = [index for index in columns if is_in("monthly", "yearly", index)]
    if len(years) != 1 or len(columns) != 1 + len(months) or len(months) > 1:
        return None
    beside = years[0] + 1
    if not months and beside < len(levels) and is_one_of("monthly", " ".join(levels[beside])):
        months = [beside] if is_in("yearly", "monthly", years[0]) else []
    return [*years, *months] if months else None
