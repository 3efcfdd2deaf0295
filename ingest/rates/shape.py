"""Whether a table has the shape of human mortality, whatever it calls itself."""

from collections.abc import Iterator, Mapping

from pensiun.schemas.doubts import Doubt

ALL_CAUSES = "Give the rates of death from all causes, qx."


def mortality_doubts(source: str, rates: Mapping[int, float]) -> Iterator[Doubt]:
    """The bounds are far outside any table of death from all causes, of the disabled too."""
    before_last = {age: q for age, q in rates.items() if age < max(rates)}
    young = [q for age, q in before_last.items() if 25 <= age <= 50]
    old = [q for age, q in before_last.items() if age >= 80]
    if young and min(young) > 0.3:
        yield Doubt(
            f"{source} has rates of {min(young):.0%} or more at working ages, as rates of survival "
            f"and factors have, and no mortality. {ALL_CAUSES}",
            weight="stop",
        )
    elif len(set(before_last.values())) > 1 and len(old) > 5 and max(old) < 0.02:
        yield Doubt(
            f"{source} has rates under 2% even past age 80, as one cause of death or a scale of "
            f"improvement has, and no mortality. {ALL_CAUSES}",
            weight="stop",
        )
