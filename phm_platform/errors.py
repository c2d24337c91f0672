"""The errors that a user can cause and mend. Each message is a sentence that names the cause."""

__all__ = ["InputError", "NotEnoughDataError", "NotFittedError", "PhmError", "UsageError"]


class PhmError(Exception):
    """Base of every error that the command line shows without a traceback."""


class InputError(PhmError, ValueError):
    """A file, array or argument cannot be used as it is."""


class NotEnoughDataError(InputError):
    """The input is sound, but too short or too sparse for the method."""


class NotFittedError(PhmError, RuntimeError):
    """A model was asked for an answer before ``fit``."""


class UsageError(PhmError):
    """A command's flags or settings contradict each other or name nothing."""


def is_interruption(error: BaseException) -> bool:
    """DuckDB reports a Ctrl-C that falls inside a query as an error of its own."""
    return isinstance(error, RuntimeError) and str(error) == "Query interrupted"
