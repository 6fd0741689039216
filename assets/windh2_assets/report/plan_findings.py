"""The findings on the day plan, and on the record of the policy that made it."""

import pandas as pd

from windh2_assets.report.designs import operated_plant, operated_row, sizes_in_words
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import in_words, percent, rounded
from windh2_data.errors import counted
from windh2_solvers.constants import KG_PER_T

SOURCES = {
    "gain_spot": "power",
    "gain_imbalance": "imbalance",
    "gain_hydrogen": "hydrogen",
    "gain_heat": "heat",
    "gain_fees": "import fees",
    "gain_wear": "battery wear",
    "gain_subsidy": "subsidy",
}
"""The columns that split a policy's gain, in words."""


def plant(version: Version) -> str:
    return f"What follows is for {operated_plant(version)}."


def commitment(version: Version) -> str:
    row, plan = version.latest_day("dispatch_summary").iloc[0], version.latest_day("dispatch_plan")
    day = (
        "the scenario file's day"
        if version.manifest.settings["scenarios"]["file"]
        else f"{row['day']:%Y-%m-%d}"
    )
    net = "a net " if (plan["commitment_mw"] < 0).any() else ""
    text = (
        f"On {day}, commit {net}{rounded(row['commitment_mwh'])} MWh against a forecast of "
        f"{rounded(row['forecast_mwh'])} MWh, for an expected profit of "
        f"{version.money(row['expected_profit'])}."
    )
    if version.issued_plan is not None and version.issued_plan["day"].iloc[0] == row["day"]:
        text += " That is from the latest files; the plan that was issued stands until you replace it."
    elif row["day"].date() <= version.today and not version.manifest.settings["scenarios"]["file"]:
        text += " That day is past, or has begun."
    if row["method"] == "priced" and version.manifest.settings["prices"]["settlement"] == "market":
        text += " The quantity is at the expected spot; the curves to bid are in dispatch_bids."
    amounts = {
        "MWh of hydrogen": row["hydrogen_bought_mwh"],
        "MWh of heat": row["heat_bought_mwh"],
        "kg of cover for the customer": row["offtake_covered_kg"],
    }
    if bought := [f"{rounded(amount)} {what}" for what, amount in amounts.items() if amount >= 0.005]:
        text += f" On average the day buys {' and '.join(bought)}."
    return text


def track_record(version: Version) -> str:
    summary, policy = version["backtest_summary"].set_index("policy"), version.policy
    own, money = summary.loc[policy], version.money
    days = counted(own["days"], "past day") + (" (in-sample)" if own["in_sample"] else "")
    text = f"Over {days}, the policy {policy} earned {money(own['profit'])}"
    method = (
        version.latest_day("dispatch_summary")["method"].iloc[0] if "dispatch_summary" in version else policy
    )
    if policy == "best" and method in summary.index:
        text += (
            f". It picked {method} for this plan, which by itself earned {money(summary['profit'][method])}"
        )

    def beside(other: str) -> str:
        more = summary["profit"][other] - own["profit"]
        return f"{money(summary['profit'][other])} ({money(abs(more))} {'more' if more > 0 else 'less'})"

    text += (
        f". Committing the forecast earned {beside('forecast')}, and the farm with no plant "
        f"{beside('no_plant')}. Perfect foresight would have earned {beside('perfect')}."
    )
    if method == "factor":
        text += " Those were per-step plans; the factor plan above has not been replayed."
    if pd.notna(own["miss_limit"]):
        text += (
            f" It missed {counted(own['days_missed'], 'day')} ({percent(own['missed_share'])}), against a "
            f"limit of {percent(own['miss_limit'])}."
        )
    return f"{text} {_better_policy(version, summary, policy)}".strip()


def _better_policy(version: Version, summary: pd.DataFrame, policy: str) -> str:
    within = " within that limit" if summary["miss_limit"].notna().any() else ""
    if not summary["best"].any():
        return "No policy kept within that limit."
    best = summary["best"].idxmax()
    more = summary["profit"][best] - summary["profit"][policy]
    if best == policy or policy == "best":
        return ""
    difference = f"{version.money(abs(more))} {'more' if more > 0 else 'less'}"
    return f"The policy {best} earned most{within}: {difference}."


def plant_gain(version: Version) -> str | None:
    own = version["backtest_summary"].set_index("policy").loc[version.policy]
    if not sizes_in_words(version["dispatch_plant"].iloc[0]):
        return None
    sizeable = [
        column for column in SOURCES if abs(own[column]) >= 0.005 * own[list(SOURCES)].abs().max() > 0
    ]
    parts = ", ".join(
        f"{SOURCES[column]} {'+' if own[column] > 0 else ''}{version.money(own[column])}"
        for column in sizeable
    )
    verb = "added" if own["gain"] >= 0 else "lost"
    text = f"Before its own costs, the plant {verb} {version.money(abs(own['gain']))} ({parts})."
    if own["gain"] > 0 and own["gain_share"] > 0:
        text += f" That is {percent(own['gain_share'])} of what it would add with perfect foresight."
    if (design := operated_row(version)) is not None:
        rest = design["yearly_gain"] * design["history_years"] - design["backtest_days_gain"]
        text += (
            f" Sizing found {version.money(design['backtest_days_gain'])} for these {own['days']} days, and "
            f"{version.money(rest)} for the days before them, from which the backtest only learns. Together "
            f"they make its {version.money(design['yearly_gain'])} a year."
        )
    return text


def guarantee(version: Version) -> str:
    """What the robust limits buy and cost, beside the policy that has none."""
    summary, money = version["backtest_summary"].set_index("policy"), version.money
    robust, priced = summary.loc["robust"], summary.loc["priced"]
    more = robust["profit"] - priced["profit"]
    text = (
        f"Beside priced, the robust policy earned {money(abs(more))} {'more' if more > 0 else 'less'}. It "
        f"fell short beyond the tolerance on {counted(robust['days_missed'], 'day')} against "
        f"{priced['days_missed']}"
    )
    if robust["offtake_sales"]:
        covered = counted(robust["days_offtake_missed"], "day")
        text += f", needed cover on {covered} against {priced['days_offtake_missed']}"
    text += (
        f", and on its worst 5% of days made {money(robust['worst_days_profit'])} a day against "
        f"{money(priced['worst_days_profit'])}."
    )
    if pd.isna(robust["miss_limit"]):
        text += " On a market it limits its shortfall only if you set dispatch.tolerance_share."
    return text


def customer(version: Version) -> str | None:
    offtake = version.manifest.settings.get("offtake")
    own = version["backtest_summary"].set_index("policy").loc[version.policy]
    due_kg = own["offtake_delivered_kg"] + own["offtake_covered_kg"]
    if offtake and not version["dispatch_plant"]["supplies_offtake"].iloc[0]:
        return "No electrolyser is built, so the contract is declined and the customer gets nothing."
    if not (offtake and due_kg):
        return None
    text = (
        f"In the backtest the plant made {percent(own['offtake_delivered_kg'] / due_kg)} of the "
        f"{rounded(due_kg / KG_PER_T)} t due to the {in_words(offtake['use'])} customer, and cover cost "
        f"{version.money(-own['offtake_cover'])}."
    )
    if pd.notna(own["hourly_matching_share"]):
        text += (
            f" Of the electrolyser's power, {percent(own['hourly_matching_share'])} was matched within the "
            f"hour and {percent(own['monthly_matching_share'])} within the month."
        )
    return text
