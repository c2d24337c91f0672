"""The ``phm`` command.

A module here imports only typer and rich at its top, and the rest inside its command, so that
``phm --help`` and ``phm sql`` start at once.
"""

from phm_platform.cli.app import main

__all__ = ["main"]
