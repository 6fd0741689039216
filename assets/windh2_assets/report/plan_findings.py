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
    "gain_power_contract": "power contract",
}
"""The label of each column of `backtest_summary` that holds a part of a policy's gain."""


def plant(version: Version) -> str:
    """Name the plant that the findings on plans are for."""
    return f"What follows is for {operated_plant(version)}."


def commitment(version: Version) -> str:
    """Describe the last planned day: its commitment, its expected profit, and what it buys."""
    row, plan = version.latest_day("dispatch_summary").iloc[0], version.latest_day("dispatch_plan")
    has_scenario_file = version.setting("scenarios.file")
    day = "the scenario file's day" if has_scenario_file else f"{row['day']:%Y-%m-%d}"
    net = "a net " if (plan["commitment_mw"] < 0).any() else ""
    text = (
        f"On {day}, commit {net}{rounded(row['commitment_mwh'])} MWh against a forecast of "
        f"{rounded(row['forecast_mwh'])} MWh, for an expected profit of "
        f"{version.money(row['expected_profit'])}."
    )
    if version.setting("power_contract.kind") == "pay_as_produced":
        share = percent(version.setting("power_contract.share"))
        text += f" The PPA takes {share} of the farm's output, which is in the profit but is not bid."
    if version.issued_plan is not None and version.issued_plan["day"].iloc[0] == row["day"]:
        text += " That is from the latest files; the plan that was issued stands until you replace it."
    elif row["day"].date() <= version.today and not has_scenario_file:
        text += " That day is past, or has begun."
    if row["method"] == "priced" and version.setting("prices.settlement") == "market":
        text += " The quantity is at the expected spot; the curves to bid are in dispatch_bids."
    amounts = {
        "MWh of hydrogen": row["hydrogen_bought_mwh"],
        "MWh of heat": row["heat_bought_mwh"],
        "kg of replacement hydrogen for the customer": row["offtake_covered_kg"],
    }
    if bought := [f"{rounded(amount)} {what}" for what, amount in amounts.items() if amount >= 0.005]:
        text += f" On average the day buys {' and '.join(bought)}."
    return text


def track_record(version: Version) -> str:
    """Compare the planning policy's backtest profit with the forecast, no plant and perfect foresight."""
    summary, policy = version["backtest_summary"].set_index("policy"), version.policy
    record, money = summary.loc[policy], version.money
    days = counted(record["days"], "past day") + (" (in-sample)" if record["in_sample"] else "")
    text = f"Over {days}, the policy {policy} earned {money(record['profit'])}"
    method = (
        version.latest_day("dispatch_summary")["method"].iloc[0] if "dispatch_summary" in version else policy
    )
    if policy == "best" and method != policy and method in summary.index:
        text += (
            f". It picked {method} for this plan, which by itself earned {money(summary['profit'][method])}"
        )

    def beside(other: str) -> str:
        more = summary["profit"][other] - record["profit"]
        return f"{money(summary['profit'][other])} ({money(abs(more))} {'more' if more > 0 else 'less'})"

    text += (
        f". Committing the forecast earned {beside('forecast')}, and the farm with no plant "
        f"{beside('no_plant')}. Perfect foresight would have earned {beside('perfect')}."
    )
    if method == "factor":
        text += " Those were per-step plans; the factor plan above has not been replayed."
    if pd.notna(record["miss_limit"]):
        text += (
            f" It missed {counted(record['days_missed'], 'day')} ({percent(record['missed_share'])}), "
            f"against a limit of {percent(record['miss_limit'])}."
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
    """Split the plant's backtest gain by source, and reconcile it with the gain that sizing found."""
    record = version.policy_summary
    if not sizes_in_words(version["dispatch_plant"].iloc[0]):
        return None
    sizeable = [
        column for column in SOURCES if abs(record[column]) >= 0.005 * record[list(SOURCES)].abs().max() > 0
    ]
    parts = ", ".join(
        f"{SOURCES[column]} {'+' if record[column] > 0 else ''}{version.money(record[column])}"
        for column in sizeable
    )
    verb = "added" if record["gain"] >= 0 else "lost"
    text = f"Before its own costs, the plant {verb} {version.money(abs(record['gain']))} ({parts})."
    if record["gain"] > 0 and record["gain_share"] > 0:
        text += f" That is {percent(record['gain_share'])} of what it would add with perfect foresight."
    if (design := operated_row(version)) is not None:
        # Earlier releases stored one yearly gain, which was the history's.
        yearly = design[["history_yearly_gain", "yearly_gain"]].dropna().iloc[0]
        rest = yearly * design["history_years"] - design["backtest_days_gain"]
        text += (
            f" Sizing found {version.money(design['backtest_days_gain'])} for these {record['days']} days, "
            f"and {version.money(rest)} for the days before them, from which the backtest only learns. "
            f"Together they make {version.money(yearly)} a year, at the history's prices."
        )
    return text


def guarantee(version: Version) -> str:
    """Compare the robust policy's profit and risk with those of priced, which has no robust constraints."""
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
        text += f", needed replacement hydrogen on {covered} against {priced['days_offtake_missed']}"
    text += (
        f", and on its worst 5% of days made {money(robust['worst_days_profit'])} a day against "
        f"{money(priced['worst_days_profit'])}."
    )
    if pd.isna(robust["miss_limit"]):
        text += " On a market it limits its shortfall only if you set dispatch.tolerance_share."
    return text


def customer(version: Version) -> str | None:
    """Describe the offtake in the backtest: the share supplied, and RFNBO temporal correlation."""
    offtake, record = version.setting("offtake") or {}, version.policy_summary
    has_contract = version.has_offtake
    if has_contract and not version["dispatch_plant"]["supplies_offtake"].iloc[0]:
        return "No electrolyser is built, so the contract is declined and the customer gets nothing."
    due_kg, sentences = record["offtake_delivered_kg"] + record["offtake_covered_kg"], []
    if has_contract and due_kg:
        sentences.append(
            f"In the backtest the plant made {percent(record['offtake_delivered_kg'] / due_kg)} of the "
            f"{rounded(due_kg / KG_PER_T)} t due to the {in_words(offtake['use'])} customer, and replacement "
            f"hydrogen cost {version.money(-record['offtake_cover'])}."
        )
    if offtake and (due_kg or not has_contract) and pd.notna(record["hourly_matching_share"]):
        sentences.append(
            f"Of the electrolyser's power, {percent(record['hourly_matching_share'])} was matched within "
            f"the hour and {percent(record['monthly_matching_share'])} within the month."
        )
    return " ".join(sentences) or None
