"""The tables of the sizing stage. Money is real, and hydrogen is on the lower heating value."""

from windh2_data.schema.columns import Column, Table, amount, count, number, share, switch, text
from windh2_data.schema.wind import CALENDAR_YEAR, CASE_WEIGHT, OUTLOOK_CASE, SPOT_SPREAD
from windh2_data.settings.sizing import PAPER_BOUNDS, SITE_BOUNDS

TECHNOLOGY = text("technology", "The kind of storage.", "hydrogen", "battery")
_PLANT = text("technology", "The technologies that the design may use.", "hydrogen", "battery", "combined")
_YEAR = count("year", "Years since the first payment of CAPEX.")
_CASH_YEAR = count("calendar_year", "The calendar year at whose end the cash falls.")
_CASH_FLOW = (
    text("item", "What is paid or earned."),
    number("amount", "The cash flow. Negative if paid."),
    _CASH_YEAR,
)
_SIDES = ("below", "above", "never", "always")
_CASE = text("case", "The case's name.")
_PARAMETER = text("parameter", "The uncertain parameter.", *PAPER_BOUNDS)
_RELIABILITY = share("reliability", "The chance that the wind covers the bid's wind part.")
_DESIGN = (
    amount("electrolyser_mw", "The electrolyser's rated power."),
    amount("fuel_cell_mw", "The fuel cell's rated power."),
    amount("battery_mwh", "The battery's nameplate capacity."),
    _RELIABILITY,
    share("offset_share", "The share of the discharge power that is added to every bid."),
)
_BATTERY_POWER = amount("battery_mw", "The battery's rated power.")
_TANK = amount("hydrogen_tank_kg", "The hydrogen tank's capacity.")
_NPV = number("npv", "Net present value (NPV) against the same farm with no storage.")
_NPV_P10 = number("npv_p10", "The NPV that 90% of draws of the prices, wind and costs exceed.")
_NPV_P90 = number("npv_p90", "The NPV that 10% of draws of the prices, wind and costs exceed.")
_LOSS_CHANCE = share("loss_chance", "The share of draws with an NPV below 0.")
_IRR = number("irr", "The project's internal rate of return (IRR): real, and after tax.").or_null
_PAYBACK_YEARS = amount("payback_years", "Simple payback: until undiscounted cash flows add up to 0.").or_null
_CAPEX = amount("investment", "The initial CAPEX, before any grant.")
_RECOMMENDED = switch("recommended", "True for the one best design that has all the sizes which you fixed.")
_YEARLY_GAIN = number("yearly_gain", "The mean yearly profit beyond the farm alone, before OPEX and ageing.")
OPTIMUM = (
    _RELIABILITY,
    amount("fuel_cell_kw_per_mw", "The optimal fuel cell rating, per MW of farm.").or_null,
    amount("electrolyser_kw_per_mw", "The optimal electrolyser rating, per MW of farm.").or_null,
    amount("battery_kwh_per_mw", "The optimal battery capacity, per MW of farm.").or_null,
    amount("npv_per_mw", "The net present value per MW of farm; 0 where nothing pays."),
    share("base_reliability", "The best reliability with no storage."),
    amount("wind_sold_mwh_per_mw", "Wind energy delivered a year, per MW of farm."),
    amount("discharge_mwh_per_mw", "Energy out of the fuel cell or battery a year, per MW of farm."),
    amount("charge_mwh_per_mw", "Energy into the electrolyser or battery a year, per MW of farm."),
    amount("shortfall_mwh_per_mw", "Energy bid and not delivered a year, per MW of farm."),
    amount("battery_life_years", "How long the battery lasts.").or_null,
)
_SOBOL_INDICES = (
    number("first_order", "The first-order Sobol index: the share of variance due to it alone.").or_null,
    number("first_order_low", "The lower end of first_order's 95% confidence interval.").or_null,
    number("first_order_high", "The upper end of first_order's 95% confidence interval.").or_null,
    amount("total", "The total Sobol index: the share of variance with all its interactions.").or_null,
    number("total_low", "The lower end of total's 95% confidence interval.").or_null,
    amount("total_high", "The upper end of total's 95% confidence interval.").or_null,
)
_DRAWS = [Column(name, f"The draw of sizing.{name}.", *ends).or_null for name, ends in PAPER_BOUNDS.items()]
_LEADING_DEVICE = text(
    "design", "The device that leads the design.", "electrolyser", "fuel_cell", "battery", "nothing"
)

