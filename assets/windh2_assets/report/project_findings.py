"""The findings on what the NPV rests on: the prices of the project's years, and its timeline."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from windh2_assets.report.designs import recommended_row, sizes_in_words
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import listed, percent, rounded
from windh2_data.errors import counted


def repeated_prices(version: Version) -> str | None:
    """Say, for a site with no outlook, that the history's prices are repeated, and how far they may move."""
    if version.setting("outlook"):
        return None
    row, trend = (
        recommended_row(version["sizing_recommendation"]),
        version.setting("finance.electricity_trend"),
    )
    text = (
        f"With no outlook, the history's prices are repeated in each of the "
        f"{counted(version.setting('sizing.horizon_years'), 'year')}. Its mean price of power is "
        f"{version.money(row['history_spot_per_mwh'])} per MWh"
    )
    if version.setting("sizing.electricity_price_per_mwh"):
        text += ", after scaling to sizing.electricity_price_per_mwh"
    if trend:
        text += f", and {'rises' if trend > 0 else 'falls'} by {percent(abs(trend))} a year"
    advice = "Give your own view of future prices as outlook.files."
    return " ".join(filter(None, [f"{text}.", _break_even_spot(row, version), advice]))


def outlook(version: Version) -> str | None:
    """Describe the outlook's cases, the recommended design's NPV in each, and its break-even power price."""
    if not version.setting("outlook"):
        return None
    row, money = recommended_row(version["sizing_recommendation"]), version.money
    cases = version["sizing_cases"].query("technology == @row.technology").set_index("case")
    years = version["sizing_projection"].query("technology == @row.technology")
    cases["mean"] = years.groupby("case")["spot_mean_per_mwh"].mean()
    cases = cases.sort_values("mean")
    if len(cases) == 1:
        means = f"{money(cases['mean'].iloc[0])} per MWh"
    else:
        each = [f"{rounded(mean)} in {case}" for case, mean in cases["mean"].items()]
        means = f"{listed(each)} ({version.currency} per MWh)".replace("( ", "(")
    parts = [
        f"Each year is the history, reshaped to the outlook. Over the project, the mean price of power is "
        f"{means}, against {rounded(row['history_spot_per_mwh'])} in the history."
    ]
    if len(cases) > 1 and sizes_in_words(row):
        npvs = [f"{money(case.npv)} in {case.Index} ({percent(case.weight)})" for case in cases.itertuples()]
        parts.append(f"The NPV is the weighted mean of {listed(npvs)}.")
    parts.append(_break_even_spot(row, version))
    spreads = version["price_outlook"].groupby("case")["spot_spread_per_mwh"].count()
    if not spreads.all():
        parts.append(
            "The outlook lacks the daily spread, on which a battery's value rests, so the spread was scaled "
            "with the mean. Add spot_spread_per_mwh before you trust the answer on a battery."
        )
    return " ".join(filter(None, parts))


def timeline(version: Version) -> str | None:
    """Describe the years of construction and operation, the grant, and the settings that change."""
    project, years = version.setting("project"), version["sizing_projection"]["calendar_year"]
    is_dated = any(project[name] for name in ("start_year", "construction_years", "grant_share", "changes"))
    if not (is_dated or version.setting("outlook")):
        return None
    text = f"The plant runs from {years.min()} to {years.max()}"
    if project["construction_years"]:
        text += f", after {counted(project['construction_years'], 'year')} of construction"
    parts = [f"{text}."]
    if project["grant_share"]:
        parts.append(f"A grant pays {percent(project['grant_share'])} of its CAPEX.")
    for year, change in project["changes"].items():
        if change and int(year) <= years.max():
            parts.append(f"From {year}, {listed(list(_changes_in_words(change)))}.")
    return " ".join(parts)


def _changes_in_words(change: dict[str, Any]) -> Iterator[str]:
    for name, value in change.items():
        is_over = "." not in name and (value is None or str(value).lower() == "none")
        yield f"there is no {name}" if is_over else f"{name} is {'none' if value is None else value}"


def _break_even_spot(row: pd.Series, version: Version) -> str:
    """Describe the mean price of power at which a design's NPV is zero."""
    loses, is_built = row["loses_at_spot"], bool(sizes_in_words(row))
    if not (is_built or row["optimised"]):
        return ""
    subject = (
        "The plant" if is_built else "A battery" if row["break_even_of"] == "battery_cost" else "Hydrogen"
    )
    if loses in ("never", "always"):
        return f"{subject} {loses} loses, whatever the mean price of power."
    value = f"a mean price of {version.money(row['break_even_spot_per_mwh'])} per MWh in every year"
    if is_built:
        return f"{subject} breaks even at {value}, and loses {loses} that."
    return f"{subject} would begin to pay {'above' if loses == 'below' else 'below'} {value}."
