"""The science: arrays in, typed results out. Nothing here knows of files, Dagster or DuckDB.

Each subject is imported on first use, so that using one does not load the others.
"""

from importlib import import_module
from types import ModuleType

__all__ = [
    "changepoints",
    "curves",
    "fatigue",
    "fusion",
    "indicators",
    "monitoring",
    "normalisation",
    "phases",
    "piecewise",
    "prognosis",
    "resampling",
    "sequences",
    "snapshots",
    "som",
    "sparse",
    "summaries",
]


def __getattr__(name: str) -> ModuleType:
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
