"""A run beside another actuary's figures for the same members."""

from dataclasses import dataclass

import polars as pl

from pensiun.schemas.vocabulary import BASE
from pensiun.store.run import Run

BAND, MOST_SHOWN = 5, 10
_OURS, _THEIRS = pl.col("ours"), pl.col("theirs")


@dataclass(frozen=True)
class Comparison:
    """`within` has the share of those on both sides whose liability is within each tolerance."""

    totals: pl.DataFrame
    only_ours: pl.DataFrame
    only_theirs: pl.DataFrame
    within: dict[float, float]
    by_band: dict[str, pl.DataFrame]
    largest: pl.DataFrame


def _with_gap(rows: pl.DataFrame) -> pl.DataFrame:
    gap = _OURS - _THEIRS
    return rows.with_columns(gap=gap, share=gap / pl.when(_THEIRS != 0).then(_THEIRS))


def compare(run: Run, theirs: pl.DataFrame, method: str) -> Comparison:
    ours = run.results.filter(scenario=BASE, method=method).select(
        "member_id", ours="actuarial_liability", our_cost="normal_cost"
    )
    ours = ours.join(
        run.members.select("member_id", "age", "service"), on="member_id", maintain_order="left"
    )
    theirs = theirs.rename({"liability": "theirs"})
    both = ours.join(theirs, on="member_id", maintain_order="left")
    totals = [
        ("liability of all", ours["ours"].sum(), theirs["theirs"].sum()),
        ("liability of those in both", both["ours"].sum(), both["theirs"].sum()),
    ]
    if theirs["cost"].count():
        totals.append(("cost of all", ours["our_cost"].sum(), theirs["cost"].sum()))
        totals.append(("cost of those in both", both["our_cost"].sum(), both["cost"].sum()))
    schema = {"total": pl.String, "ours": pl.Float64, "theirs": pl.Float64}
    gap = (_OURS - _THEIRS).abs()

    def by(column: str) -> pl.DataFrame:
        band = (pl.col(column) // BAND * BAND).cast(pl.Int32).alias(f"{column} from")
        return _with_gap(
            both.group_by(band)
            .agg(pl.len().alias("rows"), _OURS.sum(), _THEIRS.sum())
            .sort(pl.first())
        )

    return Comparison(
        _with_gap(pl.DataFrame(totals, schema, orient="row")),
        ours.join(theirs, on="member_id", how="anti", maintain_order="left").select(
            "member_id", "ours"
        ),
        theirs.join(ours, on="member_id", how="anti", maintain_order="left").select(
            "member_id", "theirs"
        ),
        {
            limit: both.select((gap <= limit * _THEIRS.abs()).mean()).item() or 0.0
            for limit in (0.01, 0.05)
        },
        {column: by(column) for column in ("age", "service")},
        _with_gap(
            both.sort(gap, descending=True, maintain_order=True)
            .head(MOST_SHOWN)
            .select("member_id", "age", "service", "ours", "theirs")
        ),
    )