TABLES = (
    Table(
        "sizing_designs",
        "The paper's distribution method: the best design of each random draw of the uncertain parameters.",
        ("case",),
        (
            _CASE,
            TECHNOLOGY,
            *_DRAWS,
            *OPTIMUM,
            amount("lost_wind_mwh_per_mw", "Wind energy neither sold nor stored a year, per MW of farm."),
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
            *_SOBOL_INDICES,
            text("note", "Why there is no index, or why it is 0.").or_null,
        ),
    ),
    Table(
        "sizing_optima",
        "Each search's optimum. sizing_recommendation adds the replays that say how far to trust it.",
        ("technology", "outcome"),
        (
            _PLANT,
            text(
                "outcome",
                "best is the optimum. If that is to build nothing, nearest came nearest to paying.",
                "best",
                "nearest",
            ),
            *(column.or_null if column is _RELIABILITY else column for column in _DESIGN),
            _BATTERY_POWER,
            _TANK,
            share(
                "base_reliability",
                "The best reliability with no storage. Both are null where prices decide them.",
            ).or_null,
            _RECOMMENDED,
            _NPV,
            _NPV_P10,
            _NPV_P90,
            _LOSS_CHANCE,
            _IRR,
            _PAYBACK_YEARS,
            _CAPEX,
            _YEARLY_GAIN,
        ),
    ),
    Table(
        "sizing_recommendation",
        "What to build, from a replay of the site's history. Building nothing has zero sizes and NPVs.",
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
            _CAPEX,
            _BATTERY_POWER,
            amount("battery_life_years", "How long the battery lasts.").or_null,
            number("levelised_cost", "LCOH per kg made; for a battery alone, LCOS per MWh out.").or_null,
            amount("break_even", "The hydrogen price per kg, or battery CAPEX per kWh, for NPV 0.").or_null,
            text("undefined", "Why each null figure is null.").or_null,
            number("npv_fitted_months", "Mean in-sample NPV of designs sized on alternate months.").or_null,
            number("npv_other_months", "Mean out-of-sample NPV, after sizing on alternate months.").or_null,
            share("base_reliability", "The best reliability with no storage."),
            switch("optimised", "False if the user fixed the design."),
            text("at_bounds", "The settings whose bound the optimum has reached.").or_null,
            amount("history_years", "The hours replayed, in years."),
            number("distribution_npv", "The NPV by the paper's distribution method.").or_null,
            amount("distribution_electrolyser_mw", "The distribution method's electrolyser rating.").or_null,
            amount("distribution_fuel_cell_mw", "The distribution method's fuel cell rating.").or_null,
            amount("distribution_battery_mwh", "The distribution method's battery capacity.").or_null,
            text("distribution_note", "Why the distribution method and the replay differ.").or_null,
            text("money", "Real: in today's prices, discounted at a real rate.", "real"),
            _RECOMMENDED,
            _TANK,
            _YEARLY_GAIN,
            number("backtest_days_gain", "The replayed gain, summed over the days of the backtest."),
            number("npv_perfect", "The NPV of this design with perfect foresight of wind and spot."),
            number("equity_irr", "The equity IRR: real, and after debt and tax.").or_null,
            number("lowest_dscr", "The lowest yearly debt service coverage ratio (DSCR).").or_null,
            number("power_cost_per_mwh", "What the electrolyser's power cost, or forwent in sales.").or_null,
            share("spilled_share", "The share of the wind that is curtailed: neither delivered nor stored."),
            share("base_spilled_share", "The share of the wind that is curtailed with nothing built."),
            amount("hydrogen_made_kg", "Hydrogen made in a mean year, before ageing."),
            amount("stack_life_years", "How long the electrolyser's stack lasts.").or_null,
            text(
                "break_even_of",
                "What break_even is. Under a contract it is the contract's price.",
                "hydrogen_price",
                "battery_cost",
            ),
            text("loses", "On which side of break_even the design loses.", *_SIDES),
            switch(
                "base_follows_prices",
                "True if each time step's prices give the reliability, whose mean is shown.",
            ),
            text("history_note", "Why the history may be unlike the years to come.").or_null,
            number("history_yearly_gain", "The yearly gain on the history, with the settings as they stand."),
            number("history_spot_per_mwh", "The history's mean price of power."),
            amount("break_even_spot_per_mwh", "The mean price of power, in every year, for NPV 0.").or_null,
            text("loses_at_spot", "On which side of break_even_spot_per_mwh the design loses.", *_SIDES),
            number(
                "lowest_dscr_after_reserve", "The lowest DSCR before tax, after a reserve for replacements."
            ).or_null,
        ),
    ),
    Table(
        "sizing_cases",
        "Each design's NPV in each case of the price outlook. With no outlook, the one case is history.",
        ("technology", "case"),
        (_PLANT, OUTLOOK_CASE, CASE_WEIGHT, _NPV),
    ),
    Table(
        "sizing_projection",
        "Each design's years of operation in each case, as replayed: with new devices, and before any trend.",
        ("technology", "case", "calendar_year"),
        (
            _PLANT,
            OUTLOOK_CASE,
            CALENDAR_YEAR,
            number("spot_mean_per_mwh", "The year's mean price of power."),
            SPOT_SPREAD,
            number("wind_capture_rate", "The wind-weighted mean price over the mean price.").or_null,
            number("gain", "The year's profit beyond the farm alone, before OPEX and ageing."),
            amount("hydrogen_made_kg", "The hydrogen made."),
            amount("electrolyser_mwh", "The energy that the electrolyser uses."),
            amount("electrolyser_full_load_h", "The electrolyser's full-load hours.").or_null,
            amount("battery_discharge_mwh", "The energy that the battery discharges."),
            amount("battery_full_load_h", "The battery's full-load hours of discharge.").or_null,
        ),
    ),
    Table(
        "sizing_cash_flows",
        "Each design's cash flows against the farm alone: the cases' mean, undiscounted, with no subtotals.",
        ("technology", "year", "item"),
        (_PLANT, _YEAR, *_CASH_FLOW),
    ),
    Table(
        "sizing_case_cash_flows",
        "Each design's cash flows in each case of the price outlook. sizing_cash_flows is their mean.",
        ("technology", "case", "year", "item"),
        (_PLANT, OUTLOOK_CASE, _YEAR, *_CASH_FLOW),
    ),
    Table(
        "sizing_financing",
        "Each design's debt service and cash flow to equity, in today's money.",
        ("technology", "year"),
        (
            _PLANT,
            _YEAR,
            number("project_cash", "The sum of the year's cash flows, after tax and before any debt."),
            number("depreciation", "What is written off against tax."),
            number("loan", "The amount borrowed."),
            number("interest", "The interest paid on the loan."),
            number("repayment", "The principal repaid, which includes the interest during construction."),
            number("tax_saved", "The tax saved by deducting the interest."),
            number("equity_cash", "The cash flow to equity. Negative if the owners pay."),
            number("dscr", "The DSCR: the gain less OPEX and tax, over interest and repayment.").or_null,
            _CASH_YEAR,
            number("reserve", "An even saving for replacements. It counts in dscr_after_reserve alone."),
            number("dscr_after_reserve", "The DSCR on the cash before tax, less the reserve.").or_null,
        ),
    ),
    Table(
        "sizing_hydrogen_cost",
        "Each design's levelised cost of hydrogen (LCOH), by item. The items add up to levelised_cost.",
        ("technology", "item"),
        (_PLANT, text("item", "What is paid for."), number("cost_per_kg", "The item's share of LCOH.")),
    ),
    Table(
        "design_sensitivity",
        "How much of the variance of the recommended design's NPV each uncertain input explains.",
        ("parameter",),
        (
            text(
                "parameter",
                "The setting under sizing, or the outlook's case.",
                *PAPER_BOUNDS,
                *SITE_BOUNDS,
                "case",
            ),
            *_SOBOL_INDICES,
        ),
    ),
    Table(
        "sizing_assumptions",
        "Every price, cost, life and term that the recommendation rests on.",
        ("parameter",),
        (
            text("parameter", "The assumption's name, as in design_sensitivity."),
            text("setting", "The setting that gives the assumption."),
            text("meaning", "What the assumption is, in words."),
            number("value", "The value that the NPV is for."),
            number("lowest", "The lower end of the range from which the value is drawn."),
            number("highest", "The upper end of the range from which the value is drawn."),
            text("unit", "The unit of value, lowest and highest."),
            text("source", "Where the value comes from."),
            count("place", "The row's position in the list."),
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
        "The recommended design's NPV at each draw of the prices, wind and costs.",
        ("technology", "draw"),
        (_PLANT, count("draw", "The draw's number, from 1."), _NPV),
        intermediate=True,
    ),
    Table(
        "sizing_years",
        "The recommended design's NPV if every year were this one. Needs two years of 300 days each.",
        ("technology", "calendar_year"),
        (_PLANT, count("calendar_year", "The year, in market time."), _NPV),
    ),
    Table(
        "sizing_breakdown",
        "The sizing paper's study of each case, per MW: yearly money against the base case, use, emissions.",
        ("case",),
        (
            _CASE,
            TECHNOLOGY,
            _LEADING_DEVICE,
            amount("npv_per_mw", "The net present value."),
            number("electricity_sales", "The change in revenue from electricity."),
            number("imbalance_saved", "Imbalance penalties avoided."),
            number("hydrogen_trade", "Hydrogen sold less hydrogen bought."),
            number("hydrogen_incentive", "The hydrogen incentive received."),
            number("hydrogen_storage", "The cost of hydrogen storage, as a negative amount."),
            number("equipment", "CAPEX, replacements and OPEX as an annuity, as a negative amount."),
            amount("electrolyser_full_load_h", "The electrolyser's full-load hours a year.").or_null,
            amount("fuel_cell_full_load_h", "The fuel cell's full-load hours a year.").or_null,
            amount("battery_full_load_h", "The battery's full-load hours of discharge a year.").or_null,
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
            _LEADING_DEVICE,
            amount("npv_above_per_mw", "The NPV per MW of farm that the cases exceed."),
            _PARAMETER,
            number("lowest", "The parameter's lowest value among the cases above the threshold."),
            number("highest", "The parameter's highest value among the cases above the threshold."),
            share("case_share", "The share of the technology's cases that this row describes."),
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
            number("median", "The median over the cases."),
            number("p90", "The value that 10% of the cases exceed."),
        ),
    ),
)
