"""What the config has decided about the diagnostics: `unused`, `ignore` and [accept]."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from pensiun.ingest.census import unlisted
from pensiun.ingest.census.read import Census
from pensiun.ingest.words import is_among
from pensiun.schemas.catalogue import records
from pensiun.schemas.config import Config
from pensiun.schemas.diagnostics import Diagnostic, diagnose

# The subjects of the codes that only a whole valuation can raise.
_OF_RESULTS = ("results", "prior")


def refuses(found: Diagnostic, config: Config) -> bool:
    return found.is_open and (config.strict or found.severity == "stop")


def about_the_census(census: Census, config: Config, label: str) -> Iterator[Diagnostic]:
    settings = config.census.for_year(config.valuation_date.year)
    for found in census.doubts:
        about = found.about or ""
        if found.record.unused and is_among(about, settings.unused or ()):
            continue
        if not is_among(about, settings.ignore):
            yield found
        elif refuses(found, config):
            yield _silenced(found)
    if settings.unused is not None:
        undecided = [each for each in census.unread if not is_among(each.name, settings.ignore)]
        yield from unlisted.doubts(undecided, census.headers_read, settings.unused, label)


def _silenced(found: Diagnostic) -> Diagnostic:
    ids = ", ".join(found.members)
    if more := found.member_count - len(found.members):
        ids += f" and {more:,} more"
    warning = diagnose("ignored-doubt", problem=found, members=f" ({ids})" if ids else "")
    return replace(warning, members=found.members, member_count=found.member_count)


def with_reasons(
    found: Iterable[Diagnostic], config: Config, has_results: bool = True
) -> list[Diagnostic]:
    """Each once, with the reason that [accept] gives, and a note on each token left over."""
    by_token = {each.token: each for each in found if each.code != "token-unmatched"}
    settled = [replace(each, accepted=config.accept.get(token)) for token, each in by_token.items()]
    for token in config.accept:
        record = records().get(token.partition(":")[0])
        may_come = not has_results and record and record.subject in _OF_RESULTS
        if token not in by_token and not may_come:
            settled.append(diagnose("token-unmatched", token=token))
    return settled
