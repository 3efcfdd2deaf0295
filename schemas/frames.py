"""The column types that the rooms hand each other."""

import polars as pl

from pensiun.schemas.plan import CATEGORIES
from pensiun.schemas.vocabulary import EXIT_REASONS, SEXES, STATUSES

SEX = pl.Enum(SEXES)
STATUS = pl.Enum(STATUSES)
READ_STATUS = pl.Enum([*STATUSES, "left"])
CATEGORY = pl.Enum(CATEGORIES)
EXIT_REASON = pl.Enum(EXIT_REASONS)

IS_ACTIVE = pl.col("status") == "active"

# What the census gave keeps its own name in `members`, beside what the model made of it.
GIVEN = {field: f"given_{field}" for field in ("age", "entry_age", "service", "retirement_age")}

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
    }
)


def findings(
    rows: pl.DataFrame,
    severity: str,
    kind: str,
    message: str | pl.Expr,
    field: str | None = None,
    value: pl.Expr | None = None,
) -> pl.DataFrame:
    """One finding for each of `rows`. `kind` is the same for all, and quotes no member."""
    if rows.is_empty():
        return FINDINGS.to_frame()
    if value is None:
        value = pl.col(field) if field in rows.columns else pl.lit(None)

    def text(column: str) -> pl.Expr:
        return pl.col(column).cast(pl.String) if column in rows.columns else pl.lit(None, pl.String)

    return rows.select(
        pl.col("row").cast(pl.Int64),
        member_id=text("member_id"),
        field=pl.lit(field, pl.String),
        value=value.cast(pl.String).str.replace(r"^(-?\d+)\.0$", "$1"),
        severity=pl.lit(severity),
        kind=pl.lit(kind),
        message=pl.lit(message) if isinstance(message, str) else message,
        sheet=text("sheet"),
    )


def together(found: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([FINDINGS.to_frame(), *found]).sort("sheet", "row", maintain_order=True)
