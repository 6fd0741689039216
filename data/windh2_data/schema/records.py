"""The tables about a run itself: its checks, notes, versions and comparisons with the papers."""

from windh2_data.schema.columns import Column, Table, count, number, switch, text

TABLES = (
    Table(
        "paper_comparison",
        "A paper's published numbers beside those computed here.",
        ("paper", "quantity"),
        (
            text("paper", "Which paper.", "dispatch", "sizing", "control"),
            text("quantity", "What is compared, with its unit."),
            number("published", "The paper's number."),
            number("computed", "The number that windh2 computes. Null if the event did not occur.").or_null,
            text("note", "The limits of the comparison."),
        ),
    ),
    Table(
        "checks",
        "The quality checks that the published tables went through.",
        (),
        (
            text("table_name", "The table checked."),
            text("check_name", "The check's name."),
            switch("passed", "Whether the check passed. Only a warning can fail in a published version."),
            switch("blocking", "Whether a failure prevents publishing. False for a warning."),
            text("detail", "What was checked, or what was found."),
        ),
    ),
    Table(
        "notes",
        "What the run told the user: what was read, what was assumed, and what to watch.",
        (),
        (
            text("stage", "The stage that made the note."),
            switch("warning", "Whether the note may call for action."),
            text("text", "The note's text."),
        ),
    ),
)

VERSION = count("version", "The published version, counted over all sites of the results folder.")
VERSIONS = Table(
    "versions",
    "Every published version.",
    ("version",),
    (
        VERSION,
        Column("published_utc", "When the version was published.", kind="time"),
        text("inputs_hash", "A hash of the contents of the input files."),
        text("settings_hash", "A hash of the settings."),
        text("code_version", "The release of windh2, and a hash of its code and numerical libraries."),
        count("seed", "The random seed of the scenarios."),
        text("inputs", "JSON: the SHA-256 of each input file."),
        text("settings", "JSON: every setting, with defaults filled in."),
        text("overrides", "What `--set` changed from the site file, each as KEY=VALUE.").or_null,
    ),
)
