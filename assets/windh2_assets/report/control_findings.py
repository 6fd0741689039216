"""The controller's findings in plain words: on the site's plant, and on the control paper's."""

import pandas as pd

from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent, rounded
from windh2_data.errors import counted
from windh2_data.settings.control import SITE_PRESETS
from windh2_solvers.constants import KG_PER_T

_SUPPLIED_SHARE = 0.95


def _site_preset_rows(version: Version) -> pd.DataFrame:
    summary = version["control_summary"].set_index("preset")
    return summary.loc[[preset for preset in SITE_PRESETS if preset in summary.index]]


def site_plant(version: Version) -> str | None:
    """Say whether the offtaker stays supplied or, with no offtake, how the run differs from the backtest."""
    if (rows := _site_preset_rows(version)).empty:
        return None
    row = rows.iloc[0]
    rule = "" if row.name == "site" else " by the control paper's priority rule"
    outcome = (
        _offtake_supply(row, version)
        if pd.notna(row["methanol_availability"])
        else _against_backtest(row, version)
    )
    return (
        f"{outcome} For this the plant was run{rule} in steps of "
        f"{_duration(version.manifest.settings['control']['step_s'])} over the backtest's "
        f"{counted(round(row['hours'] / 24), 'day')}, on wind readings of {_duration(row['reading_s'])}."
    )


def beside_backtest(version: Version) -> str | None:
    """Compare the controller's run with the backtest, and with the control paper's priority rule."""
    rows, parts = _site_preset_rows(version), []
    if len(rows) and pd.notna(rows["methanol_availability"].iloc[0]):
        parts.append(_against_backtest(rows.iloc[0], version))
    if len(rows) > 1:
        parts.append(_priority_rule(rows.loc["site_priority"], version))
    return " ".join(parts) or None


def _duration(seconds: float) -> str:
    for unit, size_s in (("hour", 3600), ("minute", 60)):
        if seconds % size_s == 0:
            return counted(seconds // size_s, unit)
    return counted(seconds, "second")


def _offtake_supply(row: pd.Series, version: Version) -> str:
    share = row["methanol_availability"]
    verdict = "stays" if share >= _SUPPLIED_SHARE else "does not stay"
    methanol = version.setting("offtake.use") == "methanol"
    held = "methanol holds its set-point on" if methanol else "all that is due comes from"
    return (
        f"The customer {verdict} supplied: {held} the plant's own hydrogen {percent(share)} of the time. "
        f"The supply stops {counted(row['methanol_stops'], 'time')}, "
        f"{rounded(row['offtake_covered_kg'] / KG_PER_T)} t must come from elsewhere (the backtest has "
        f"{rounded(row['backtest_offtake_covered_kg'] / KG_PER_T)} t), and "
        f"{percent(row['hydrogen_vented_share'])} of the hydrogen is vented."
    )


def _against_backtest(row: pd.Series, version: Version) -> str:
    money, change = version.money, row["profit"] - row["backtest_profit"]
    steps = "hourly" if version.setting("step") == "1h" else "quarter-hourly"
    text = f"Beside the {steps} backtest, "
    if row["electrolyser_mw"] > 0:
        text += (
            f"the electrolyser starts {counted(row['electrolyser_starts'], 'time')} against "
            f"{row['backtest_electrolyser_starts']:,.0f}, and "
        )
    text += (
        f"imbalance costs {money(row['imbalance_cost'])} against {money(row['backtest_imbalance_cost'])}. "
        f"Before the plant's own costs the site earns {money(row['profit'])}, which is {money(abs(change))} "
    )
    if row["backtest_profit"] > 0:
        text += f"({percent(abs(change) / row['backtest_profit'])}) "
    return f"{text}{'more' if change > 0 else 'less'} than the backtest says."


def _priority_rule(row: pd.Series, version: Version) -> str:
    text = (
        "Under the control paper's priority rule, which looks at no price, the same plant with the same bids "
        f"earns {version.money(row['profit'])}"
    )
    if pd.notna(row["methanol_availability"]):
        text += f" and supplies the customer in full {percent(row['methanol_availability'])} of the time"
    return f"{text}."


def paper_plant(version: Version) -> str | None:
    """Summarise each preset's run of the control paper's methanol plant."""
    summary = version["control_summary"]
    summary = summary[~summary["preset"].isin(SITE_PRESETS)]
    if summary.empty:
        return None
    last, opening = summary.iloc[-1], "This is the control paper's own plant"
    if last["experiment"] == "history":
        opening += " scaled to the farm, and not the site's"
    if pd.notna(last["electrolyser_mw"]):  # Results of an earlier release lack this column.
        opening += f": its electrolyser has {rounded(last['electrolyser_mw'])} MW"
    parts = [f"{opening}."]
    for row in summary.iloc[::-1].itertuples():
        rule = f"the {row.preset} rule"
        if row.experiment != "history":
            rule += f" in the {row.experiment} experiment"
        parts.append(
            f"Under {rule}, methanol holds its set-point {percent(row.methanol_availability)} of the time "
            f"and makes {rounded(row.methanol_t)} t, "
            f"and {percent(row.hydrogen_vented_share)} of the hydrogen is vented."
        )
    if "control_sweep" in version:
        for row in version["control_sweep"].query("best_at_95").itertuples():
            parts.append(
                f"At 95% availability that plant can make {rounded(row.methanol_t)} t, with tanks "
                f"{row.tank_scale:g} times as large."
            )
    return " ".join(parts)
