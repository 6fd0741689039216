"""Tolerate a few faulty rows with a warning, and refuse a table that has many."""

from windh2_data.errors import InputError, Note, counted

# More unreadable rows than this suggest the wrong column or a damaged file.
_TOLERATED_SHARE, TOLERATED_ROWS = 0.05, 3


def too_many(count: int, total: int) -> bool:
    """Return whether ``count`` faulty rows of ``total`` are too many to tolerate."""
    return count > _TOLERATED_SHARE * total and (count > TOLERATED_ROWS or 3 * count >= total)


def warn_or_raise(problem: str, count: int, total: int, treated_as: str, remedy: str) -> Note:
    """Return a warning about a few faulty rows, or raise `InputError` if they are too many.

    Parameters
    ----------
    problem : str
        What is wrong with the first faulty row, with its file and line.
    count, total : int
        The numbers of faulty rows and of all rows.
    treated_as : str
        What is done with the faulty rows, such as "skipped".
    remedy : str
        What the user can do.

    Returns
    -------
    Note
        The warning.
    """
    if too_many(count, total):
        raise InputError(f"{problem} ({count:,} of {counted(total, 'row')} are like it); {remedy}")
    return row_warning(problem, count, treated_as, remedy)


def row_warning(problem: str, count: int, treated_as: str, remedy: str) -> Note:
    """Return the warning of `warn_or_raise`, however many the faulty rows are."""
    verb = "was" if count == 1 else "were"
    return Note(f"{problem}, so {counted(count, 'such row')} {verb} {treated_as}; {remedy}", warning=True)
