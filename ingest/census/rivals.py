"""What to tell a user whose file has two columns for one field. A cure must be safe to follow."""

from pensiun.ingest.census.titles import says
from pensiun.ingest.years import years_in
from pensiun.schemas.wording import quoted


def message(field: str, names: list[str], year: int) -> str:
    problem = f"the columns {' and '.join(map(quoted, names))} could each be the {field}."
    if len(set(names)) < len(names):
        return f"{problem} Rename or remove one, and say which under [census], in columns."
    current = [name for name in names if year in years_in(name)]
    if len(current) == 1 and all(map(years_in, names)):
        return f"{problem} For {year}, set {setting(field, current[0])} under [census]."
    totals = [name for name in names if says(name, "pay", "total")]
    hint = f" {quoted(totals[0])} may include the others." if len(totals) == 1 else ""
    return f"{problem}{hint} Say which under [census], as {setting(field, '...')}."


def setting(field: str, *names: str) -> str:
    listed = ", ".join(map(quoted, names))
    return f"columns = {{ {field} = {listed if len(names) == 1 else f'[{listed}]'} }}"
