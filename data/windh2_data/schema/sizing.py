"""The tables of the sizing stage. Money is real, and hydrogen is on the lower heating value."""

from windh2_data.schema.columns import Column, Table, amount, count, number, share, switch, text
from windh2_data.settings.sizing import ALLOWED, OWN_ALLOWED

TECHNOLOGY = text("technology", "The kind of storage.", "hydrogen", "battery")
_PLANT = text("technology", "What may be built.", "hydrogen", "battery", "combined")
_YEAR = count("year", "0 is the investment.")
_CASE = text("case", "The case's name.")
_PARAMETER = text("parameter", "The uncertain parameter.", *ALLOWED)
_RELIABILITY = share("reliability", "The chance that the wind covers the bid's wind part.")
_DESIGN = (
    amount("electrolyser_mw", "The electrolyser's power."),
    amount("fuel_cell_mw", "The fuel cell's power."),
    amount("battery_mwh", "The battery's nameplate capacity."),
    _RELIABILITY,
    share("offset_share", "The share of the discharge power that is added to every bid."),
)
_BATTERY_POWER = amount("battery_mw", "The battery's power.")
_TANK = amount("hydrogen_tank_kg", "The hydrogen tank's size.")
_NPV = number("npv", "Net present value against the same farm with no storage.")
_NPV_P10 = number("npv_p10", "The NPV that 90% of draws of the uncertain prices and costs exceed.")
_NPV_P90 = number("npv_p90", "The NPV that 10% of draws exceed.")
_LOSS_CHANCE = share("loss_chance", "The share of draws with an NPV below 0.")
_IRR = number("irr", "The project's internal rate of return: real, and after tax.").or_null
_PAYBACK_YEARS = amount("payback_years", "Until the undiscounted cash flows first add up to 0.").or_null
_INVESTMENT = amount("investment", "Paid in year 0.")
_RECOMMENDED = switch("recommended", "True in one row: the best that has all the sizes which you fixed.")
_YEARLY_GAIN = number(
    "yearly_gain",
    "The replay's profit a year beyond that with no plant, before upkeep and ageing.",
)
OPTIMUM = (
    _RELIABILITY,
    amount("fuel_cell_kw_per_mw", "The best fuel cell, per MW of farm.").or_null,
    amount("electrolyser_kw_per_mw", "The best electrolyser.").or_null,
    amount("battery_kwh_per_mw", "The best battery.").or_null,
    amount("npv_per_mw", "The net present value; 0 where nothing pays."),
    share("base_reliability", "The best reliability with no storage."),
    amount("wind_sold_mwh_per_mw", "Wind delivered a year."),
    amount("discharge_mwh_per_mw", "Out of the fuel cell or battery, a year."),
    amount("charge_mwh_per_mw", "Into the electrolyser or battery, a year."),
    amount("shortfall_mwh_per_mw", "Bid and not delivered, a year."),
    amount("battery_life_years", "How long the battery lasts.").or_null,
)
_INDICES = (
    number("first_order", "The share explained by the parameter alone.").or_null,
    number("first_order_low", "The lower end of its 95% confidence interval.").or_null,
    number("first_order_high", "The upper end.").or_null,
    amount("total", "The share explained together with all its interactions.").or_null,
    number("total_low", "The lower end of its 95% confidence interval.").or_null,
    amount("total_high", "The upper end.").or_null,
)
_GROUP = text("design", "Which device leads, or battery.", "electrolyser", "fuel_cell", "battery", "nothing")

