"""The tables of the wind and scenario stages."""

from windh2_data.schema.columns import DAY, START, Column, Table, amount, count, number, share, switch, text
from windh2_data.settings.prices import PRICE_NAMES

SCENARIO = count("scenario", "The scenario's number, from 1.")
OUTLOOK_CASE = text("case", "The outlook's case. An only case that has no name is central.")
CALENDAR_YEAR = count("calendar_year", "The calendar year.")
CASE_WEIGHT = share("weight", "The case's weight. The weights of all cases add up to 1.")
SPOT_MEAN = number("spot_mean_per_mwh", "The year's mean spot price.")
SPOT_SPREAD = amount(
    "spot_spread_per_mwh", "The mean over market days of the highest less the lowest hourly price."
)
CAPTURE_RATE = number("wind_capture_rate", "The wind-weighted mean spot price, over the mean.")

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
            number("forecast_mw", "The day-ahead forecast: the user's, or else windh2's.").or_null,
            text(
                "flag",
                "The output's quality flag. Blank steps after the last reading are not flagged as missing.",
                "missing",
                "stuck",
                "above_capacity",
                "negative",
                "outage",
                "curtailed",
                "left_out",
            ).or_null,
            number("available_mw", "Available power. The models use it where it exceeds output.").or_null,
            amount("capacity_mw", "The capacity at the time, where wind.capacity_mw gives it.").or_null,
            amount("forecast_speed_m_per_s", "The forecast wind speed, from wind.weather.").or_null,
            Column(
                "forecast_direction_deg", "Where the forecast wind comes from, clockwise from north.", 0, 360
            ).or_null,
            switch("unreadable", "Whether the output is missing because its cell is text or a code.").or_null,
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
        "The hydrogen due to the offtaker, where the site gives it as a series.",
        ("start_utc",),
        (START, amount("kg_per_h", "The series offtake.kg_per_h.").or_null),
    ),
    Table(
        "price_outlook",
        "The outlook's years as its files give them, in real money. A figure that they lack is null.",
        ("case", "calendar_year"),
        (
            OUTLOOK_CASE,
            CALENDAR_YEAR,
            CASE_WEIGHT,
            SPOT_MEAN,
            SPOT_SPREAD.or_null,
            CAPTURE_RATE.or_null,
            amount("hydrogen_per_kg", "The price of hydrogen that is sold without a contract.").or_null,
            amount("reserve_factor", "The factor on the history's reserve prices.").or_null,
        ),
    ),
    Table(
        "outlook_duration_curves",
        "The price duration curve of each year that the outlook gives as hourly prices.",
        ("case", "calendar_year", "rank"),
        (
            OUTLOOK_CASE,
            CALENDAR_YEAR,
            count("rank", "Which thousandth of the year's hours this is, from 1 for the cheapest."),
            number("spot_per_mwh", "The mean price of those hours."),
        ),
        intermediate=True,
    ),
    Table(
        "tank_readings",
        "The tank levels that the site gives as series.",
        ("tank", "read_utc"),
        (
            text("tank", "The store that was read.", "hydrogen", "heat", "battery"),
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
        "Statistics of the forecast error, which is actual less forecast power.",
        (),
        (
            number("relative_mean", "Mean of error / actual, above 5% output.").or_null,
            amount("relative_sd", "The standard deviation of error / actual.").or_null,
            amount(
                "relative_robust_sd", "relative_sd from the median absolute deviation, robust to outliers."
            ).or_null,
            number("bias_pu", "Mean error per unit of capacity."),
            amount("mae_pu", "Mean absolute error per unit of capacity."),
            amount("rmse_pu", "Root mean square error per unit of capacity."),
            Column("lag1_correlation", "The error's autocorrelation at a lag of one step.", -1, 1).or_null,
        ),
    ),
    Table(
        "scenario_days",
        "The scenario model's state at each day's gate closure, and how the day came out.",
        ("day",),
        (
            DAY,
            Column(
                "widening", "How much more persistent than fitted the errors were made; 1 is as fitted.", 1
            ),
            share("energy_in_band", "1 if the 90% band held the day's energy; null if not scored.").or_null,
        ),
        intermediate=True,
    ),
    Table(
        "scenario_calibration",
        "The out-of-sample coverage of the scenarios' prediction bands.",
        ("quantity", "nominal"),
        (
            text("quantity", "The quantity that the band predicts.", "step", "daily_energy"),
            share("nominal", "The band's nominal coverage: the share of outcomes that it should hold."),
            share("observed", "The band's observed coverage: the share of outcomes that it held."),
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
