"""Figures that are found by valuing again at other rates of interest."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from pensiun.schemas.basis import Basis, Curve
from pensiun.transforms.model import Scenario, Stack, Valuation, liability_of, value
from pensiun.transforms.sums import total

_STEP = 1e-4


def revalued(scenario: Scenario, bases: Sequence[Basis]) -> list[Valuation]:
    """The same cells under `puc`, on bases of one shape that group them alike."""
    others = scenario.others([(basis, scenario.population) for basis in bases])
    return value(Stack(others), ["puc"], with_payments=False)


def _obligations(scenario: Scenario, *curves: Curve, scales_factor: bool = False) -> list[float]:
    bases = [replace(scenario.basis, interest=c, scales_factor=scales_factor) for c in curves]
    return [total(each.outcome.parts[liability_of("puc")]) for each in revalued(scenario, bases)]


def single_rate(scenario: Scenario, payments: pl.DataFrame) -> float:
    """The flat rate that gives the same `puc` liability, to 0.00001."""
    curve, owed = scenario.basis.interest, total(payments["accrued_present_value"])
    if curve.is_flat or owed <= 0:
        return curve.spot(1)
    # The cash flows, each at its mean time, give a first guess and the slope.
    flows = payments.filter(pl.col("accrued_present_value") > 0)
    terms = (flows["accrued_weighted_term"] / flows["accrued_present_value"]).to_list()
    dated = [
        (worth / curve.discount(t), t)
        for worth, t in zip(flows["accrued_present_value"], terms, strict=True)
    ]

    def slope(rate: float) -> float:
        return float(sum(-t * amount * (1 + rate) ** (-t - 1) for amount, t in dated))

    rate = min(curve.rates)
    if not slope(rate):  # Everything is due today.
        return curve.spot(1)
    for _ in range(50):
        rate -= (sum(amount * (1 + rate) ** -t for amount, t in dated) - owed) / slope(rate)
    # The flows' slope is good to well within a tenth, unless an amount itself moves with interest.
    moves = any(formula.reads("annuity") for formula in scenario.basis.plan.formulas)
    for _ in range(20):
        correction = (_obligations(scenario, Curve.flat(rate))[0] - owed) / slope(rate)
        rate -= correction
        is_settled = round(rate - correction / 10, 5) == round(rate + correction / 10, 5)
        if abs(correction) < 5e-6 or (is_settled and not moves):
            break
    return round(rate, 5)


def duration_with_years_in_payment(scenario: Scenario, obligation: float, rate: float) -> float:
    """Beside `annuity_factor` the cash flows stop at retirement, so the slope is taken instead."""
    curves = map(scenario.basis.interest.shifted, (_STEP, -_STEP))
    up, down = _obligations(scenario, *curves, scales_factor=True)
    return (1 + rate) * (down - up) / (2 * _STEP * obligation)
