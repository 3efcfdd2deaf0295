"""Whether a table has the shape of human mortality, whatever it calls itself."""

from collections.abc import Iterator, Mapping

from pensiun.schemas.diagnostics import Diagnostic, diagnose


def mortality_doubts(source: str, rates: Mapping[int, float]) -> Iterator[Diagnostic]:
    """The bounds are far outside any table of death from all causes, of the disabled too."""
    before_last = {age: q for age, q in rates.items() if age < max(rates)}
    young = [q for age, q in before_last.items() if 25 <= age <= 50]
    old = [q for age, q in before_last.items() if age >= 80]
    if young and min(young) > 0.3:
        yield diagnose("not-mortality", table=source, rate=min(young))
    elif len(set(before_last.values())) > 1 and len(old) > 5 and max(old) < 0.02:
        yield diagnose("mortality-too-low", table=source)
