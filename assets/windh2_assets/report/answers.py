"""The cards at the top of the report: each question's answer, its plant, and its assumptions."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from windh2_assets.report.assumptions import (
    BySource,
    control_assumptions,
    plan_assumptions,
    sizing_assumptions,
)
from windh2_assets.report.designs import operated_plant, recommended_row, sizes_in_words
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One card of the report.

    Attributes
    ----------
    question : str
        The card's heading.
    plant : str
        The plant that the answer is for, in words.
    findings : dict[str, str]
        The answer's paragraphs, by topic.
    assumptions : BySource
        The values that the answer depends on, by source.
    figures : dict[str, str]
        The few figures that are shown large, by label.
    plan : list[tuple[str, float]]
        The market time and the commitment in MW of each time step of an issued plan.
    """

    question: str
    plant: str
    findings: dict[str, str]
    assumptions: BySource
    figures: dict[str, str] = field(default_factory=dict)
    plan: list[tuple[str, float]] = field(default_factory=list)


def answers(version: Version) -> list[Answer]:
    """Return the cards that a version has findings for, in the report's order."""
    cards = [] if version.issued_plan is None else [_what_was_issued(version.issued_plan, version)]
    cards += [_what_to_build(version)] if "sizing_recommendation" in version else []
    if "dispatch_plant" in version:
        plant = f"For {operated_plant(version)}."
        cards += [
            Answer(
                question="What can we commit?",
                plant=plant,
                findings=findings_on(("Commitment", "Forecast", "Track record"), version),
                assumptions=plan_assumptions(version),
            ),
            Answer(
                question="Does the customer stay supplied?"
                if version.has_offtake
                else "How does the plant run?",
                plant=plant,
                findings=findings_on(("Control", "Customer"), version),
                assumptions=control_assumptions(version),
            ),
        ]
    return [card for card in cards if card.findings]


def findings_on(topics: Iterable[str], version: Version) -> dict[str, str]:
    """Return a version's findings on these topics, skipping those that it lacks."""
    findings = version.manifest.findings
    return {topic: findings[topic] for topic in topics if topic in findings}


def _what_was_issued(plan: pd.DataFrame, version: Version) -> Answer:
    sizes = sizes_in_words(pd.Series(json.loads(plan["plant"].iloc[0])))
    times = version.local(plan["start_utc"]).dt.strftime("%H:%M")
    return Answer(
        question="What was issued?",
        plant=f"For {sizes or 'the wind farm alone'}.",
        findings=findings_on(("Issued", "Score"), version),
        assumptions={},
        plan=list(zip(times, plan["commitment_mw"], strict=True)),
    )


def _what_to_build(version: Version) -> Answer:
    row, figures = recommended_row(version["sizing_recommendation"]), {}
    if sizes := sizes_in_words(row):
        figures = {
            "CAPEX": version.money(row["investment"]),
            "Gain a year, before OPEX": version.money(row["yearly_gain"]),
            "Net present value": version.money(row["npv"]),
            "Chance of a loss": percent(row["loss_chance"]),
        }
    subject = "The recommended plant" if row["optimised"] else "Your design"
    return Answer(
        question="What should we build?",
        plant=f"{subject}: {sizes or 'the wind farm alone'}.",
        figures=figures,
        findings=findings_on(
            ("Prices", "Recommendation", "Outlook", "Timeline", "Confidence", "Financing"), version
        ),
        assumptions=sizing_assumptions(version),
    )
