"""The tables of the day plan and the backtest. Hydrogen is on the higher heating value."""

from windh2_data.schema.columns import DAY, START, Column, Table, amount, count, number, share, switch, text
from windh2_data.schema.wind import SCENARIO
from windh2_data.settings.dispatch import POLICIES

POLICY = text("policy", f"One of {', '.join(POLICIES)}, or a user's policy.")
COMMITMENT = number("commitment_mw", "What is promised to the grid; negative is a purchase.")
_DEVICES = (
    amount("electrolyser_mw", "The electrolyser's rated power."),
    amount("fuel_cell_mw", "The fuel cell's rated power."),
    share("electrolyser_efficiency", "Hydrogen out per power in, on the higher heating value."),
    share("fuel_cell_efficiency", "Power out per hydrogen in, on the higher heating value."),
)
_STORES = (
    amount("hydrogen_tank_kg", "The hydrogen tank's size."),
    amount("battery_mw", "The battery's power."),
    amount("battery_mwh", "The battery's usable capacity."),
    share("battery_round_trip", "The battery's energy out per energy in."),
)
_BID_RULE = (
    share("reliability", "The reliability at which priced bids. Null where the prices decide.").or_null,
    share("offset_share", "The share of the discharge power that priced adds to every bid."),
    share(
        "base_reliability", "The reliability at which no_plant bids. Null where the prices decide."
    ).or_null,
)
FLOWS = (
    amount("wind_mw", "The farm's output."),
    COMMITMENT,
    amount("electrolyser_mw", "Power into the electrolyser."),
    amount("fuel_cell_mw", "Power out of the fuel cell."),
    amount("shortfall_mw", "The part of the commitment that is not delivered."),
    amount("surplus_mw", "Power beyond the commitment: what is sold of it, and what is curtailed."),
    amount("surplus_sold_mw", "The part of the surplus that is sold."),
    amount("hydrogen_made_mw", "Hydrogen out of the electrolyser."),
    amount("hydrogen_used_mw", "Hydrogen into the fuel cell."),
    amount("hydrogen_sold_mw", "Hydrogen that overflows the tank."),
    amount("hydrogen_bought_mw", "Hydrogen bought because the tank is empty."),
    number(
        "hydrogen_mwh", "The tank's level at the step's end. Unbounded under factor with the balance off."
    ),
    number("heat_made_mw", "Waste heat recovered."),
    amount("heat_dumped_mw", "Heat that is let go."),
    amount("heat_bought_mw", "Heat bought because the tank is empty."),
    number("heat_mwh", "The tank's level at the step's end. Unbounded under factor with the balance off."),
    number("export_mw", "At the meter, without ppa_mw; negative is import."),
    amount(
        "own_export_mw", "The part of the export that began as the farm's wind: it earns a subsidy or CfD."
    ),
    amount("curtailed_mw", "Wind that is not produced."),
    amount("battery_charge_mw", "Power into the battery."),
    amount("battery_discharge_mw", "Power out of the battery."),
    amount("battery_mwh", "The battery's charge at the step's end."),
    number("hydrogen_kg", "The hydrogen tank's level at the step's end."),
    amount("offtake_delivered_kg", "Hydrogen that the plant delivers to the customer in the step."),
    amount(
        "offtake_covered_kg", "Replacement hydrogen: what is due in the step, and must come from elsewhere."
    ),
    amount("heat_sold_mw", "Heat that is sold."),
    amount("ppa_mw", "Wind that a pay-as-produced PPA takes. It is no part of the commitment."),
)
INCOME = (
    number("energy_sales", "Income from power sold, less power bought."),
    number("subsidy", "Subsidy on power delivered."),
    number("imbalance", "Paid for shortfalls, as a negative amount."),
    number("hydrogen_sales", "Income from hydrogen sold."),
    number("hydrogen_storage", "Paid to store the hydrogen sold, as a negative amount."),
    number("hydrogen_purchases", "Paid for hydrogen, as a negative amount."),
    number("hydrogen_incentive", "Incentive on power into the electrolyser."),
    number("heat_purchases", "Paid for heat, as a negative amount."),
    number("tank_change", "The change in the hydrogen tank, at the selling price."),
    number("offtake_sales", "The contract's price on all that is due."),
    number("offtake_cover", "Paid for replacement hydrogen, as a negative amount."),
    number("heat_sales", "Income from heat sold."),
    number("import_fees", "Paid on power drawn, as a negative amount."),
    number("battery_wear", "The battery's wear, as a negative amount."),
    number("power_contract", "All that a CfD or a PPA pays. Negative if the farm pays."),
    number("hydrogen_premium", "The premium on hydrogen made."),
)
GAINS = (
    number("gain_spot", "Of the gain: all that passed the meter, at the price of electricity."),
    number("gain_imbalance", "Of the gain: what deviations from the commitment earned beyond that price."),
    number("gain_hydrogen", "Of the gain: hydrogen sold and its premium, less what was bought or replaced."),
    number("gain_heat", "Of the gain: heat sold, less heat bought."),
    number("gain_fees", "Of the gain: import fees."),
    number("gain_wear", "Of the gain: the battery's wear."),
    number("gain_subsidy", "Of the gain: the subsidy."),
    number("gain_power_contract", "Of the gain: what the CfD or the PPA pays."),
)
_MISSED = switch("missed", "Whether the shortfall exceeded the tolerance.")
_OFFTAKE_MISSED = switch(
    "offtake_missed", "Whether replacement hydrogen exceeded dispatch.tolerance_share of what was due."
)
_SHORTFALL = amount("shortfall_mwh", "Energy promised and not delivered.")
_OUTCOME = (
    number("profit", "The sum of the parts that follow."),
    *INCOME,
    _SHORTFALL,
    amount("hydrogen_bought_mwh", "Hydrogen bought."),
    amount("heat_bought_mwh", "Heat bought."),
    amount("offtake_delivered_kg", "Hydrogen that the plant delivered to the customer."),
    amount("offtake_covered_kg", "Replacement hydrogen: what had to come from elsewhere."),
    count("electrolyser_starts", "Times that the electrolyser went from off to on."),
    count("fuel_cell_starts", "Times that the fuel cell went from off to on."),
)
_STARTS = (
    amount("hydrogen_start_mwh", "The hydrogen tank at the day's start."),
    amount("heat_start_mwh", "The heat tank at the day's start."),
    amount("battery_start_mwh", "The battery at the day's start."),
)
_RADIUS = amount("radius_mwh", "The Wasserstein radius of the plan.")

