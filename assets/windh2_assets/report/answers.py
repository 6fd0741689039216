"""The cards at the top of the report: each question's answer, its plant, and what it rests on."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from windh2_assets.report import assumptions as assumed
from windh2_assets.report.designs import operated_plant, recommended_row, sizes_in_words
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent


@dataclass(frozen=True, kw_only=True)
class Answer:
    question: str
    plant: str
    findings: dict[str, str]
    rests_on: assumed.BySource
    figures: dict[str, str] = field(default_factory=dict)
    """By label, the few that are shown large."""
    plan: list[tuple[str, float]] = field(default_factory=list)
    """The local time and the commitment of each time step."""


def answers(version: Version) -> list[Answer]:
    cards = [] if version.issued_plan is None else [_what_was_issued(version.issued_plan, version)]
    cards += [_what_to_build(version)] if "sizing_recommendation" in version else []
    if "dispatch_plant" in version:
        plant = f"For {operated_plant(version)}."
        has_customer = version.manifest.settings.get("offtake")
        cards += [
            Answer(
                question="What can we commit?",
                plant=plant,
                findings=findings_on(("Commitment", "Forecast", "Track record"), version),
                rests_on=assumed.of_plans(version),
            ),
            Answer(
                question="Does the customer stay supplied?" if has_customer else "How does the plant run?",
                plant=plant,
                findings=findings_on(("Control", "Customer"), version),
                rests_on=assumed.of_control(version),
            ),
        ]
    return [card for card in cards if card.findings]


def findings_on(topics: Iterable[str], version: Version) -> dict[str, str]:
    told = version.manifest.findings
    return {topic: told[topic] for topic in topics if topic in told}


def _what_was_issued(plan: pd.DataFrame, version: Version) -> Answer:
    sizes = sizes_in_words(pd.Series(json.loads(plan["plant"].iloc[0])))
    times = version.local(plan["start_utc"]).dt.strftime("%H:%M")
    return Answer(
        question="What was issued?",
        plant=f"For {sizes or 'the wind farm alone'}.",
        findings=findings_on(("Issued", "Score"), version),
        rests_on={},
        plan=list(zip(times, plan["commitment_mw"], strict=True)),
    )


def _what_to_build(version: Version) -> Answer:
    row, figures = recommended_row(version["sizing_recommendation"]), {}
    if sizes := sizes_in_words(row):
        figures = {
            "Investment": version.money(row["investment"]),
            "Gain a year, before upkeep": version.money(row["yearly_gain"]),
            "Net present value": version.money(row["npv"]),
            "Chance of a loss": percent(row["loss_chance"]),
        }
    return Answer(
        question="What should we build?",
        plant=(
            f"{'The recommended plant' if row['optimised'] else 'Your design'}: "
            f"{sizes or 'the wind farm alone'}."
        ),
        figures=figures,
        findings=findings_on(("Recommendation", "Confidence", "Financing"), version),
        rests_on=assumed.of_sizing(version),
    )
