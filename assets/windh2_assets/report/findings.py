"""A version's answers in plain words, for the end of a run, the report and `diff`."""

from collections.abc import Callable
from functools import partial

from windh2_assets.report import (
    control_findings,
    plan_findings,
    project_findings,
    sizing_findings,
    trading_findings,
)
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import in_words, percent


def findings(version: Version) -> dict[str, str]:
    """Describe a version's results in a few sentences for each topic.

    Parameters
    ----------
    version : Version
        The results.

    Returns
    -------
    dict[str, str]
        The text of each topic that the version has results for, in the order in which they are shown.
    """
    texts = {topic: describe(version) for topic, (table, describe) in _TOPICS.items() if table in version}
    return {topic: text for topic, text in texts.items() if text}


def _wind(version: Version) -> str:
    fit, history = version["wind_fit"].iloc[0], version["wind_history"].dropna(subset="actual_mw")
    first, last = version.local(history["start_utc"].iloc[[0, -1]])
    text = (
        f"From {first:%Y-%m-%d} to {last:%Y-%m-%d} the farm made {percent(fit['capacity_factor'])} of "
        "its capacity."
    )
    if "error_fit" in version:
        mae_pu = version["error_fit"]["mae_pu"].iloc[0]
        text += f" The forecast is typically off by {percent(mae_pu)} of capacity."
    return text


def _forecast(version: Version) -> str | None:
    """Describe the accuracy of a forecast that windh2 made. A user's forecast gets no finding."""
    wind = version.setting("wind") or {}
    if wind.get("forecast"):
        return None
    error = f"{percent(version['error_fit']['rmse_pu'].iloc[0])} of capacity, root mean square"
    if wind.get("weather"):
        text = f"The forecast of power was learnt from the weather's, and is off by {error}."
    else:
        text = (
            "The site has no forecast, so every answer rests on persistence blended with the climate. That "
            f"is a poor forecast, off by {error}, and it overstates what a store is worth against errors."
        )
    if "backtest_summary" in version and version["backtest_summary"]["perfect_forecast_gain"].notna().all():
        row = version["backtest_summary"].set_index("policy").loc["priced"]
        text += (
            f" A perfect forecast of the wind would add {version.money(row['perfect_forecast_gain'])} to the "
            f"{version.money(row['profit'])} that bidding by price earns in the {row['days']} days replayed."
        )
    return text


def _sensitivity(version: Version) -> str:
    designs, indices, parts = version["sizing_designs"], version["sobol_indices"], []
    for technology, cases in designs.groupby("technology", sort=False):
        subject = "a battery" if technology == "battery" else technology
        part = f"{subject} pays in {percent((cases['npv_per_mw'] > 0).mean())} of cases"
        known = indices[(indices["technology"] == technology) & indices["total"].notna()]
        if len(known):
            part += f", driven most by the {in_words(known['parameter'][known['total'].idxmax()])}"
        parts.append(part)
    return (
        "This is the sizing paper's own study, of an idealised farm with small forecast errors, flat prices "
        f"and no customer, and not the site's answer. There, {'; '.join(parts)}."
    )


def _paper(version: Version) -> str:
    table = version["paper_comparison"]
    missed = table["note"].str.startswith("Not ").sum()
    return (
        f"{len(table)} of the paper's numbers stand beside ours in paper_comparison; {missed} are not "
        "reproduced, and each says why."
    )


# For each topic: the table that it needs, and the function that describes it.
_TOPICS: dict[str, tuple[str, Callable[[Version], str | None]]] = {
    "Issued": ("wind_history", trading_findings.issued),
    "Score": ("issued_results", trading_findings.score),
    "Prices": ("sizing_cases", project_findings.repeated_prices),
    "Recommendation": ("sizing_recommendation", sizing_findings.recommendation),
    "Outlook": ("sizing_cases", project_findings.outlook),
    "Timeline": ("sizing_cases", project_findings.timeline),
    "Forecast": ("error_fit", _forecast),
    "Confidence": ("sizing_recommendation", sizing_findings.confidence),
    "Financing": ("sizing_recommendation", sizing_findings.financing),
    "Hydrogen": ("sizing_recommendation", partial(sizing_findings.alone, "hydrogen")),
    "Battery": ("sizing_recommendation", partial(sizing_findings.alone, "battery")),
    "Both": ("sizing_recommendation", sizing_findings.combined),
    "Plant": ("dispatch_plant", plan_findings.plant),
    "Commitment": ("dispatch_summary", plan_findings.commitment),
    "Track record": ("backtest_summary", plan_findings.track_record),
    "Gain": ("backtest_summary", plan_findings.plant_gain),
    "Guarantee": ("backtest_summary", plan_findings.guarantee),
    "Customer": ("backtest_summary", plan_findings.customer),
    "Control": ("control_summary", control_findings.site_plant),
    "Fine steps": ("control_summary", control_findings.beside_backtest),
    "Wind": ("wind_fit", _wind),
    "Sensitivity": ("sizing_designs", _sensitivity),
    "Methanol plant": ("control_summary", control_findings.paper_plant),
    "Paper": ("paper_comparison", _paper),
}
