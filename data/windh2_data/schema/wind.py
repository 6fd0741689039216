"""The tables of the wind and scenario stages."""

from windh2_data.schema.columns import DAY, START, Column, Table, amount, count, number, share, text
from windh2_data.settings.prices import PRICE_NAMES

SCENARIO = count("scenario", "The scenario's number, from 1.")

TABLES = (
    Table(
        "wind_history",
        "The farm's output and its forecast, on a regular grid of steps. Nothing is filled in.",
        ("start_utc",),
        (
            START,
            number(
                "actual_mw", "Mean output. Negative readings are kept, and count as zero downstream."
            ).or_null,
            number(
                "forecast_mw", "The day-ahead forecast: the user's, or else the one that windh2 made."
            ).or_null,
            text(
                "flag",
                "What is doubtful about the output. Nothing after the last reading is missing.",
                "missing",
                "stuck",
                "above_capacity",
                "negative",
                "outage",
                "curtailed",
                "left_out",
            ).or_null,
            number(
                "available_mw", "What the farm could have made. Where it is higher, the models use it."
            ).or_null,
            amount("capacity_mw", "The capacity at the time, where wind.capacity_mw gives it.").or_null,
            amount("forecast_speed_m_per_s", "The wind's speed, from wind.weather.").or_null,
            Column(
                "forecast_direction_deg", "Where that wind comes from, clockwise from north.", 0, 360
            ).or_null,
        ),
    ),
    Table(
        "price_history",
        "The prices that the site gives as series. A price given as a number is null here.",
        ("start_utc",),
        (START, *(number(name, f"The series prices.{name}.").or_null for name in PRICE_NAMES)),
    ),
    Table(
        "offtake_history",
        "The hydrogen that is due, where the site gives it as a series.",
        ("start_utc",),
        (START, amount("kg_per_h", "The series offtake.kg_per_h.").or_null),
    ),
    Table(
        "tank_readings",
        "The tank levels that the site gives as series.",
        ("tank", "read_utc"),
        (
            text("tank", "Which store.", "hydrogen", "heat", "battery"),
            Column("read_utc", "When the level was read.", kind="time"),
            number("level_mwh", "The level; for hydrogen, on the higher heating value."),
        ),
    ),
    Table(
        "wind_fit",
        "The Weibull distribution of the positive output per unit of capacity. Null if too little varies.",
        (),
        (
            amount("shape", "Weibull shape, by maximum likelihood.").or_null,
            amount("scale", "Weibull scale, per unit.").or_null,
            share("zero_share", "The share of steps with no output.").or_null,
            share(
                "cdf_rmse", "Root mean square gap between the fitted and observed distribution functions."
            ).or_null,
            amount("capacity_factor", "Mean output per unit."),
        ),
    ),
    Table(
        "error_fit",
        "The forecast's error, actual less forecast.",
        (),
        (
            number("relative_mean", "Mean of error / actual, above 5% output.").or_null,
            amount("relative_sd", "Its standard deviation.").or_null,
            amount(
                "relative_robust_sd", "The same from the median deviation, which outliers do not move."
            ).or_null,
            number("bias_pu", "Mean error per unit of capacity."),
            amount("mae_pu", "Mean absolute error per unit."),
            amount("rmse_pu", "Root mean square error per unit."),
            Column("lag1_correlation", "Between the errors of consecutive steps.", -1, 1).or_null,
        ),
    ),
    Table(
        "scenario_days",
        "What the scenario model had learnt by each day's gate, and how the day came out.",
        ("day",),
        (
            DAY,
            Column("widening", "How much more lasting than fitted the errors were made; 1 is as fitted.", 1),
            share("energy_in_band", "1 if the 90% band held the day's energy; null if not scored.").or_null,
        ),
        intermediate=True,
    ),
    Table(
        "scenario_calibration",
        "How often the scenarios' bands held the wind, on days that they had not seen.",
        ("quantity", "nominal"),
        (
            text("quantity", "What the band is of.", "step", "daily_energy"),
            share("nominal", "The share that the band should hold."),
            share("observed", "The share that it held."),
            count("days", "The days scored."),
        ),
    ),
    Table(
        "wind_scenarios",
        "The Latin hypercube scenarios of each planned day.",
        ("day", "scenario", "start_utc"),
        (DAY, SCENARIO, START, amount("wind_mw", "The farm's output in this scenario.")),
    ),
)
