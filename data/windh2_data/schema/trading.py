"""The tables of the trading steps: the plans that were issued, and how they turned out."""

from windh2_data.schema.columns import DAY, START, Column, Table, amount, count, number, switch, text
from windh2_data.schema.dispatch import COMMITMENT

_REVISION = count("revision", "The plan's revision, from 1. It rises each time that the day is issued again.")
_POINT = (
    number("price_per_mwh", "The spot price from which the quantity holds."),
    number("quantity_mw", "The power sold. Negative is a purchase."),
)
_LEVELS = tuple(
    amount(f"{store}_{edge}_mwh", f"The level of the {store} store {when}.")
    for edge, when in (("start", "that the plan began from"), ("end", "expected at the day's end"))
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
        amount("forecast_mw", "The wind power forecast that the plan was made from."),
        text("policy", "The policy that was asked for."),
        text("method", "The policy that made the bid, or factor."),
        Column("issued_utc", "When the plan was issued.", kind="time"),
        Column("gate_utc", "The day's gate closure.", kind="time"),
        switch("late", "Whether the plan was issued after gate closure."),
        number("expected_profit", "The whole day's expected profit, before the bids were rounded."),
        *_LEVELS,
        text("forecast_file", "The newest file that the day's forecast came from."),
        Column("forecast_issued_utc", "When the forecast was issued, if its file says.", kind="time").or_null,
        text("inputs_hash", "A hash of the contents of the input files."),
        text("settings_hash", "A hash of the settings."),
        text("code_version", "The release of windh2, and a hash of its code."),
        text("inputs", "JSON: the SHA-256 of the newest files of each series."),
        text("overrides", "The overrides of the site file.").or_null,
        text("plant", "JSON: the row of dispatch_plant that was bid."),
        text("zone", "The market's time zone."),
        count("step_s", "The length of the plan's time steps."),
        count("period_s", "The length of a row in the plan's CSV files, when it was issued."),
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
            text("file", "The newest file that gives any of the day's forecast."),
            Column("file_start_utc", "The first timestamp in the file.", kind="time"),
            Column("file_end_utc", "The last timestamp in the file.", kind="time"),
            Column(
                "issued_utc", "When the day's oldest value was issued, if the file says.", kind="time"
            ).or_null,
        ),
    ),
    Table(
        "carried_levels",
        "The storage levels that the previous day's issued plan leads to. Null if there is no such plan.",
        ("day",),
        (
            DAY,
            *(
                amount(f"{store}_mwh", f"The level of the {store} store.").or_null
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
            switch("late", "Whether the plan was issued after gate closure."),
            text(
                "operation",
                "Whether the day is scored on meter readings or on a replay.",
                "metered",
                "replayed",
            ),
            number("commitment_mwh", "The energy that cleared."),
            amount("shortfall_mwh", "The cleared energy that was not delivered."),
            amount("offtake_covered_kg", "Replacement hydrogen bought for the offtaker."),
            number("profit", "The day's profit, settled as in the backtest."),
            number("expected_profit", "The profit that the plan expected."),
            number("forecast_profit", "The profit of committing the plan's forecast, in a replay."),
            number(
                "perfect_profit",
                "The profit with perfect foresight. Storage links days, so compare sums over many days.",
            ),
        ),
    ),
    Table(
        "issued_record",
        "The scored days of the last four weeks, beside the backtest.",
        (),
        (
            count("days", "Days that were scored."),
            number("profit", "The issued plans' profit on the scored days."),
            number("forecast_profit", "The profit of committing the forecast on the scored days."),
            number("perfect_profit", "The profit with perfect foresight on the scored days."),
            number("backtest_profit", "The backtest's profit on these days. Null if it lacks one.").or_null,
            amount("shortfall_mwh", "The shortfall on the scored days."),
            amount(
                "worst_backtest_shortfall_mwh",
                "The earlier backtest's worst shortfall in as many days. Null if it has under four weeks.",
            ).or_null,
        ),
    ),
)