TABLES = (
    Table(
        "sizing_designs",
        "The paper's distribution method: the best design of each random draw of the uncertain parameters.",
        ("case",),
        (
            _CASE,
            TECHNOLOGY,
            *(Column(name, f"The draw of sizing.{name}.", *ends).or_null for name, ends in ALLOWED.items()),
            *OPTIMUM,
            amount("lost_wind_mwh_per_mw", "Wind neither sold nor stored, a year."),
        ),
        intermediate=True,
    ),
    Table(
        "sobol_indices",
        "How much of the variance of the best NPV each parameter explains. Null if the NPV does not vary.",
        ("technology", "parameter"),
        (
            TECHNOLOGY,
            _PARAMETER,
            *_INDICES,
            text("note", "Why there is no index, or why it is 0.").or_null,
        ),
    ),
    Table(
        "sizing_optima",
        "What each search found. sizing_recommendation adds the further replays that say how far to trust "
        "it.",
        ("technology", "outcome"),
        (
            _PLANT,
            text(
                "outcome",
                "best may be to build nothing; nearest is then what came nearest to paying.",
                "best",
                "nearest",
            ),
            *(column.or_null if column is _RELIABILITY else column for column in _DESIGN),
            _BATTERY_POWER,
            _TANK,
            share(
                "base_reliability", "The best with no storage. Either is null where the prices decide it."
            ).or_null,
            _RECOMMENDED,
            _NPV,
            _NPV_P10,
            _NPV_P90,
            _LOSS_CHANCE,
            _IRR,
            _PAYBACK_YEARS,
            _INVESTMENT,
            _YEARLY_GAIN,
        ),
    ),
    Table(
        "sizing_recommendation",
        "What to build, from a replay of the site's own history. Building nothing is zero sizes and NPVs.",
        ("technology",),
        (
            _PLANT,
            *_DESIGN,
            _NPV,
            _NPV_P10,
            number("npv_p50", "The median NPV."),
            _NPV_P90,
            _LOSS_CHANCE,
            _IRR,
            _PAYBACK_YEARS,
            _INVESTMENT,
            _BATTERY_POWER,
            amount("battery_life_years", "How long the battery lasts.").or_null,
            number(
                "levelised_cost", "Per kg of hydrogen made or, for a battery alone, per MWh out of it."
            ).or_null,
            amount(
                "break_even", "The hydrogen price per kg, or battery cost per kWh, at which NPV is 0."
            ).or_null,
            text("undefined", "Why each null figure is null.").or_null,
            number(
                "npv_fitted_months", "The mean NPV of designs sized on alternate months, on those months."
            ).or_null,
            number("npv_other_months", "Their mean NPV on the months that they had not seen.").or_null,
            share("base_reliability", "The best reliability with no storage."),
            switch("optimised", "False for the user's own design."),
            text("at_bounds", "The settings whose bound the optimum has reached.").or_null,
            amount("history_years", "The hours replayed, in years."),
            number("distribution_npv", "The NPV by the paper's distribution method.").or_null,
            amount("distribution_electrolyser_mw", "Its electrolyser.").or_null,
            amount("distribution_fuel_cell_mw", "Its fuel cell.").or_null,
            amount("distribution_battery_mwh", "Its battery.").or_null,
            text("distribution_note", "Why the two methods differ.").or_null,
            text("money", "Real: in today's prices, discounted at a real rate.", "real"),
            _RECOMMENDED,
            _TANK,
            _YEARLY_GAIN,
            number("backtest_days_gain", "The sum of that gain over the days that the backtest replays."),
            number("npv_perfect", "The NPV of this design if wind and spot were known ahead."),
            number(
                "equity_irr", "The owners' internal rate of return: real, and after debt and tax."
            ).or_null,
            number("lowest_dscr", "The lowest yearly debt service cover.").or_null,
            number("power_cost_per_mwh", "What the electrolyser's power cost, or forwent in sales.").or_null,
            share("spilled_share", "The share of the wind that is neither delivered nor stored."),
            share("base_spilled_share", "The same with nothing built."),
            amount("hydrogen_made_kg", "In a year of the replay."),
            amount("stack_life_years", "How long the electrolyser's stack lasts.").or_null,
            text(
                "break_even_of",
                "What break_even is. Under a contract it is the contract's price.",
                "hydrogen_price",
                "battery_cost",
            ),
            text(
                "loses", "On which side of break_even the design loses.", "below", "above", "never", "always"
            ),
            switch(
                "base_follows_prices",
                "True if each time step's prices give the reliability, whose mean is shown.",
            ),
            text("history_note", "Why the history may be unlike the years to come.").or_null,
        ),
    ),
    Table(
        "sizing_cash_flows",
        "The recommended design's cash flows: undiscounted, against the base case, with no subtotals.",
        ("technology", "year", "item"),
        (
            _PLANT,
            _YEAR,
            text("item", "What is paid or earned."),
            number("amount", "Negative if paid."),
        ),
    ),
    Table(
        "sizing_financing",
        "Each design's loan, and what is left for its owners, in today's money.",
        ("technology", "year"),
        (
            _PLANT,
            _YEAR,
            number("project_cash", "The sum of the year's cash flows, after tax and before any debt."),
            number("depreciation", "What is written off against tax."),
            number("loan", "Borrowed."),
            number("interest", "Paid on the loan."),
            number("repayment", "Of the loan."),
            number("tax_saved", "By deducting the interest."),
            number("equity_cash", "What the owners receive, or if negative pay."),
            number("dscr", "The gain less upkeep and tax, over interest and repayment.").or_null,
        ),
    ),
    Table(
        "sizing_hydrogen_cost",
        "The levelised cost of each design's hydrogen, by item. The items add up to levelised_cost.",
        ("technology", "item"),
        (_PLANT, text("item", "What is paid for."), number("cost_per_kg", "For each kg that is made.")),
    ),
    Table(
        "design_sensitivity",
        "How much of the variance of the recommended design's NPV each uncertain input explains.",
        ("parameter",),
        (text("parameter", "The setting under sizing.", *ALLOWED, *OWN_ALLOWED), *_INDICES),
    ),
    Table(
        "sizing_assumptions",
        "Every price, cost, life and term that the recommendation rests on.",
        ("parameter",),
        (
            text("parameter", "Its name, as in design_sensitivity."),
            text("setting", "The setting that gives it."),
            text("meaning", "What it is, in words."),
            number("value", "The value that the NPV is for."),
            number("lowest", "The lower end of the range over which it is drawn."),
            number("highest", "The upper end."),
            text("unit", "Of the three numbers."),
            text("source", "Where the value comes from."),
            count("place", "Its place in the list."),
        ),
    ),
    Table(
        "sizing_grid",
        "The NPV over a grid of sizes, each with a bidding rule to suit it.",
        ("technology", "electrolyser_mw", "fuel_cell_mw", "battery_mwh"),
        (_PLANT, *_DESIGN, _NPV, _TANK, _BATTERY_POWER),
    ),
    Table(
        "sizing_spread",
        "The recommended design's NPV at each draw of the uncertain prices and costs.",
        ("technology", "draw"),
        (_PLANT, count("draw", "The draw's number, from 1."), _NPV),
        intermediate=True,
    ),
    Table(
        "sizing_years",
        "The recommended design's NPV if every year were this one. Needs two years of 300 days each.",
        ("technology", "calendar_year"),
        (_PLANT, count("calendar_year", "By the market's clock."), _NPV),
    ),
    Table(
        "sizing_breakdown",
        "The sizing paper's study of each case: yearly money against the base case, use and "
        "emissions, per MW.",
        ("case",),
        (
            _CASE,
            TECHNOLOGY,
            _GROUP,
            amount("npv_per_mw", "The net present value."),
            number("electricity_sales", "More, or less, power sold."),
            number("imbalance_saved", "Fines avoided."),
            number("hydrogen_trade", "Hydrogen sold less hydrogen bought."),
            number("hydrogen_incentive", "Incentive received."),
            number("hydrogen_storage", "Storage paid, as a negative amount."),
            number("equipment", "Investment, replacements and upkeep as an annuity, as a negative amount."),
            amount("electrolyser_full_load_h", "Full-load hours a year.").or_null,
            amount("fuel_cell_full_load_h", "Full-load hours a year.").or_null,
            amount("battery_full_load_h", "Full-load hours of discharge a year.").or_null,
            share("lost_wind_share", "The share of the wind neither sold nor stored."),
            number("reliability_gain", "Reliability less that of the base case."),
            amount(
                "greenhouse_kg_per_mwh", "CO2-equivalent of equipment and bought hydrogen, per MWh delivered."
            ),
        ),
    ),
    Table(
        "sizing_conditions",
        "The sizing paper's conditions for high profit: each parameter's range among the cases above an NPV.",
        ("design", "npv_above_per_mw", "parameter"),
        (
            _GROUP,
            amount("npv_above_per_mw", "The threshold."),
            _PARAMETER,
            number("lowest", "The parameter's lowest value among those cases."),
            number("highest", "Its highest."),
            share("case_share", "The share of the technology's cases that they are."),
        ),
    ),
    Table(
        "sizing_technologies",
        "Hydrogen and the battery side by side, over the cases in which each pays.",
        ("technology", "quantity"),
        (
            TECHNOLOGY,
            text("quantity", "A column of sizing_breakdown."),
            number("p10", "The value that 90% of the cases exceed."),
            number("median", "The middle value."),
            number("p90", "The value that 10% exceed."),
        ),
    ),
)
