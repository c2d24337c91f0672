"""What a column of snapshots is, judged by its name."""

from typing import Literal

from phm_platform.readers.variables import recognise


def guess_role(name: str) -> Literal["engine", "context", "use", "ignored"]:
    """Whether a column tells of the engine, the flight's conditions, its use, or none of these.

    Examples
    --------
    >>> [guess_role(name) for name in ["EGT (degC)", "op_setting_1", "ZPCN12", "RUL"]]
    ['engine', 'context', 'context', 'ignored']
    """
    return recognise(name).role
