"""Reading and checking a census against every scenario, without storing anything."""

from dataclasses import dataclass, replace

import polars as pl

from pensiun.flows.checking import decisions
from pensiun.flows.checking.findings_text import Readings, reading_of
from pensiun.flows.inputs.files import Inputs
from pensiun.ingest.census import formula_columns
from pensiun.ingest.census.engagement import Engagement
from pensiun.ingest.census.leavers import HAS_LEFT
from pensiun.ingest.census.read import Census, Source, read_census
from pensiun.ingest.census.unlisted import Unlisted
from pensiun.ingest.config import doubts as config_doubts
from pensiun.ingest.config.file import encoding_doubts
from pensiun.ingest.words import is_among
from pensiun.schemas import census as rules
from pensiun.schemas.basis import Basis
from pensiun.schemas.diagnostics import Diagnostic, diagnose
from pensiun.schemas.errors import CensusError, refusal, suggest
from pensiun.schemas.formulas import Formula, reads
from pensiun.schemas.frames import GIVEN, IS_ACTIVE, STATUS, together
from pensiun.schemas.vocabulary import PENSION_FIELDS
from pensiun.store import commutation
from pensiun.transforms.model import (
    METHODS,
    ages,
    factors,
    lacking,
    oddities,
    unused_retirement_rates,
)

IS_ERROR = pl.col("severity") == "error"
_PLACE = ["sheet", "row"]


@dataclass(frozen=True)
class Checked:
    """`members` are the valid rows, aged on the base scenario. `carried` has their other columns.

    `stored_as` names each column of a formula in the view. `unread` await a decision, and
    `tested` counts the members whom each text of a formula matches.
    """

    members: pl.DataFrame
    carried: pl.DataFrame
    stored_as: dict[str, str]
    leavers: pl.DataFrame
    findings: pl.DataFrame
    methods: tuple[str, ...]
    counts: dict[str, int]
    readings: Readings
    diagnostics: list[Diagnostic]
    unread: list[Unlisted]
    tested: dict[tuple[str, str], int]


def _formulas(inputs: Inputs, prior: Inputs | None) -> list[Formula]:
    """This census is also valued on the prior run's plan, so it needs that plan's columns too."""
    own = [formula for basis in inputs.bases for formula in basis.formulas]
    for formula in prior.bases[0].formulas if prior else ():
        mentions = (
            replace(mention, span=replace(mention.span, key=f"The prior run's {mention.span.key}"))
            for mention in formula.mentions
            if mention.column
        )
        own.append(replace(formula, mentions=tuple(mentions)))
    return own


def check(inputs: Inputs, prior: Inputs | None = None, source: Source | None = None) -> Checked:
    config, base = inputs.config, inputs.bases[0]
    census = read_census(
        source or inputs.census,
        inputs.census_label,
        config.census,
        Engagement.of(config),
        formulas=_formulas(inputs, prior),
    )
    everyone = census.rows.rename(GIVEN).with_columns(pl.col("count").fill_null(1.0))
    everyone = everyone.with_columns(index=pl.int_range(pl.len(), dtype=pl.UInt32))
    if unit := config.output.accounts_by:
        everyone = everyone.with_columns(unit=_units(census, unit))
        census = replace(census, unread=[e for e in census.unread if not is_among(e.name, [unit])])
    leavers, found = everyone.filter(HAS_LEFT), list(census.findings)
    rows = _without(everyone, leavers).with_columns(
        pl.col("status").fill_null("active").cast(pl.String).cast(STATUS)
        if everyone["status"].count()
        else pl.lit("active", STATUS).alias("status"),
        has_no_status=pl.col("status").is_null(),
    )
    # Until a row's status is known, so is not what else it needs.
    unknown = together(found).filter(IS_ERROR, field="status")
    adopted = [config.fund.method] if config.fund and config.fund.method else []
    needs_sex = any(basis.depends_on_sex for basis in inputs.bases)
    needs_pay = any(basis.plan.uses_pay for basis in inputs.bases) or any(
        METHODS[name].needs_pay for name in (*(config.methods or ()), *adopted)
    )
    members = ages.with_ages(_without(rows, unknown), base)
    for basis in {
        (ages.age_rules(basis), basis.plan.in_payment): basis for basis in inputs.bases
    }.values():
        errors = rules.errors(basis, needs_sex, needs_pay)
        if any(members[field].count() for field in PENSION_FIELDS):
            errors += rules.pension_errors(basis)
        for rule, bad in rules.validate(ages.aged_for(members, basis, base), errors):
            _require_column(census, rule, bad, inputs)
            found.append(rule.findings(bad))
    found += _gaps_in_formulas(_without(members, together(found).filter(IS_ERROR)), inputs, census)
    if len(leavers):
        for rule, bad in rules.broken(leavers, rules.leaver_errors(rows.filter(IS_ACTIVE))):
            found.append(rule.findings(bad))

    # A cell that could not be read is not also reported as missing.
    findings = together(found)
    findings = findings.filter(
        ~IS_ERROR | pl.struct(*_PLACE, "field", "severity").is_first_distinct()
    )
    rejected = findings.filter(IS_ERROR).select(_PLACE).unique()
    members, leavers = _without(members, rejected), _without(leavers, rejected)
    carried = census.carried if len(members) == len(everyone) else census.carried[members["index"]]
    named = (
        members if census.names is None else members.with_columns(name=carried[census.names.name])
    )
    queried = rules.broken(named, oddities(base, named))
    findings = together([findings, *(rule.findings(some) for rule, some in queried)])

    # Amounts become yearly only now, so that a finding quotes what the file has.
    yearly = pl.col("salary", "pension") * (12 if config.census.amounts_per == "month" else 1)
    members = members.drop("has_no_status", "index").with_columns(yearly)
    pay = members.select(pl.col("salary").filter(IS_ACTIVE))["salary"]
    has_pay = not pay.has_nulls() and members["salary"].null_count() < len(members)
    counts = {"valued": len(members), "left": len(leavers), "rejected": len(rejected)}
    diagnostics = [
        *encoding_doubts(inputs.source),
        *inputs.typing_doubts,
        *config_doubts.about(config, inputs.bases),
        *decisions.about_the_census(census, config, inputs.census_label),
        *_on_whole_ages(base, members),
        *unused_retirement_rates(members, base),
    ]
    return Checked(
        members,
        carried,
        census.stored_as,
        leavers,
        findings,
        config.methods or tuple(n for n, m in METHODS.items() if has_pay or not m.needs_pay),
        {"read": len(everyone) + census.dropped, **counts, "dropped": census.dropped},
        census.readings,
        decisions.with_reasons(diagnostics, config, has_results=False),
        census.unread if config.census.unused is None else [],
        formula_columns.matches(members, base.formulas, census.stored_as),
    )


