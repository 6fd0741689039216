"""The findings on the plan that was issued last, and on how the last weeks' plans did."""

from windh2_assets.report.version import Version
from windh2_assets.steps.trading.drift import RECENT
from windh2_assets.steps.wording import rounded
from windh2_data.errors import counted
from windh2_solvers.constants import SECONDS_PER_HOUR


def issued(version: Version) -> str | None:
    """Describe the last issued plan: when it was issued, its commitment and its expected profit."""
    if (plan := version.issued_plan) is None:
        return None
    first, (when,) = plan.iloc[0], version.local(plan["issued_utc"][:1])
    step_h = first["step_s"] / SECONDS_PER_HOUR
    how = ", after gate closure" if first["late"] else ""
    if first["revision"] > 1:
        how += f", as revision {first['revision']}"
    return (
        f"The plan for {first['day']:%Y-%m-%d} was issued on {when:%Y-%m-%d at %H:%M} "
        f"({version.zone_name}){how}. It commits {rounded(step_h * plan['commitment_mw'].sum())} MWh "
        f"against a forecast of {rounded(step_h * plan['forecast_mw'].sum())} MWh from "
        f"{first['forecast_file']}, for an expected profit of {version.money(first['expected_profit'])}."
    )


def score(version: Version) -> str:
    """Compare the recent issued plans' profit with committing the forecast and with perfect foresight."""
    days, money = version["issued_results"], version.money
    days = days[days["day"] > days["day"].max() - RECENT]
    metered = (days["operation"] == "metered").sum()
    how = {0: "replayed on the wind that came, and not metered", len(days): "metered"}.get(
        metered, f"metered on {counted(metered, 'day')}, and replayed on the others"
    )
    text = (
        f"Over the {counted(len(days), 'scored day')} up to {days['day'].max():%Y-%m-%d}, the issued plans "
        f"earned {money(days['profit'].sum())} and fell short by {rounded(days['shortfall_mwh'].sum())} "
        f"MWh. Committing the forecast would have earned {money(days['forecast_profit'].sum())}, and "
        f"perfect foresight {money(days['perfect_profit'].sum())}. The plant's operation was {how}."
    )
    if late := days["late"].sum():
        text += f" Of these plans, {late} came after gate closure, and may have known more than a real bid."
    return text
