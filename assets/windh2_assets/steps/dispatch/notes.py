"""The notes and warnings that go with a day's plan."""

from collections.abc import Iterator

from windh2_assets.steps.dispatch.planned_day import PlannedDay
from windh2_assets.steps.wording import percent, rounded
from windh2_data.errors import Note
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.optimisation.day import DayPlan, Limits

_CALM_PU = 0.02


def plan_notes(day: PlannedDay, plan: DayPlan, limits: Limits) -> Iterator[Note]:
    """Yield the notes on a plan: its binding limits, its purchases, and anything unusual about the day."""
    subject, plant, tank = f"plan for {day.date}", day.plant, day.plant.hydrogen_tank
    yield Note(
        f"{subject}: limits that bind: {', '.join(plan.binding) or 'none'}; {_purchases(plan, limits)}"
    )
    if plan.make_up.hydrogen_mwh and not (tank.has_supply or day.outlook.prices.offtake):
        text = f"{subject}: the site has no hydrogen supply, so its tank will end that much below target"
        yield Note(text, warning=True)
    if day.outlook.farm.forecast_mw.mean() < _CALM_PU * plant.capacity_mw:
        yield Note(f"{subject}: a calm day, with little or nothing to commit")
    if day.outlook.state.hydrogen_mwh >= tank.capacity_mwh > 0:
        yield Note(f"{subject}: the hydrogen tank starts full, so more hydrogen can only be sold or not made")
    allowed_mwh = 1.001 * limits.tolerance_mwh + 1e-4 * plant.capacity_mw
    if limits.shortfall_limit and plan.risk_shortfall_mwh > allowed_mwh:
        text = (
            f"{subject}: the shortfall limit could not be met: the shortfall at risk is "
            f"{rounded(plan.risk_shortfall_mwh)} MWh against a tolerance of {rounded(limits.tolerance_mwh)}; "
            "check dispatch.radius_mwh"
        )
        yield Note(text, warning=True)


def _purchases(plan: DayPlan, limits: Limits) -> str:
    """Return in words the hydrogen and heat that a plan must buy."""
    (hydrogen_mwh, heat_mwh), needs = plan.make_up, []

    def when(balanced: bool) -> str:
        return f"in the worst {percent(limits.risk)} of scenarios" if balanced else "on average"

    if hydrogen_mwh:
        hydrogen_kg = hydrogen_mwh / HIGHER_HEATING_VALUE_MWH_PER_KG
        amount = f"{rounded(hydrogen_mwh)} MWh ({rounded(hydrogen_kg)} kg)"
        needs.append(f"{amount} of hydrogen must be bought {when(limits.hydrogen_balance)}")
    if heat_mwh:
        needs.append(f"{rounded(heat_mwh)} MWh of heat must be bought {when(limits.heat_balance)}")
    if not needs:
        return "nothing must be bought"
    return f"to meet the day's needs and end at the tanks' targets, {', and '.join(needs)}"
