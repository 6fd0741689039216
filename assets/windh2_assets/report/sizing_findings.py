"""The findings on what to build, and on the uncertainty of that answer."""

import pandas as pd

from windh2_assets.report.designs import distinct_rows, recommended_row, sizes_in_words
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import in_words, listed, percent, rounded
from windh2_solvers.constants import KG_PER_T

_MUCH_SPILLED_SHARE = 0.15
_INPUTS_NAMED = 3


def recommendation(version: Version) -> str:
    """Describe the recommended design: its sizes, CAPEX, yearly gain, NPV, IRR and payback."""
    rows, settings = version["sizing_recommendation"], version.manifest.settings
    row, money, sizing = recommended_row(rows), version.money, settings["sizing"]
    if not (built := sizes_in_words(row)):
        declined = ", and decline the contract" if version.has_offtake else ""
        changes = [_break_even(design, version) for _, design in distinct_rows(version).iterrows()]
        return " ".join([f"Build nothing{declined}: no plant pays at these prices and costs.", *changes])
    purpose = ""
    if version.has_offtake:
        price = money(settings["offtake"]["price_per_kg"])
        supply = f"supply the customer at {price} per kg"
        purpose = f", and {supply if row['electrolyser_mw'] else 'decline the contract'}"
    elif row["electrolyser_mw"] and not row["fuel_cell_mw"]:
        purpose = f", and find buyers for {rounded(row['hydrogen_made_kg'] / KG_PER_T)} t of hydrogen a year"
    text = (
        f"{_opening(row, version)} {built}, for {money(row['investment'])}{purpose}. Before OPEX it earns "
        f"{money(abs(row['yearly_gain']))} a year {'more' if row['yearly_gain'] >= 0 else 'less'} than the "
        f"farm alone. Over {sizing['horizon_years']} years, at a real discount rate of "
        f"{percent(sizing['discount_rate'])} and {'after' if settings['finance']['tax_rate'] else 'before'} "
        f"tax, its net present value (NPV) is {money(row['npv'])}"
    )
    if row["npv"] < 0:
        return f"{text}, so building nothing is better."
    if pd.notna(row["irr"]) and pd.notna(row["payback_years"]):
        text += (
            f". It returns {percent(row['irr'])} a year, and pays back in {row['payback_years']:.1f} years"
        )
    return f"{text}."


def _opening(row: pd.Series, version: Version) -> str:
    fixed = version.setting("sizing.design")
    if not row["optimised"]:
        return "Your design has"
    is_partly_fixed = any(size for name, size in fixed.items() if name not in ("reliability", "offset_share"))
    return "With the sizes that you fixed, the best plant has" if is_partly_fixed else "Build"


def confidence(version: Version) -> str:
    """Describe the NPV's spread, its break-even, its main inputs, and the history that it rests on."""
    row, money = recommended_row(version["sizing_recommendation"]), version.money
    parts = []
    if sizes_in_words(row):
        parts.append(
            f"Over the uncertain prices, wind and costs, the NPV is {money(row['npv_p10'])} to "
            f"{money(row['npv_p90'])} (P10 to P90), with a {percent(row['loss_chance'])} chance of a loss."
        )
        parts.append(_break_even(row, version))
        if inputs := [f"the {words.lower()} ({percent(share)})" for words, share in _main_inputs(version)]:
            parts.append(f"By their shares of that doubt, pin down first {listed(inputs)}.")
        others = [f"{money(row['npv_perfect'])} with perfect foresight"]
        if pd.notna(row["npv_other_months"]):
            others.insert(0, f"{money(row['npv_other_months'])} on months that the search did not see")
        if "sizing_years" in version:
            years = version["sizing_years"].query("technology == @row.technology")
            others += [
                f"{money(year.npv)} if every year is like {year.calendar_year}" for year in years.itertuples()
            ]
        parts.append(f"The NPV is {listed(others)}.")
        if row["npv_perfect"] < row["npv"]:
            parts.append(
                "Foresight lowers it, because part of what this plant earns comes from forecast errors."
            )
    drawn = f"The answer is drawn from {rounded(12 * row['history_years'], 2)} months of history"
    parts.append(
        f"{drawn}. Take care: {row['history_note']}." if pd.notna(row["history_note"]) else f"{drawn}."
    )
    return " ".join(parts)


def _main_inputs(version: Version) -> list[tuple[str, float]]:
    """Return the label and the total Sobol index of the inputs that move the recommended NPV most."""
    if "design_sensitivity" not in version:
        return []
    largest = version["design_sensitivity"].nlargest(_INPUTS_NAMED, "total")
    return [(input_in_words(row.parameter, version), row.total) for row in largest.itertuples()]