TABLES = (
    Table(
        "plant_design",
        "Under `plant: recommended`: the design that is held until the site is sized again.",
        (),
        (
            *_DEVICES,
            Column("sized_until_utc", "The end of the history that it was sized on.", kind="time"),
            *(column.or_null for column in (*_STORES, *_BID_RULE)),
        ),
    ),
    Table(
        "dispatch_plant",
        "The plant that is planned and replayed, with its defaults filled in.",
        (),
        (
            *_DEVICES,
            amount("capacity_mw", "The farm's rated power."),
            amount("export_limit_mw", "The most that may be committed."),
            share("exchanger_efficiency", "The share of waste heat that is recovered."),
            amount("temperature_rise_k", "How far the devices are kept above their surroundings."),
            amount("heat_loss_per_k", "Standing heat loss per K, as a share of the devices' power."),
            amount("heat_load_mw", "Heat supplied to others."),
            amount("hydrogen_tank_mwh", "The hydrogen tank's size."),
            amount("heat_tank_mwh", "The heat tank's size."),
            amount("hydrogen_target_mwh", "The hydrogen level at which a day should end."),
            amount("heat_target_mwh", "The heat level at which a day should end."),
            switch("hydrogen_supply", "Whether hydrogen can be bought."),
            *_STORES,
            amount("battery_wear_per_mwh", "The cost of each MWh that the battery discharges."),
            amount("import_limit_mw", "The most that may be bought."),
            *_BID_RULE,
            switch(
                "supplies_offtake", "False if there is no contract, or the recommended plant declines it."
            ),
            share(
                "electrolyser_minimum_load", "The share of its power below which the electrolyser stays off."
            ),
            text(
                "electrolyser_part_load",
                "JSON: pairs of a share of its power and a factor on its efficiency.",
            ),
            share(
                "electrolyser_degradation_per_year", "The share of its efficiency that it loses each year."
            ),
            share("electrolyser_degradation_per_1000_h", "The share that it loses in 1,000 running hours."),
            amount(
                "electrolyser_stack_life_h", "Running hours until its stack is renewed. Null if never."
            ).or_null,
            share(
                "fuel_cell_degradation_per_year", "The share of the fuel cell's efficiency lost each year."
            ),
        ),
    ),
    Table(
        "dispatch_plan",
        "What to commit in each step of each planned day.",
        ("day", "start_utc"),
        (
            DAY,
            START,
            amount("forecast_mw", "The day-ahead forecast."),
            COMMITMENT,
            amount("wind_p05_mw", "The lower edge of the scenarios' 90% band."),
            amount("wind_p95_mw", "The upper edge of the scenarios' 90% band."),
            number(
                "expected_price_per_mwh", "The expected spot, at which the step's curve gives the commitment."
            ),
        ),
    ),
    Table(
        "dispatch_bids",
        "The bid curves of each planned day. A quantity holds from its price up to the next. Below the "
        "first, nothing is sold.",
        ("day", "start_utc", "price_per_mwh"),
        (
            DAY,
            START,
            number("price_per_mwh", "The spot price from which the quantity holds."),
            number("quantity_mw", "What is sold; negative is a purchase."),
        ),
    ),
    Table(
        "dispatch_steps",
        "How the plant runs under the plan, in each scenario.",
        ("day", "scenario", "start_utc"),
        (DAY, SCENARIO, START, *FLOWS),
        intermediate=True,
    ),
    Table(
        "dispatch_summary",
        "Each planned day in one row.",
        ("day",),
        (
            DAY,
            number(
                "availability_factor", "Commitment over forecast, for the day. Null if the forecast is 0."
            ).or_null,
            share("deviation_share", "The smallest share that meets the tracking limit."),
            number(
                "cost", "What the plan minimises. Under per_step, the units' cost less the expected profit."
            ),
            number("hydrogen_change_mwh", "The mean change of the hydrogen tank over the day."),
            number("heat_change_mwh", "The mean change of the heat tank over the day."),
            text("method", "factor, or the policy that made a per-step plan."),
            number("commitment_mwh", "The day's committed energy."),
            amount("forecast_mwh", "The day's forecast energy."),
            number("expected_profit", "The mean profit over the scenarios."),
            number("units_cost", "What the grid's units cost to run. Null with no grid.").or_null,
            _RADIUS,
            amount("risk_shortfall_mwh", "CVaR of the day's shortfall, plus the radius's margin."),
            amount("tolerance_mwh", "The shortfall above which the day is missed."),
            amount(
                "hydrogen_make_up_mwh",
                "Hydrogen to buy to end at the target: robust if balanced, else the mean.",
            ),
            amount("heat_make_up_mwh", "Heat to buy to end at the target, in the same way."),
            *_STARTS,
            amount("hydrogen_bought_mwh", "Hydrogen bought during the day, on average over the scenarios."),
            amount("heat_bought_mwh", "Heat bought during the day, on average over the scenarios."),
            amount("offtake_covered_kg", "Replacement hydrogen, on average over the scenarios."),
            text("binding_limits", "The limits that the plan presses against.").or_null,
        ),
    ),
    Table(
        "dispatch_units",
        "The schedule of the grid's units, as the AC power flow finds it.",
        ("day", "start_utc", "unit"),
        (
            DAY,
            START,
            count("unit", "The unit's row in the case, from 1."),
            count("bus", "The number of its bus."),
            number("output_mw", "Active power."),
            number("reactive_mvar", "Reactive power."),
            number("cost", "Its cost over the step."),
        ),
    ),
    Table(
        "grid_check",
        "The AC power flow of the final schedule.",
        ("day", "start_utc"),
        (
            DAY,
            START,
            amount("max_loading", "The loading of the most loaded line; 1 is at its rating."),
            amount("min_voltage_pu", "The lowest bus voltage."),
            amount("max_voltage_pu", "The highest bus voltage."),
            amount("voltage_excess_pu", "The farthest that any bus is outside its limits."),
            text("most_loaded_line", "The two buses of that line. Null if no line is rated.").or_null,
            amount("load_factor", "The factor on the case's loads."),
            number("load_mw", "The grid's load."),
            number("losses_mw", "The losses in lines and shunts."),
            number("units_cost", "What the units cost over the step."),
        ),
    ),
    Table(
        "backtest_steps",
        "Each policy's past bids, cleared at the real spot and run on the wind that came.",
        ("policy", "start_utc"),
        (
            POLICY,
            DAY,
            START,
            *FLOWS,
            number("planned_mw", "The bid at the expected spot; commitment_mw is what cleared."),
        ),
        intermediate=True,
    ),
    Table(
        "track_record",
        "The part of backtest_days that plans learn from: the policy that plans, its rivals under best, "
        "and no_plant.",
        ("policy", "day"),
        (POLICY, DAY, number("profit", "What the day earned."), _SHORTFALL, _MISSED, _OFFTAKE_MISSED),
    ),
    Table(
        "backtest_days",
        "Each replayed day of each policy.",
        ("policy", "day"),
        (
            POLICY,
            DAY,
            _MISSED,
            *_OUTCOME,
            *_STARTS,
            amount("caution", "The risk margin that the policy had learnt by the day's gate closure."),
            _RADIUS,
            text(
                "plan_key", "For a policy that solves a linear program, a hash of its plan's inputs."
            ).or_null,
            _OFFTAKE_MISSED,
            text("made_by", "The policy whose bid it was, which under best changes by the day."),
        ),
    ),
    Table(
        "backtest_summary",
        "The backtest by policy.",
        ("policy",),
        (
            POLICY,
            count("days", "Days replayed."),
            count("days_skipped", "Days after the training that lack wind, forecast or prices."),
            count("days_missed", "Days whose shortfall exceeded the tolerance."),
            share("missed_share", "The share of the replayed days that were missed."),
            number("ceiling_share", "Profit over that of perfect. Null if perfect earns nothing.").or_null,
            switch(
                "best",
                "Whether it earned most among the real policies that kept to any limit on missed days.",
            ),
            switch("in_sample", "Whether the plant was sized on these same days."),
            share(
                "miss_limit",
                "The share of days that may be missed. Null on a market, unless a tolerance is set.",
            ).or_null,
            number("gain", "Profit over that of no_plant."),
            number(
                "gain_share", "The gain over what the plant adds to perfect. Null if it adds nothing."
            ).or_null,
            number(
                "perfect_forecast_gain",
                "What priced would earn beyond it with a perfect forecast of the wind alone.",
            ),
            *GAINS,
            number("worst_days_profit", "The mean profit of the worst 5% of days."),
            count("days_offtake_missed", "Days whose replacement hydrogen exceeded the tolerance."),
            share(
                "hourly_matching_share",
                "The share of the electrolyser's energy that meets hourly RFNBO temporal correlation.",
            ).or_null,
            share(
                "monthly_matching_share",
                "The share that meets monthly temporal correlation. Both are null if it never ran.",
            ).or_null,
            *_OUTCOME,
        ),
    ),
)
