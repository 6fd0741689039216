"""The tables of the control stage."""

from dataclasses import replace

from windh2_data.schema.columns import START, Column, Table, amount, count, number, share, switch, text

PRESET = text("preset", "The control rule and the plant that it runs.", "paper", "physical", "recommended")
"""The presets of the control paper's plant, which are the only ones that a trace or an experiment can run."""
_ANY_PRESET = replace(PRESET, choices=(*PRESET.choices, "site", "site_priority"))
_EXPERIMENT = text(
    "experiment", "The site's history, or a control paper's experiment.", "history", "upper", "lower"
)
SIMULATED = (
    number("time_s", "The row's start, in seconds from the start of the run."),
    Column(
        "priority",
        "In the row's last step: 1 grid first, 2 normal, 3 tanks first. Null for site.",
        1,
        3,
        "integer",
    ).or_null,
    Column("flag1", "1 if the fuel cell is fed in the row's last step, else 0.", 0, 1, "integer"),
    Column(
        "flag2", "In the row's last step: -1 asks the grid for power, 1 offers it some.", -1, 1, "integer"
    ),
    amount("electrolyser_mw", "Mean power into the electrolyser."),
    amount("fuel_cell_mw", "Mean power out of the fuel cell."),
    amount("stack_v", "Mean voltage of a fuel cell stack."),
    amount("methanol_feed_mol", "Feed of each gas to the methanol plant, or of hydrogen to the offtaker."),
    amount("vented_hydrogen_mol", "Hydrogen vented from a full tank."),
    share("hydrogen_soc_end", "The hydrogen tank's state of charge at the row's end."),
    share("oxygen_soc_end", "The oxygen tank's final state of charge. Null for site presets.").or_null,
    share("soc_end", "The mean of the tanks' states of charge at the row's end."),
)
_RESULTS = (
    amount("set_point_mol_per_s", "The methanol plant's feed of each gas."),
    share(
        "methanol_availability",
        "The share of time at the set-point without replacement hydrogen. Null if none is due.",
    ).or_null,
    amount("methanol_t", "Methanol made, over the whole run."),
    share("hydrogen_vented_share", "The share of the hydrogen made that is vented."),
    amount("oxygen_bought_t", "Oxygen bought."),
    share("demand_met_share", "The share of time with the load and the schedule met."),
)


def _site_preset_columns(*columns: Column) -> list[Column]:
    """Mark columns as filled only by the site presets, and null for the others."""
    return [replace(column.or_null, description=f"Site presets: {column.description}") for column in columns]


