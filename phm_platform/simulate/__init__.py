"""Fleets, telemetry and crack tests with known truth.

Each simulator is imported on first use, so that using one does not load the others.
"""

from importlib import import_module
from types import ModuleType

__all__ = ["cracks", "flights", "snapshots", "telemetry"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f".{name}", __name__)
