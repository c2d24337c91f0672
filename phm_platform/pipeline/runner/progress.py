"""Telling a person how long work is going."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Progress:
    """Says nothing, as suits the daemon. The command line draws bars with a subclass."""

    @contextmanager
    def step(self, name: str, total: int) -> Iterator[Callable[[], None]]:
        """Begin a step of `total` items, and give the call to make after each."""
        yield lambda: None

    def note(self, text: str) -> None:
        """Show one line."""

    def added(self, receipt: Any) -> None:
        """Show what became of the files that a run was given, before it computes."""
