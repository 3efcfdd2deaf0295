"""The exact interval for the mean of a Poisson count."""

import math

TAIL = 0.05


def _gamma_below(shape: float, x: float) -> float:
    """The chance that χ² with 2 × shape degrees of freedom is below 2x."""
    term = total = 1.0
    n = 0
    while term > total * 1e-17:
        n += 1
        term *= x / (shape + n)
        total += term
    return total * math.exp(shape * math.log(x) - x - math.lgamma(shape + 1))


def _gamma_quantile(shape: float, chance: float) -> float:
    low, high = 0.0, shape + 4 * math.sqrt(shape) + 4
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if _gamma_below(shape, middle) < chance else (low, middle)
    return high


def interval(actual: float) -> tuple[float, float]:
    """χ²(0.05; 2A) / 2 to χ²(0.95; 2A + 2) / 2."""
    return _gamma_quantile(actual, TAIL) if actual else 0.0, _gamma_quantile(actual + 1, 1 - TAIL)
