"""A row of ``paper_comparison``."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd


class PaperFigure(NamedTuple):
    """A number of a paper, beside ours."""

    quantity: str
    published: float
    computed: float
    note: str


def comparison_of(paper: str, figures: Iterable[PaperFigure]) -> pd.DataFrame:
    return pd.DataFrame(figures).assign(paper=paper)