def input_in_words(parameter: str, version: Version) -> str:
    """Return the label of an uncertain input, as `sizing_assumptions` gives it."""
    if parameter == "case":
        return "Outlook's case"
    assumptions = version.get("sizing_assumptions")
    meanings = (
        {}
        if assumptions is None
        else dict(zip(assumptions["parameter"], assumptions["meaning"], strict=True))
    )
    return str(meanings.get(parameter, in_words(parameter))).removesuffix(" on the lower heating value")


def financing(version: Version) -> str | None:
    """Describe the equity IRR, the lowest DSCR and when the owners must pay in, if there is a loan."""
    row, finance = recommended_row(version["sizing_recommendation"]), version.setting("finance")
    if pd.isna(dscr := row["lowest_dscr_after_reserve"]):
        return None
    equity_irr = row["equity_irr"]
    owners = "have no one rate of return" if pd.isna(equity_irr) else f"get {percent(equity_irr)} a year"
    text = (
        f"With {percent(finance['debt_share'])} borrowed at {percent(finance['interest_rate'])}, the owners "
        f"{owners}, in real terms. In its leanest year, before tax and after a reserve for replacements, the "
        f"plant's income covers the debt service {dscr:.2f} times"
        f"{', which is too little to pay it' if dscr < 1 else ''}."
    )
    years = version["sizing_financing"].query("technology == @row.technology")
    short = years[
        (years["year"] > version.setting("project.construction_years")) & (years["equity_cash"] < 0)
    ]
    if len(short):
        text += (
            f" Without that reserve, the owners must pay in {version.money(-short['equity_cash'].sum())} in "
            f"{_years_in_words(short['calendar_year'])}."
        )
    return text


def _years_in_words(years: pd.Series) -> str:
    """List years in rising order, with a run of three or more as a range."""
    runs = [run.astype(int).tolist() for _, run in years.groupby((years.diff() != 1).cumsum())]
    return listed(
        [text for run in runs for text in ([f"{run[0]} to {run[-1]}"] if run[2:] else map(str, run))]
    )


def alone(technology: str, version: Version) -> str:
    """Describe the best design that uses only one technology."""
    row = version["sizing_recommendation"].set_index("technology").loc[technology]
    if not (built := sizes_in_words(row)):
        why = "no size pays at these prices" if row["optimised"] else "your design has none"
        return f"Build nothing: {why}. {_break_even(row, version)}".strip()
    parts = [_design(row, built, version), _break_even(row, version)]
    if row["electrolyser_mw"] > 0 and pd.notna(row["levelised_cost"]):
        parts.append(
            f"A kg of its hydrogen costs {version.money(row['levelised_cost'])}, on power that costs or "
            f"forgoes {version.money(row['power_cost_per_mwh'])} per MWh."
        )
    parts.append(
        f"Of the wind, {percent(row['spilled_share'])} is spilled, against "
        f"{percent(row['base_spilled_share'])} with nothing built."
    )
    if row["base_spilled_share"] > _MUCH_SPILLED_SHARE:
        parts.append("The gain rests on that spill, and would shrink if the farm could sell it.")
    return " ".join(filter(None, parts))


def combined(version: Version) -> str:
    """Describe the best design with both hydrogen and a battery, and what the battery adds."""
    rows = distinct_rows(version)
    if "combined" not in rows.index:
        return "Hydrogen and a battery together earn no more than the better of the two alone."
    row = rows.loc["combined"]
    more = row["npv"] - rows["npv"]["hydrogen"]
    return (
        f"{_design(row, sizes_in_words(row), version)} The battery "
        f"{'adds' if more >= 0 else 'takes away'} {version.money(abs(more))} of that."
    )


def _design(row: pd.Series, built: str, version: Version) -> str:
    if row["recommended"]:
        text = f"{_opening(row, version)} {built}, as recommended."
    else:
        text = (
            f"{'The best of this kind' if row['optimised'] else 'Your design'} has {built}, for "
            f"{version.money(row['investment'])}. Its NPV is {version.money(row['npv'])}, with a "
            f"{percent(row['loss_chance'])} chance of a loss."
        )
    if pd.notna(row["at_bounds"]):
        text += f" The optimum is at the bound of {row['at_bounds']}."
    return text


def _break_even(row: pd.Series, version: Version) -> str:
    """Describe the hydrogen price or the battery CAPEX at which a design's NPV is zero."""
    if row["break_even_of"] == "battery_cost":
        subject, what, unit = "A battery", "cost", "kWh"
    else:
        kind = "contract" if version.has_offtake else "hydrogen"
        subject, what, unit = "Hydrogen", f"{kind} price", "kg"
    is_built = bool(sizes_in_words(row))
    if not (is_built or row["optimised"]):
        return ""
    if row["loses"] in ("never", "always"):
        return f"{'It' if is_built else subject} {row['loses']} loses, whatever the {what} per {unit}."
    value = f"a {what} of {version.money(row['break_even'])} per {unit}"
    if is_built:
        return f"It breaks even at {value}, and loses {row['loses']} that."
    return f"{subject} would begin to pay {'above' if row['loses'] == 'below' else 'below'} {value}."
