"""The column types that the rooms hand each other."""

from dataclasses import replace

import polars as pl

from pensiun.schemas.diagnostics import Diagnostic
from pensiun.schemas.plan import CATEGORIES
from pensiun.schemas.vocabulary import EXIT_REASONS, SEXES, STATUSES
from pensiun.schemas.wording import ENGLISH

SEX = pl.Enum(SEXES)
STATUS = pl.Enum(STATUSES)
READ_STATUS = pl.Enum([*STATUSES, "left"])
CATEGORY = pl.Enum(CATEGORIES)
EXIT_REASON = pl.Enum(EXIT_REASONS)

IS_ACTIVE = pl.col("status") == "active"

# What the census gave keeps its own name in `members`, beside what the model made of it.
GIVEN = {field: f"given_{field}" for field in ("age", "entry_age", "service", "retirement_age")}

_GAP = "\0"
FINDINGS = pl.Schema(
    {
        "row": pl.Int64(),
        "member_id": pl.String(),
        "field": pl.String(),
        "value": pl.String(),
        "severity": pl.String(),
        "kind": pl.String(),
        "message": pl.String(),
        "sheet": pl.String(),
        "code": pl.String(),
        "details": pl.String(),
    }
)


def with_field(problem: Diagnostic, field: str | None, said: str = "") -> Diagnostic:
    return replace(problem, values={"field": field, "said": said, **problem.values})


def kind_of(problem: Diagnostic, field: str | None) -> str:
    """It heads the rows that have a problem, and quotes none of them."""
    return ENGLISH.fill(problem.record.kind, with_field(problem, field).values)


def findings(
    rows: pl.DataFrame,
    problem: Diagnostic,
    field: str | None = None,
    value: pl.Expr | None = None,
    said: pl.Expr | None = None,
) -> pl.DataFrame:
    """One finding for each of `rows`. Its message may quote what each `said`: else the value."""
    if rows.is_empty():
        return FINDINGS.to_frame()
    if value is None:
        value = pl.col(field) if field in rows.columns else pl.lit(None)

    def text(column: str) -> pl.Expr:
        return pl.col(column).cast(pl.String) if column in rows.columns else pl.lit(None, pl.String)

    value = value.cast(pl.String).str.replace(r"^(-?\d+)\.0$", "$1")
    said = (value if said is None else said).str.slice(0, 200)
    before, is_quoted, after = with_field(problem, field, _GAP).message.partition(_GAP)
    details = [pl.lit(each).alias(name) for name, each in problem.values.items()]
    details += [said.alias("said")] if is_quoted else []
    return rows.select(
        pl.col("row").cast(pl.Int64),
        member_id=text("member_id"),
        field=pl.lit(field, pl.String),
        value=value,
        severity=pl.lit(problem.severity),
        kind=pl.lit(kind_of(problem, field)),
        message=pl.lit(before) + said + pl.lit(after) if is_quoted else pl.lit(before),
        sheet=text("sheet"),
        code=pl.lit(problem.code),
        details=pl.struct(details).struct.json_encode() if details else pl.lit(None, pl.String),
    )


def together(found: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([FINDINGS.to_frame(), *found]).sort("sheet", "row", maintain_order=True)
