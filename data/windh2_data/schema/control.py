"""The tables of the control stage."""

from dataclasses import replace

from windh2_data.schema.columns import START, Column, Table, amount, count, number, share, switch, text

PRESET = text("preset", "The rule and the plant.", "paper", "physical", "recommended")
"""Of the control paper's plant, which is all that a trace or an experiment can drive."""
_ANY_PRESET = replace(PRESET, choices=(*PRESET.choices, "site", "site_priority"))
_EXPERIMENT = text(
    "experiment", "The site's history, or one of the paper's two.", "history", "upper", "lower"
)
SIMULATED = (
    number("time_s", "The start of the row, from the start of the run."),
    Column(
        "priority",
        "In the row's last step: 1 grid first, 2 normal, 3 tanks first. Null for site.",
        1,
        3,
        "integer",
    ).or_null,
    Column("flag1", "1 if the fuel cell is fed in the row's last step.", 0, 1, "integer"),
    Column(
        "flag2", "In the row's last step: -1 asks the grid for power, 1 offers it some.", -1, 1, "integer"
    ),
    amount("electrolyser_mw", "Mean power into the electrolyser."),
    amount("fuel_cell_mw", "Mean power out of the fuel cell."),
    amount("stack_v", "Mean voltage of a stack."),
    amount("methanol_feed_mol", "Of each gas to the methanol plant, or of hydrogen to the customer."),
    amount("vented_hydrogen_mol", "Let out of a full tank."),
    share("hydrogen_soc_end", "The hydrogen tank's state of charge at the row's end."),
    share(
        "oxygen_soc_end", "The oxygen tank's. Oxygen is null under the site presets, which store none."
    ).or_null,
    share("soc_end", "The mean of the tanks."),
)
_RESULTS = (
    amount("set_point_mol_per_s", "The methanol plant's feed of each gas."),
    share(
        "methanol_availability",
        "The share of time with methanol at its set-point, on the plant's own hydrogen. Null with none due.",
    ).or_null,
    amount("methanol_t", "Methanol made, over the whole run."),
    share("hydrogen_vented_share", "Of the hydrogen made."),
    amount("oxygen_bought_t", "Oxygen bought."),
    share("demand_met_share", "The share of time with the load and the schedule met."),
)


def _of_site_presets(*columns: Column) -> list[Column]:
    return [replace(own.or_null, description=f"Site presets: {own.description}") for own in columns]


_SITE_STEPS = _of_site_presets(
    number("export_mw", "mean power at the meter. Negative is import."),
    amount("curtailed_mw", "mean wind that was not used."),
    amount("standby_mw", "mean power into the electrolyser while it starts or is kept warm."),
    amount("battery_charge_mw", "mean power into the battery."),
    amount("battery_discharge_mw", "mean power out of it."),
    amount("battery_mwh", "in the battery at the row's end."),
    amount("hydrogen_pa", "the tank's pressure at the row's end."),
    amount("sold_hydrogen_mol", "sold, as the tank was full."),
    amount("bought_hydrogen_mol", "bought for the fuel cell."),
    amount("offtake_covered_kg", "due to the customer, and not supplied by the plant."),
)
_SITE_RESULTS = _of_site_presets(
    text("policy", "the policy whose positions were held."),
    amount("reading_s", "the length of the wind readings that drove the run."),
    number("profit", "settled as the backtest is, with cover charged for every kg short."),
    amount("imbalance_mwh", "shortfall and surplus against the position, each net over a time step."),
    number("imbalance_cost", "what that cost, against trading it at spot or at the firm price."),
    amount("offtake_covered_kg", "due to the customer, and not supplied by the plant."),
    count("methanol_stops", "times that the customer's supply stopped."),
    count("electrolyser_cold_starts", "starts that began with a cold electrolyser."),
    amount("standby_mwh", "drawn to start the electrolyser and to keep it warm."),
    number("backtest_profit", "the backtest's, for that policy over the same days."),
    amount("backtest_imbalance_mwh", "likewise."),
    number("backtest_imbalance_cost", "likewise."),
    amount("backtest_offtake_covered_kg", "likewise."),
    count("backtest_electrolyser_starts", "likewise."),
)

