"""A row of ``paper_comparison``."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd


class PaperFigure(NamedTuple):
    """A number that a paper publishes, beside the one computed here."""

    quantity: str
    published: float
    computed: float
    note: str


def comparison_of(paper: str, figures: Iterable[PaperFigure]) -> pd.DataFrame:
    """Return one paper's figures as rows of ``paper_comparison``."""
    return pd.DataFrame(figures).assign(paper=paper)
