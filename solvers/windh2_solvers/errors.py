"""The errors that a solver raises instead of returning a result that cannot be trusted."""


class SolveError(RuntimeError):
    """A solve did not end optimal."""


class ImpossibleError(ValueError):
    """The inputs describe something that cannot be done. The message names the cause."""
