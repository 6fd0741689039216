"""The plans that were issued, and how they turned out."""

from windh2_data.schema.columns import DAY, START, Column, Table, amount, count, number, switch, text
from windh2_data.schema.dispatch import COMMITMENT

_REVISION = count("revision", "From 1. It rises each time that the day is issued again.")
_POINT = (
    number("price_per_mwh", "The spot price from which the quantity holds."),
    number("quantity_mw", "What is sold; negative is a purchase."),
)
_LEVELS = tuple(
    amount(f"{store}_{edge}_mwh", f"The level of the {store} store {words}.")
    for edge, words in (("start", "that the plan began from"), ("end", "that it expected at the day's end"))
    for store in ("hydrogen", "heat", "battery")
)
ISSUED_PLANS = Table(
    "issued_plans",
    "The plans that were issued, as they were rounded and sent. No run and no prune changes them. This "
    "shows each day's latest revision, and the schema history has all.",
    ("day", "revision", "start_utc"),
    (
        DAY,
        START,
        COMMITMENT,
        _REVISION,
        amount("forecast_mw", "The forecast that the plan was made from."),
        text("policy", "The policy that was asked for."),
        text("method", "The policy whose bid it is, or factor."),
        Column("issued_utc", "When it was issued.", kind="time"),
        Column("gate_utc", "When it was due.", kind="time"),
        switch("late", "Whether it was issued after its gate."),
        number("expected_profit", "Of the whole day, before the rounding."),
        *_LEVELS,
        text("forecast_file", "The newest file that the day's forecast came from."),
        Column("forecast_issued_utc", "When that forecast was made, if it says.", kind="time").or_null,
        text("inputs_hash", "Of the contents of the input files."),
        text("settings_hash", "Of the settings."),
        text("code_version", "The release of windh2, and a hash of its code."),
        text("inputs", "JSON: the SHA-256 of the newest files of each series."),
        text("overrides", "What was set over the site file.").or_null,
        text("plant", "JSON: the row of dispatch_plant that was bid."),
        text("zone", "The market's time zone."),
        count("step_s", "The length of the plan's time steps."),
        count("period_s", "The length of a row in its files, when it was issued."),
    ),
)
ISSUED_BIDS = Table(
    "issued_bids",
    "The bid curves of issued_plans.",
    ("day", "revision", "start_utc", "price_per_mwh"),
    (DAY, START, *_POINT, _REVISION),
)
LEDGER = Table("issued", "One revision, in one file.", ISSUED_BIDS.key, (*ISSUED_PLANS.columns, *_POINT))

TABLES = (
    Table(
        "meter_history",
        "What the plant's meters read.",
        ("start_utc",),
        (
            START,
            *(
                number(f"{name}_mw", f"The series meters.{name}.").or_null
                for name in ("export", "electrolyser", "fuel_cell", "battery")
            ),
        ),
    ),
    Table(
        "forecast_sources",
        "Where each market day's forecast comes from.",
        ("day",),
        (
            DAY,
            text("file", "The newest file that gives any of it."),
            Column("file_start_utc", "The first stamp in that file.", kind="time"),
            Column("file_end_utc", "Its last stamp.", kind="time"),
            Column(
                "issued_utc", "When the oldest of the day's values was issued, if it says.", kind="time"
            ).or_null,
        ),
    ),
    Table(
        "carried_levels",
        "The levels that the plan issued for the day before leads to. They are null if there is none.",
        ("day",),
        (
            DAY,
            *(
                amount(f"{store}_mwh", f"The {store} store.").or_null
                for store in ("hydrogen", "heat", "battery")
            ),
        ),
    ),
    Table(
        "issued_results",
        "Each issued day whose readings and prices are in, with its curves cleared at the real spot.",
        ("day",),
        (
            DAY,
            _REVISION,
            switch("late", "Whether the plan was issued after its gate."),
            text(
                "operation",
                "Whether the plant's operation is from its meters, or from a replay.",
                "metered",
                "replayed",
            ),
            number("commitment_mwh", "The energy that cleared."),
            amount("shortfall_mwh", "The part of it that was not delivered."),
            amount("offtake_covered_kg", "Hydrogen that had to come from elsewhere."),
            number("profit", "As in the backtest."),
            number("expected_profit", "What the plan expected."),
            number(
                "forecast_profit", "What committing the plan's own forecast would have earned, in a replay."
            ),
            number(
                "perfect_profit",
                "With foresight. Stores tie its days together, so compare sums over many days.",
            ),
        ),
    ),
    Table(
        "issued_record",
        "The scored days of the last four weeks, beside the backtest.",
        (),
        (
            count("days", "Days that were scored."),
            number("profit", "Their profit."),
            number("forecast_profit", "That of committing the forecast."),
            number("perfect_profit", "That of foresight."),
            number(
                "backtest_profit", "What the backtest earns on these days. Null unless it has them all."
            ).or_null,
            amount("shortfall_mwh", "Their shortfall."),
            amount(
                "worst_backtest_shortfall_mwh",
                "The most in as many days in a row of the backtest before them. Null if it has under four "
                "weeks.",
            ).or_null,
        ),
    ),
)