_SITE_STEPS = _site_preset_columns(
    number("export_mw", "mean power at the meter, without ppa_mw. Negative is import."),
    amount("ppa_mw", "mean wind power that a pay-as-produced PPA took."),
    amount("curtailed_mw", "mean wind power that was curtailed."),
    amount("standby_mw", "mean power into the electrolyser while it starts or is kept warm."),
    amount("battery_charge_mw", "mean power into the battery."),
    amount("battery_discharge_mw", "mean power out of the battery."),
    amount("battery_mwh", "energy in the battery at the row's end."),
    amount("hydrogen_pa", "the tank's pressure at the row's end."),
    amount("sold_hydrogen_mol", "hydrogen sold because the tank was full."),
    amount("bought_hydrogen_mol", "hydrogen bought for the fuel cell."),
    amount("offtake_covered_kg", "replacement hydrogen: due to the offtaker, and not supplied by the plant."),
)
_SITE_RESULTS = _site_preset_columns(
    text("policy", "the policy whose positions were held."),
    amount("reading_s", "the length of the wind readings that drove the run."),
    number("profit", "profit settled as in the backtest, with replacement hydrogen for every kg short."),
    amount("imbalance_mwh", "shortfall and surplus against the position, each net over a time step."),
    number("imbalance_cost", "the cost of imbalance, against trading it at spot or at the firm price."),
    amount("offtake_covered_kg", "replacement hydrogen: due to the offtaker, and not supplied by the plant."),
    count("methanol_stops", "times that the offtaker's supply stopped."),
    count("electrolyser_cold_starts", "starts that began with a cold electrolyser."),
    amount("standby_mwh", "energy drawn to start the electrolyser and to keep it warm."),
    number("backtest_profit", "the backtest's profit, for the same policy and days."),
    amount("backtest_imbalance_mwh", "the backtest's imbalance, for the same policy and days."),
    number("backtest_imbalance_cost", "the backtest's imbalance cost, for the same policy and days."),
    amount("backtest_offtake_covered_kg", "the backtest's replacement hydrogen, same policy and days."),
    count("backtest_electrolyser_starts", "the backtest's electrolyser starts, same policy and days."),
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
            amount("hydrogen_made_mol", "Hydrogen made by the electrolyser, with half as much oxygen."),
            number("fuel_cell_hydrogen_mol", "Hydrogen fed to the fuel cell, less what came back."),
            number("fuel_cell_oxygen_mol", "Oxygen fed to the fuel cell, less what came back.").or_null,
            amount("bought_oxygen_mol", "Oxygen bought.").or_null,
            amount("vented_oxygen_mol", "Oxygen vented from a full tank.").or_null,
            amount("hydrogen_mol", "Hydrogen in the tank at the row's end."),
            amount("oxygen_mol", "Oxygen in the tank at the row's end.").or_null,
            *_SITE_STEPS,
        ),
        intermediate=True,
    ),
    Table(
        "control_summary",
        "Each control preset's totals over the whole run.",
        ("preset", "experiment"),
        (
            _ANY_PRESET,
            _EXPERIMENT,
            *_RESULTS,
            amount("hours", "The hours simulated."),
            amount("bridged_hours", "The simulated hours whose wind or load was interpolated."),
            amount("left_out_hours", "Hours in gaps too long to fill, or in days the backtest skipped."),
            amount("co2_avoided_t", "The most CO2 avoided against coal. Null for site presets.").or_null,
            amount("hydrogen_made_t", "Hydrogen made by the electrolyser."),
            amount("asked_of_grid_mwh", "Deficit while flag2 is -1. For site presets, net per time step."),
            amount("offered_to_grid_mwh", "Surplus while flag2 is 1. For site presets, net per time step."),
            count("electrolyser_starts", "Times that the electrolyser went from off to on."),
            count("fuel_cell_starts", "Times that the fuel cell went from off to on."),
            share(
                "methanol_turn_down_share",
                "The share of steps in which methanol turned down to the scarcer gas.",
            ).or_null,
            share("electrolyser_trip_share", "The share of steps where full tanks tripped the electrolyser."),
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
            amount("tank_scale", "The tanks' size, as a multiple of the preset's."),
            amount("hydrogen_tank_m3", "The hydrogen tank's volume."),
            amount("oxygen_tank_m3", "The oxygen tank's volume."),
            *_RESULTS,
            switch(
                "best_at_95",
                "Whether it makes most methanol at 95% availability, on the smallest tanks that do.",
            ),
            switch("best_at_99", "As best_at_95, for 99% availability."),
        ),
    ),
    Table(
        "polarisation_curve",
        "The steady-state voltage of one cell of the fuel cell, by current and gas pressure.",
        ("hydrogen_atm", "oxygen_atm", "current_a"),
        (
            amount("current_a", "The current through the cell's 50 cm²."),
            amount("hydrogen_atm", "The hydrogen pressure at the anode."),
            amount("oxygen_atm", "The oxygen pressure at the cathode."),
            amount("nernst_v", "The reversible (Nernst) voltage."),
            amount("activation_v", "The activation loss."),
            amount("ohmic_v", "The ohmic loss."),
            amount("concentration_v", "The concentration loss."),
            amount("cell_v", "The cell voltage: the Nernst voltage less the three losses."),
        ),
    ),
)
