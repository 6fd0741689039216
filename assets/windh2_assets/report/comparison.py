"""The result of a what-if, and its figures as text for a terminal or a page."""

from dataclasses import dataclass

import pandas as pd

from windh2_assets.report.key_figures import GROUPS, KeyFigure
from windh2_data.errors import Note

Lines = dict[str, list[str]]
"""The lines of a comparison: for each label, a text for each case."""


@dataclass(frozen=True)
class Comparison:
    """The key figures of a site under several values of some settings.

    Attributes
    ----------
    site : str
        The site's name.
    varied : list[str]
        The dotted names of the settings that differ between the cases.
    rows : pandas.DataFrame
        A row for each case: the varied settings, the key figures and the currency.
    notes : list[Note]
        The warnings and assumptions of the cases.
    """

    site: str
    varied: list[str]
    rows: pd.DataFrame
    notes: list[Note]

    def settings(self) -> Lines:
        """Return each varied setting's value in each case, as text."""
        return {key: list(map(setting_text, self.rows[key])) for key in self.varied}

    def groups(self) -> dict[str, Lines]:
        """Return the key figures that any case has, as text and by the title of their group."""
        groups = {
            group.title: {figure.label: self._texts(figure) for figure in group.figures if self.has(figure)}
            for group in GROUPS
        }
        return {title: lines for title, lines in groups.items() if lines}

    def has(self, figure: KeyFigure) -> bool:
        """Return whether any case has this figure. A size that is 0 in every case does not count."""
        values = self.rows[figure.name].dropna()
        return bool(values.any() if figure.kind == "number" else len(values))

    def _texts(self, figure: KeyFigure) -> list[str]:
        cases = zip(self.rows[figure.name], self.rows["currency"].fillna(""), strict=True)
        return [figure.in_words(value, currency) for value, currency in cases]


def setting_text(value: float | str) -> str:
    """Return a varied setting's value as text."""
    return value if isinstance(value, str) else f"{value:.12g}"
