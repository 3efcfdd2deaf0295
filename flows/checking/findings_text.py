"""Findings as lines for a terminal."""

from typing import Any

import polars as pl

Readings = list[dict[str, Any]]


def reading_of(readings: Readings, sheet: str | None) -> dict[str, Any]:
    return next((reading for reading in readings if reading["sheet"] == sheet), readings[0])


def by_kind(findings: pl.DataFrame) -> list[tuple[Any, ...]]:
    return findings.group_by("kind", maintain_order=True).len().rows()


def describe(findings: pl.DataFrame, readings: Readings, examples: int = 5) -> list[str]:
    """Findings grouped by kind, with counts and the first few of each."""
    lines = []
    for kind, count in by_kind(findings):
        lines.append(f"  {kind} ({count:,})")
        for found in findings.filter(kind=kind).head(examples).to_dicts():
            reading = reading_of(readings, found["sheet"])
            where = reading["place"] + ("" if found["row"] is None else f", row {found['row']}")
            if title := (reading["columns"] | reading["used"]).get(found["field"]):
                where += f', column "{title}"'
            message, value = found["message"], (found["value"] or "")[:60]
            about = [f"member {found['member_id']}"] if found["member_id"] else []
            if value not in message and found["field"] != "member_id":
                about.append(f"value {value}")
            lines.append(f"    {where}: {message}" + (f" ({', '.join(about)})" if about else ""))
        if count > examples:
            lines.append(f"    and {count - examples:,} more")
    return lines
