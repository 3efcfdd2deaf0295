"""The cost methods. Each is a normal cost and a liability, in terms of the shared factors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from pensiun.schemas.arithmetic import where
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import PensiunError
from pensiun.transforms.model.tables.stack import Stack


class Factors:
    """At the age of valuation, unless the name says otherwise."""

    pvfb = pl.col("pvfb")
    pvfb_at_entry = pl.col("pvfb_at_entry")
    pvfb_at_funding_start = pl.col("pvfb_at_funding_start")
    # U(x) and U(x+1) − U(x): of the benefit accrued so far, and of the projected one attributed.
    accrued, accruing = pl.col("accrued"), pl.col("accruing")
    attributed, attributing = pl.col("attributed"), pl.col("attributing")
    annuity = pl.col("annuity")
    annuity_at_entry = pl.col("annuity_at_entry")
    annuity_at_funding_start = pl.col("annuity_at_funding_start")
    # PVFS for 1 of pay at the age of valuation.
    pay_annuity = pl.col("pay_annuity")
    pay_annuity_at_entry = pl.col("pay_annuity_at_entry")
    # The first term of ä: 1, unless retirement comes within the year or costs are paid later in it.
    period = pl.col("period")
    is_retiring, is_funded = pl.col("is_retiring"), pl.col("is_funded")


class Cost(NamedTuple):
    normal_cost: pl.Expr
    liability: pl.Expr


Formula = Callable[[Factors], Cost]


@dataclass(frozen=True)
class Method:
    """The two texts are the formulas as `explain` shows them, with factors in braces."""

    formula: Formula
    normal_cost_text: str
    liability_text: str
    needs_pay: bool
    restarts: bool

    @property
    def title(self) -> str:
        return (self.formula.__doc__ or "").rstrip(".")

    def cost(self, f: Factors) -> Cost:
        """At the retirement age, nothing is left to fund."""
        cost = self.formula(f)
        return Cost(
            where(f.is_retiring, 0.0, cost.normal_cost),
            where(f.is_retiring, f.pvfb, cost.liability),
        )

    @property
    def reads(self) -> set[str]:
        return {name for part in self.cost(Factors()) for name in part.meta.root_names()}

    @property
    def is_level(self) -> bool:
        """Whether its normal cost is a yearly amount, times the length of the period."""
        return "period" in self.reads

    @property
    def earning(self) -> str | None:
        """The factor that is its liability, if that is the value of what has been earned."""
        names = self.formula(Factors()).liability.meta.root_names()
        return names[0] if len(names) == 1 else None


METHODS: dict[str, Method] = {}


def method(
    name: str, normal_cost: str, liability: str, needs_pay: bool = False, restarts: bool = False
) -> Callable[[Formula], Formula]:
    def register(formula: Formula) -> Formula:
        METHODS[name] = Method(formula, normal_cost, liability, needs_pay, restarts)
        return formula

    return register


@method("tuc", "{accrued_next} − {accrued}", "{accrued}")
def traditional_unit_credit(f: Factors) -> Cost:
    """Traditional unit credit."""
    return Cost(f.accruing, liability=f.accrued)


@method("puc", "{attributed_next} − {attributed}", "{attributed}")
def projected_unit_credit(f: Factors) -> Cost:
    """Projected unit credit."""
    return Cost(f.attributing, liability=f.attributed)


@method("ean", "{pvfb_at_entry} / {annuity_at_entry}", "{pvfb} − {normal_cost} × {annuity}")
def entry_age_normal(f: Factors) -> Cost:
    """Entry age normal, level amount."""
    yearly = f.pvfb_at_entry / f.annuity_at_entry
    return Cost(yearly * f.period, liability=f.pvfb - yearly * f.annuity)


@method(
    "ean_pct",
    "{pvfb_at_entry} / {pay_annuity_at_entry}",
    "{pvfb} − {normal_cost} × {pay_annuity}",
    needs_pay=True,
)
def entry_age_normal_share_of_pay(f: Factors) -> Cost:
    """Entry age normal, level share of pay."""
    yearly = f.pvfb_at_entry / f.pay_annuity_at_entry
    return Cost(yearly * f.period, liability=f.pvfb - yearly * f.pay_annuity)


@method(
    "ilp",
    "{pvfb_at_funding_start} / {annuity_at_funding_start}",
    "{pvfb} − {normal_cost} × {annuity}",
)
def individual_level_premium(f: Factors) -> Cost:
    """Individual level premium."""
    premium = f.pvfb_at_funding_start / f.annuity_at_funding_start
    return Cost(
        where(f.is_funded, premium * f.period),
        liability=where(f.is_funded, f.pvfb - premium * f.annuity),
    )


@method("aan", "({pvfb} − {attributed}) / {annuity}", "{attributed}", restarts=True)
def attained_age_normal(f: Factors) -> Cost:
    """Attained age normal, level amount."""
    return Cost((f.pvfb - f.attributed) / f.annuity * f.period, liability=f.attributed)


@method(
    "aan_pct",
    "({pvfb} − {attributed}) / {pay_annuity}",
    "{attributed}",
    needs_pay=True,
    restarts=True,
)
def attained_age_normal_share_of_pay(f: Factors) -> Cost:
    """Attained age normal, level share of pay."""
    return Cost((f.pvfb - f.attributed) / f.pay_annuity * f.period, liability=f.attributed)


@method("aan_entry", "{pvfb_at_entry} / {annuity}", "{pvfb} − {pvfb_at_entry}", restarts=True)
def attained_age_normal_from_entry(f: Factors) -> Cost:
    """Attained age normal, as in Indonesian journals."""
    return Cost(f.pvfb_at_entry / f.annuity * f.period, liability=f.pvfb - f.pvfb_at_entry)


def cost_of(method_name: str) -> str:
    """The column of a method's normal cost in what `costs` returns."""
    return f"{method_name}.normal_cost"


def liability_of(method_name: str) -> str:
    return f"{method_name}.actuarial_liability"


def factors_of(methods: Sequence[str]) -> set[str]:
    """Those that the methods need. Every run needs U(x) under `puc`, for its cash flows."""
    return {"attributed"}.union(*(METHODS[name].reads for name in methods))


def costs(methods: Sequence[str]) -> dict[str, pl.Expr]:
    """Each method's two figures. All are linear in the money factors, so benefits add up."""
    columns: dict[str, pl.Expr] = {}
    for name in methods:
        columns[cost_of(name)], columns[liability_of(name)] = METHODS[name].cost(Factors())
    return columns


def require_finite(frame: pl.DataFrame, stack: Stack) -> None:
    """The frame's `scenario`, if it has one, is a place in the stack."""
    for column in (column for column in frame if column.dtype.is_float()):
        if column.has_nulls() or not math.isfinite(column.sum()):
            bad = frame.filter(~column.is_finite().fill_null(False)).head(1).to_dicts()
            scenario = stack.scenarios[bad[0].get("scenario", 0) if bad else 0]
            raise PensiunError(diagnose("not-finite").of_scenario(scenario.basis.name))
