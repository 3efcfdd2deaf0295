"""Whether checked inputs may be valued."""

from pensiun.flows.checking.census import IS_ERROR, Checked
from pensiun.flows.checking.decisions import refuses
from pensiun.flows.checking.findings_text import by_kind, describe
from pensiun.flows.inputs.files import Inputs
from pensiun.schemas.diagnostics import diagnose
from pensiun.schemas.errors import CensusError, counted
from pensiun.transforms import model


def accept(
    checked: Checked,
    inputs: Inputs,
    skip_invalid: bool,
    heeds_doubts: bool = True,
) -> list[model.Population]:
    """Refuses a census with errors, since a member left out would understate the liability.

    Gives the members' cells on each basis.
    """
    doubts = [each for each in checked.diagnostics if heeds_doubts and refuses(each, inputs.config)]
    reasons, summary = list(doubts), f"The inputs leave {counted(len(doubts), 'doubt')} open."
    if any(doubt.severity == "doubt" for doubt in doubts):
        reasons.insert(0, diagnose("doubts-open", count=len(doubts)))
    reasons += [diagnose("how-to-accept", token=doubt.token) for doubt in doubts[:1]]
    counts, place = checked.counts, inputs.census_label
    if (count := counts["rejected"]) and not (skip_invalid and counts["valued"]):
        errors = checked.findings.filter(IS_ERROR)
        rows = "\n".join(describe(errors, checked.readings))
        others = " To value the other members only, use --skip-invalid." * bool(counts["valued"])
        reasons.append(diagnose("rows-rejected", place, count=count, rows=rows, others=others))
        kinds = "; ".join(f"{kind}: {count:,}" for kind, count in by_kind(errors))
        summary = f"In the census, {counted(count, 'row')} cannot be valued ({kinds})."
    elif not counts["valued"]:
        reasons.append(diagnose("everyone-left", place))
        summary = "Everyone in the census has left."
    if reasons:
        raise CensusError(reasons, summary, checked.findings)
    return model.covered(checked.members, inputs.bases, has_fund=inputs.config.fund is not None)