TABLES = (
    Table(
        "control_steps",
        "The controller's trace, a row per control.trace_s.",
        ("preset", "experiment", "time_s"),
        (
            _ANY_PRESET,
            *SIMULATED,
            _EXPERIMENT,
            START.or_null,
            amount("wind_mw", "Mean wind power."),
            amount("load_mw", "Mean local load."),
            number("schedule_mw", "Mean power promised to the grid. Negative is a purchase."),
            amount("hydrogen_made_mol", "Out of the electrolyser, with half as much oxygen."),
            number("fuel_cell_hydrogen_mol", "Fed to the fuel cell, less what came back."),
            number("fuel_cell_oxygen_mol", "The same for oxygen.").or_null,
            amount("bought_oxygen_mol", "Oxygen bought.").or_null,
            amount("vented_oxygen_mol", "Let out of a full tank.").or_null,
            amount("hydrogen_mol", "In the tank at the row's end."),
            amount("oxygen_mol", "In the tank at the row's end.").or_null,
            *_SITE_STEPS,
        ),
        intermediate=True,
    ),
    Table(
        "control_summary",
        "Each rule over the whole run, from exact totals.",
        ("preset", "experiment"),
        (
            _ANY_PRESET,
            _EXPERIMENT,
            *_RESULTS,
            amount("hours", "Simulated."),
            amount("bridged_hours", "Of those, the hours whose wind or load was interpolated."),
            amount("left_out_hours", "In gaps too long to bridge, or in days that the backtest skipped."),
            amount(
                "co2_avoided_t", "Against methanol from coal alone, at most. Null for the site presets."
            ).or_null,
            amount("hydrogen_made_t", "Out of the electrolyser."),
            amount("asked_of_grid_mwh", "While flag2 is -1. For the site presets, net over each time step."),
            amount("offered_to_grid_mwh", "While flag2 is 1, likewise."),
            count("electrolyser_starts", "Times that it went from off to on."),
            count("fuel_cell_starts", "Times that it went from off to on."),
            share(
                "methanol_turn_down_share",
                "The share of steps in which methanol turned down to the scarcer gas.",
            ).or_null,
            share(
                "electrolyser_trip_share", "The share of steps in which full tanks tripped the electrolyser."
            ),
            share(
                "fuel_cell_cut_share",
                "The share of steps in which the fuel cell's feed was cut. Null for the site presets.",
            ).or_null,
            share("venting_share", "The share of steps in which a tank vented."),
            amount("electrolyser_mw", "The rating of the electrolyser that was run.").or_null,
            *_SITE_RESULTS,
        ),
    ),
    Table(
        "control_sweep",
        "The paper's plant over set-points and tank sizes, with tanks that start as the history leaves them.",
        ("tank_scale", "set_point_mol_per_s"),
        (
            amount("tank_scale", "The multiple of the plant's own tanks."),
            amount("hydrogen_tank_m3", "The hydrogen tank."),
            amount("oxygen_tank_m3", "The oxygen tank."),
            *_RESULTS,
            switch(
                "best_at_95",
                "Whether it makes most methanol at 95% availability, on the smallest tanks that do.",
            ),
            switch("best_at_99", "The same at 99%."),
        ),
    ),
    Table(
        "polarisation_curve",
        "One fuel cell's steady voltage.",
        ("hydrogen_atm", "oxygen_atm", "current_a"),
        (
            amount("current_a", "Through the cell's 50 cm²."),
            amount("hydrogen_atm", "At the anode."),
            amount("oxygen_atm", "At the cathode."),
            amount("nernst_v", "The reversible voltage."),
            amount("activation_v", "The activation loss."),
            amount("ohmic_v", "The ohmic loss."),
            amount("concentration_v", "The concentration loss."),
            amount("cell_v", "What is left."),
        ),
    ),
)