def _units(census: Census, header: str) -> pl.Series:
    columns = {
        column.name: column
        for column in (*census.carried, *census.rows.select("sheet", "status", "sex"))
    }
    columns |= {title: census.rows[name] for name, title in census.stored_as.items()}
    for name in sorted(columns, key=lambda name: name != header):
        if is_among(name, [header]):
            return pl.Series(columns[name]).cast(pl.String)
    raise refusal("no-unit-column", header=header, hint=suggest(header, columns))


def _gaps_in_formulas(members: pl.DataFrame, inputs: Inputs, census: Census) -> list[pl.DataFrame]:
    read = {
        name for basis in inputs.bases for formula in basis.formulas for name in reads(formula.tree)
    }
    titles = {name: title for name, title in census.stored_as.items() if name in read}
    titles |= {name: name for name in ("birth_date", "entry_date") if read & {name, "AGE_ON"}}
    if not titles or members.is_empty():
        return []
    config = inputs.config
    with_past = config.output.career or factors.looks_back(config.methods or tuple(METHODS))
    needed = [rules.needed_by_formula(name, title) for name, title in titles.items()]
    gaps = rules.validate(lacking(members, inputs.bases, with_past, commutation.survivors), needed)
    return [rule.findings(bad) for rule, bad in gaps]


def _on_whole_ages(basis: Basis, members: pl.DataFrame) -> list[Diagnostic]:
    has_scale = any(
        rule.pays.reads("LOOKUP") and rule.pays.reads("service") for rule in basis.plan.rules
    )
    if (
        basis.is_exact
        or not has_scale
        or not members["entry_date"].count() * members["birth_date"].count()
    ):
        return []
    return [diagnose("scale-on-whole-ages")]


def _without(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    if others.is_empty():
        return rows
    return rows.join(others, on=_PLACE, how="anti", nulls_equal=True, maintain_order="left")


def _require_column(census: Census, rule: rules.Rule, bad: pl.DataFrame, inputs: Inputs) -> None:
    """One message for a missing column, in place of one for every row."""
    reading = reading_of(census.readings, bad["sheet"][0])
    known = reading["columns"]
    if not rule.needs or {*known, *inputs.config.census.defaults} & set(rule.needs):
        return
    headers = ", ".join(
        f'"{title}"' for title in dict.fromkeys((*known.values(), *reading["carried"]))
    )
    cure = f'Add it, or name it under [census], as columns = {{ {rule.field} = "..." }}.'
    if rule.field == "sex":
        cure += ' If the employer has no such column, assume one, as defaults = { sex = "M" }.'
    elif rule.field == "entry_date":
        cure += " If the employer has no such column, assume one, as defaults = { entry_age = 25 }."
    elif rule.field == "pension":
        cure += (
            f" If those who are not active, as in row {bad['row'][0]}, are owed nothing more, give "
            'their status as "left" in status_codes.'
        )
    raise CensusError(
        diagnose(
            "no-column", reading["place"], needs=" or ".join(rule.needs), headers=headers, cure=cure
        ),
        summary=f"The census has no column for {rule.field}.",
    )
