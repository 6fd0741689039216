"""Quality checks of the project's years: the parts of an outlook or a timeline that do not act as meant."""

from collections.abc import Iterator

import numpy as np

from windh2_assets.steps.sizing.history import SizingInputs
from windh2_assets.steps.wording import rounded
from windh2_data.errors import Note
from windh2_solvers.sizing.projection import Projection
from windh2_solvers.sizing.reshaping import figures_of, years_of

_NEARLY_A_YEAR = 0.9


def project_notes(inputs: SizingInputs, projection: Projection) -> list[Note]:
    """Return a warning for each setting or figure of the project's years that may mislead."""
    texts = [*_timeline_warnings(inputs, projection)]
    if inputs.timeline.price_outlook is not None:
        texts += [*_outlook_warnings(inputs, projection), *_reshaping_warnings(projection)]
    return [Note(text, warning=True) for text in texts]


def _timeline_warnings(inputs: SizingInputs, projection: Projection) -> Iterator[str]:
    last_year = projection.start_year + inputs.assumptions.sizing.horizon_years - 1
    if late := [str(year) for year in inputs.timeline.project.changes if year > last_year]:
        yield (
            f"project.changes of {', '.join(late)} have no effect, since the plant runs from "
            f"{projection.start_year} to {last_year}; check project.start_year and sizing.horizon_years"
        )
    histories = [period.history for period in projection.periods]
    if any(each.settled.contract_terms.cfd_share and each.unsized.import_limit_mw for each in histories):
        yield (
            "under a CfD the bids value a battery's whole charge as the farm's own power, and so miss most "
            "of what it could earn on power that it buys; read its NPV as a low estimate"
        )


def _outlook_warnings(inputs: SizingInputs, projection: Projection) -> Iterator[str]:
    rows, assumptions = inputs.timeline.price_outlook, inputs.assumptions
    assert rows is not None
    if (first_year := rows.groupby("case")["calendar_year"].min().max()) > projection.start_year:
        yield (
            f"the outlook begins in {first_year}, but the plant runs from {projection.start_year}, so the "
            f"years before take {first_year}'s prices; set project.start_year, or add earlier rows"
        )
    if not any(period.history.settled.market for period in projection.periods):
        yield (
            "the site has firm settlement in every year, so the outlook changes its tariff; if the tariff "
            "ends, set prices.settlement to market from that year under project.changes"
        )
    if (ends := assumptions.sizing.electricity_price_per_mwh) and ends[0] < ends[1]:
        yield (
            "the outlook sets the mean price of power, so sizing.electricity_price_per_mwh only says how "
            "far, in proportion, the draws stray from it"
        )
    if rows["hydrogen_per_kg"].notna().any():
        if all(period.history.settled.offtake for period in projection.periods):
            yield "the outlook's hydrogen_per_kg is not used, since offtake sets the price in every year"
        elif assumptions.finance.hydrogen_trend:
            yield "finance.hydrogen_trend is applied on top of the outlook's hydrogen_per_kg; remove one"
    if rows["reserve_factor"].notna().any():
        yield "the outlook's reserve_factor is not used, since the plant sells no reserves"


def _reshaping_warnings(projection: Projection) -> Iterator[str]:
    reshaped = next(year for year in projection.distinct_years if year.outlook)
    history = projection.periods[reshaped.period].history
    spot = history.settled.electricity_per_mwh
    if history.years < _NEARLY_A_YEAR:
        yield (
            "the history is under a year long, so it is reshaped whole, and its season is given the "
            "outlook's figures for a whole year"
        )
    for year in years_of(history):
        if not year.can_scale(spot[year.steps]):
            yield (
                f"the history has a year with a mean price of {rounded(year.mean(spot[year.steps]))} per "
                "MWh, which is too low to be scaled, so it is shifted to the outlook's mean"
            )
    wants_spread = any(
        year.outlook and year.outlook.spot_spread_per_mwh for year in projection.distinct_years
    )
    if wants_spread and np.isclose(figures_of(history).spot_spread_per_mwh, 0):
        yield "the history's prices are flat within each day, so they cannot take the outlook's spread"
