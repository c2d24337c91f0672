"""Health monitoring for aircraft engines. `connect` opens a fleet's home."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phm_platform.client import Client

__all__ = ["connect"]


def connect(home: str | os.PathLike[str] | None = None) -> "Client":
    """The client of a home, which does all that the ``phm`` command does.

    Nothing is read or created until it is used, and it holds nothing open between calls.

    Parameters
    ----------
    home
        The home's folder. By default ``$PHM_HOME``, else ``./phm-home``.
    """
    from phm_platform.client import Client

    return Client(home)
