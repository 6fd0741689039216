"""Decide which figure and which case each of an outlook's rows or columns stands for."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

from windh2_data.errors import InputError, Note, quoted, quoted_list
from windh2_data.readers.layout import plain_name, same_name, without_unit
from windh2_data.readers.outlook.grid import Labels
from windh2_data.readers.outlook.vocabulary import (
    MEAN,
    OTHER,
    WEIGHT,
    case_key,
    is_only_a_case,
    is_remark,
    meaning_of,
    names_a_case,
)
from windh2_data.settings.outlook import OutlookSettings

_LONGEST_HEADING_WORDS = 3
"""With more words beside its figure, a heading is a sentence that only mentions the figure."""


@dataclass
class Naming:
    """What a row or a column stands for.

    Attributes
    ----------
    labels : Labels
        What is written around its values.
    figure : str or None
        None while it is unknown.
    case : str
        Empty if it names none.
    rest : str
        The words of its label that are not understood.
    is_chosen : bool
        Whether ``outlook.column`` lists it.
    """

    labels: Labels
    figure: str | None
    case: str
    rest: str
    is_chosen: bool

    @property
    def is_nominal(self) -> bool:
        return meaning_of(f"{self.labels.text} {self.labels.unit}").is_nominal


def name_all(
    all_labels: Sequence[Labels], weighted: Collection[str], outlook: OutlookSettings, notes: list[Note]
) -> dict[Labels, Naming]:
    """Return the figure and the case of each row or column that is to be read, and warn of the others.

    Parameters
    ----------
    all_labels : Sequence[Labels]
        The labels of every row or column of values.
    weighted : Collection[str]
        The names that the files give a weight, which makes them cases.
    outlook : OutlookSettings
        Its ``column`` chooses among labels, and its ``weights`` name cases too.
    notes : list[Note]
        Gets the warnings.

    Raises
    ------
    InputError
        If ``outlook.column`` names nothing, or a label may or may not be a case.
    """
    cases = {case_key(name) for name in (*weighted, *outlook.weights)}
    has_parts = len({(labels.table, labels.headings) for labels in all_labels}) > 1
    namings = [_by_own_words(labels, cases, outlook, has_parts=has_parts) for labels in all_labels]
    _require_chosen(all_labels, outlook)
    _name_cases_beside_others(namings, cases)
    _settle_unknown(namings, cases_are_listed=bool(cases))
    kept = _without_rivals([naming for naming in namings if naming.figure not in (None, OTHER)])
    for heading in (_nearest_heading, lambda labels: labels.sheet, lambda labels: labels.file):
        _name_cases_by(heading, kept, cases)
    by_labels = {naming.labels: naming for naming in kept}
    _warn_of_left_out([naming for naming in namings if naming.labels not in by_labels], notes)
    notes += _doubts(kept)
    return by_labels


def _is_listed(labels: Labels, wanted: int | str) -> bool:
    if isinstance(wanted, int):
        return wanted == labels.position
    return any(same_name(name, wanted) for name in (*labels.names, labels.text))


def _require_chosen(all_labels: Sequence[Labels], outlook: OutlookSettings) -> None:
    for wanted in outlook.column:
        if not any(_is_listed(labels, wanted) for labels in all_labels):
            found = quoted_list(list(dict.fromkeys(labels.text for labels in all_labels)), 20)
            raise InputError(f"{all_labels[0].table}: no {quoted(wanted)} for outlook.column; it has {found}")


def _by_own_words(
    labels: Labels, cases: Collection[str], outlook: OutlookSettings, *, has_parts: bool
) -> Naming:
    """Name a row or a column by its label, and by its headings where the label names no figure."""
    is_chosen = any(_is_listed(labels, wanted) for wanted in outlook.column)
    listed = next((name for name in labels.names if case_key(without_unit(name)) in cases), "")
    figure, rest, _ = meaning_of(" ".join(name for name in labels.names if name != listed))
    case = labels.case or without_unit(listed)
    if not case and (names_a_case(rest) or case_key(rest) in cases):
        case, rest = rest, ""
    if figure is None and has_parts:
        figure = _figure_in_headings(labels)
    if (figure is None and not rest and case) or (is_chosen and figure in (None, OTHER)):
        figure = MEAN
    if is_chosen and figure == MEAN and not case:
        rest = rest or labels.text
    return Naming(labels, figure, case, rest, is_chosen)


def _figure_in_headings(labels: Labels) -> str | None:
    for heading in (*labels.headings, labels.sheet, labels.file):
        figure, rest, _ = meaning_of(heading)
        if figure and len(rest.split()) <= _LONGEST_HEADING_WORDS and not is_remark(heading):
            return figure
    return None


def _name_cases_beside_others(namings: Sequence[Naming], listed: Collection[str]) -> None:
    """Take the words that set a label apart for a case, where those of a label like it are one."""
    chosen = {naming.labels.text for naming in namings if naming.is_chosen and naming.figure == MEAN}
    with_cases = {
        (naming.labels.table, meaning_of(naming.labels.text).figure)
        for naming in namings
        if naming.case and not naming.labels.case
    }
    for naming in namings:
        if naming.case or not naming.rest:
            continue
        figure = meaning_of(naming.labels.text).figure
        if naming.is_chosen and naming.figure == MEAN:
            naming.case, naming.rest = naming.rest if len(chosen) > 1 else "", ""
        elif figure and not chosen and (naming.labels.table, figure) in with_cases:
            naming.case, naming.rest = naming.rest, ""
    cases = {case_key(naming.case) for naming in namings if naming.figure == MEAN and naming.case}
    for naming in namings:
        if not naming.case and case_key(naming.rest) in cases:
            naming.case, naming.rest = naming.rest, ""
    derived = [
        one for one in namings if one.case and not one.labels.case and case_key(one.case) not in listed
    ]
    short = _without_shared_words(naming.case for naming in derived if naming.figure == MEAN)
    for naming in derived:
        naming.case = short.get(naming.case, naming.case)


def _settle_unknown(namings: Sequence[Naming], *, cases_are_listed: bool) -> None:
    """Take the only unknown label for the price, and refuse those that may be cases."""
    unknown = [naming for naming in namings if naming.figure is None]
    means = [naming for naming in namings if naming.figure == MEAN]
    if not means and (bare := [naming for naming in unknown if not naming.rest]):
        unknown = bare
    if not means and len({plain_name(naming.labels.text) for naming in unknown}) == 1:
        for naming in unknown:
            naming.figure = MEAN
        return
    if any(naming.is_chosen for naming in means) or (means and cases_are_listed):
        return
    with_cases = {naming.labels.table for naming in means if not meaning_of(naming.labels.text).figure}
    with_cases -= {naming.labels.table for naming in means if naming.labels.case}
    if doubtful := [one for one in unknown if not means or (one.rest and one.labels.table in with_cases)]:
        names = quoted_list(list(dict.fromkeys(naming.labels.text for naming in doubtful)), 12)
        raise InputError(
            f"{doubtful[0].labels.table}: {names} may be a case's mean price, or something else; set "
            "outlook.column to the label of the mean price, or to a list with one for each case"
        )


def _without_rivals(namings: Sequence[Naming]) -> list[Naming]:
    """Of the labels of one figure, keep the chosen ones, or else those in real money and plain words."""

    def rank(naming: Naming) -> tuple[bool, bool, bool]:
        return not naming.is_chosen, naming.is_nominal, bool(naming.rest)

    best = {
        figure: min(rank(naming) for naming in namings if naming.figure == figure)
        for figure in {naming.figure for naming in namings}
    }
    return [naming for naming in namings if naming.figure == WEIGHT or rank(naming) == best[naming.figure]]


def _nearest_heading(labels: Labels) -> str:
    named = (heading for heading in labels.headings if names_a_case(meaning_of(heading).rest))
    nearest = labels.headings[0] if labels.headings else ""
    return (
        nearest
        if len(nearest.split()) <= _LONGEST_HEADING_WORDS and meaning_of(nearest).rest
        else next(named, "")
    )


def _name_cases_by(
    heading: Callable[[Labels], str], namings: Sequence[Naming], cases: Collection[str]
) -> None:
    """Take headings for the names of cases, if they differ between the prices and one is such a name."""

    def name_of(naming: Naming) -> str:
        text = heading(naming.labels)
        if case_key(text) in cases:
            return text
        return " ".join(
            re.sub(r"(?<!zero )\b\d{4}(-\d\d+)*\b", "", meaning_of(text).rest, flags=re.I).split()
        )

    unnamed = [naming for naming in namings if not naming.case]
    short = _without_shared_words(name_of(naming) for naming in unnamed if naming.figure == MEAN)
    if len(short) > 1 and any(names_a_case(name) or case_key(name) in cases for name in short.values()):
        for naming in unnamed:
            name = name_of(naming)
            naming.case = short.get(name, name if is_only_a_case(name) else "")


def _without_shared_words(names: Iterable[str]) -> dict[str, str]:
    """Map "Germany low" and "Germany high" to "low" and "high"."""
    words = {name: name.split() for name in names}
    shared = set.intersection(*map(set, words.values())) if len(words) > 1 else set()
    shared = {word for word in shared if not names_a_case(word)}
    short = {name: " ".join(word for word in own if word not in shared) for name, own in words.items()}
    return short if all(map(is_only_a_case, short.values())) else {name: name for name in words}


def _warn_of_left_out(namings: Sequence[Naming], notes: list[Note]) -> None:
    by_table: dict[str, dict[str, None]] = {}
    for naming in namings:
        by_table.setdefault(naming.labels.table, {})[naming.labels.shown] = None
    for table, names in by_table.items():
        listed = ", ".join(list(names)[:30]) + (", ..." if len(names) > 30 else "")
        text = f"{table}: left out {listed}, which the outlook does not use; to read one, see outlook.column"
        notes.append(Note(text, warning=True))


def _doubts(namings: Sequence[Naming]) -> list[Note]:
    """Warn of labels that were only partly understood, and of nominal money."""
    texts = []
    for naming in namings:
        labels = naming.labels
        if naming.rest and not naming.is_chosen and naming.figure != WEIGHT:
            texts.append(
                f"{labels.table}: {labels.shown} was taken for {naming.figure}; list it in "
                "outlook.column to confirm"
            )
        says_real = re.search(r"(?i)\breal", " ".join((labels.text, labels.unit, *labels.headings)))
        in_heading = any(meaning_of(heading).is_nominal for heading in (*labels.headings, labels.sheet))
        if naming.figure == MEAN and (naming.is_nominal or (in_heading and not says_real)):
            texts.append(
                f"{labels.table}: the prices are said to be nominal, but were read as real money; "
                "take inflation out of them"
            )
    return [Note(text, warning=True) for text in dict.fromkeys(texts)]
