"""A plan with its statutory preset and named scales spelt out."""

from pensiun import data
from pensiun.schemas.errors import PensiunError, suggest
from pensiun.schemas.plan import Benefit, Plan


def spelt_out(plan: Plan) -> Plan:
    benefits = list(plan.benefits)
    if plan.statutory is not None:
        presets = data.load("statutory/presets")
        if plan.statutory not in presets:
            raise PensiunError(
                f'plan.statutory: "{plan.statutory}" is unknown. {suggest(plan.statutory, presets)}'
            )
        preset = presets[plan.statutory]
        for keys in preset["benefits"]:
            if any(benefit.name == keys["name"] for benefit in plan.benefits):
                raise PensiunError(f'plan.statutory adds a benefit "{keys["name"]}". Rename yours.')
            benefits.append(Benefit.model_validate(preset["common"] | keys))
    return plan.model_copy(update={"benefits": tuple(map(_with_steps, benefits))})


def _with_steps(benefit: Benefit) -> Benefit:
    if not isinstance(benefit.scale, str):
        return benefit
    scales = data.load("statutory/scales")
    if benefit.scale not in scales:
        raise PensiunError(
            f'plan.benefits "{benefit.name}", scale: "{benefit.scale}" is unknown. '
            + suggest(benefit.scale, scales)
        )
    steps = {int(years): float(months) for years, months in scales[benefit.scale]["steps"].items()}
    return benefit.model_copy(update={"scale": steps})
