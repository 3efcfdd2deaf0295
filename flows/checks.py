"""Reading and checking a census against every scenario, without storing anything."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from pensiun.flows.inputs import Inputs
from pensiun.ingest import bases
from pensiun.ingest.census import Census, read_census
from pensiun.ingest.config_file import encoding_doubts
from pensiun.schemas import census as rules
from pensiun.schemas.basis import Basis
from pensiun.schemas.errors import CensusError, counted
from pensiun.schemas.frames import GIVEN, IS_ACTIVE, together
from pensiun.transforms.ages import age_rules, with_ages
from pensiun.transforms.coverage import check_coverage
from pensiun.transforms.methods import METHODS
from pensiun.transforms.queries import queries

IS_ERROR = pl.col("severity") == "error"


@dataclass(frozen=True)
class Checked:
    """`members` are the valid rows, with ages on the base scenario."""

    members: pl.DataFrame
    findings: pl.DataFrame
    methods: tuple[str, ...]
    counts: dict[str, int]
    place: str
    reading: dict[str, Any]
    warnings: list[str]


def check(inputs: Inputs) -> Checked:
    config, base = inputs.config, inputs.bases[0]
    census = read_census(inputs.census, inputs.census_label, config.census, config.valuation_date)
    rows = census.rows.rename(GIVEN).with_columns(
        pl.col("status").fill_null("active"),
        pl.col("count").fill_null(1.0),
        has_no_status=pl.col("status").is_null(),
    )
    errors = rules.errors(
        config.valuation_date,
        needs_sex=any(basis.depends_on_sex for basis in inputs.bases),
        needs_pay=any(benefit.uses_pay for benefit in base.plan.benefits)
        or any(METHODS[name].needs_pay for name in config.methods or ()),
    )
    members, found = with_ages(rows, base), list(census.findings)
    for basis in {age_rules(basis): basis for basis in inputs.bases}.values():
        for rule, bad in rules.validate(aged_for(members, basis, base), errors):
            _require_column(census, rule, inputs)
            found.append(rule.findings(bad, "error"))

    # A cell that could not be read is not also reported as missing.
    findings = together(found)
    findings = findings.filter(
        ~IS_ERROR | pl.struct("row", "field", "severity").is_first_distinct()
    )
    rejected = findings.filter(IS_ERROR)["row"].unique()
    valid = ~rows["row"].is_in(rejected.implode())
    named = members if census.names is None else members.with_columns(name=census.names)
    queried = rules.broken(named.filter(valid), queries(base, named))
    findings = together([findings, *(rule.findings(some, "warning") for rule, some in queried)])

    # Amounts become yearly only now, so that a finding quotes what the file has.
    yearly = pl.col("salary", "pension") * (12 if config.census.amounts_per == "month" else 1)
    members = members.drop("has_no_status").with_columns(yearly)
    members = members.hstack(census.carried.get_columns()).filter(valid)
    pay = members.select(pl.col("salary").filter(IS_ACTIVE))["salary"]
    has_pay = not pay.has_nulls() and members["salary"].null_count() < len(members)
    methods = config.methods or tuple(n for n, m in METHODS.items() if has_pay or not m.needs_pay)
    counts = {"valued": len(members), "rejected": len(rejected), "dropped": census.dropped}
    return Checked(
        members,
        findings,
        methods,
        {"read": len(rows) + census.dropped, **counts},
        census.place,
        census.reading,
        encoding_doubts(inputs.source) + bases.doubts(config, inputs.bases) + census.warnings,
    )


def _require_column(census: Census, rule: rules.Rule, inputs: Inputs) -> None:
    """One message for a missing column, in place of one for every row."""
    known = census.reading["columns"]
    if rule.needs and not {*known, *inputs.config.census.defaults} & set(rule.needs):
        headers = ", ".join(f'"{title}"' for title in (*known.values(), *census.reading["carried"]))
        raise CensusError(
            f"{census.place} has no column for {' or '.join(rule.needs)}. Its columns are "
            f"{headers}. Add it, or name it under [census], as columns = "
            f'{{ {rule.field} = "..." }}.',
            summary=f"The census has no column for {rule.field}.",
        )


def accept(checked: Checked, inputs: Inputs, skip_invalid: bool) -> None:
    """Refuses a census with errors, since a member left out would understate the liability."""
    if checked.counts["rejected"] and not (skip_invalid and checked.counts["valued"]):
        errors = checked.findings.filter(IS_ERROR)
        cure = "Correct them; `pensiun check CONFIG --out findings.xlsx` lists every one."
        if checked.counts["valued"]:
            cure += " To value the other members only, use --skip-invalid."
        headline = f"{counted(checked.counts['rejected'], 'row')} cannot be valued"
        kinds = "; ".join(f"{kind}: {count:,}" for kind, count in by_kind(errors))
        raise CensusError(
            "\n".join(
                [
                    f"{checked.place}: {headline}.",
                    *describe(errors, checked.place, checked.reading),
                    cure,
                ]
            ),
            summary=f"In the census, {headline} ({kinds}).",
            findings=checked.findings,
        )
    for basis in inputs.bases:
        members = aged_for(checked.members, basis, inputs.bases[0])
        check_coverage(basis, members, has_fund=inputs.config.fund is not None)


def aged_for(members: pl.DataFrame, basis: Basis, aged_on: Basis) -> pl.DataFrame:
    return members if age_rules(basis) == age_rules(aged_on) else with_ages(members, basis)


def by_kind(findings: pl.DataFrame) -> list[tuple[Any, ...]]:
    return findings.group_by("kind", maintain_order=True).len().rows()


def describe(
    findings: pl.DataFrame, place: str, reading: dict[str, Any], examples: int = 5
) -> list[str]:
    """Findings grouped by kind, with counts and the first few of each."""
    lines = []
    for kind, count in by_kind(findings):
        lines.append(f"  {kind} ({count:,})")
        for found in findings.filter(kind=kind).head(examples).to_dicts():
            where = place if found["row"] is None else f"{place}, row {found['row']}"
            if title := reading["columns"].get(found["field"]):
                where += f', column "{title}"'
            message = found["message"]
            about = [f"member {found['member_id']}"] if found["member_id"] else []
            if (
                found["value"]
                and found["value"][:60] not in message
                and found["field"] != "member_id"
            ):
                about.append(f"value {found['value'][:60]}")
            lines.append(f"    {where}: {message}" + (f" ({', '.join(about)})" if about else ""))
        if count > examples:
            lines.append(f"    and {count - examples:,} more")
    return lines
