"""Turn a user's file into a recording or a table.

Names are imported on first use, so that reading the settings does not load pandas.

To add a reader: names go in ``quantities.py`` and makes in ``known_makes/``. A format is a module
like ``columnar.py`` (tables) or ``hdf5.py`` (vectors), with its first bytes in ``files.py``. It
calls ``check_unpacked`` and ``check_columns`` before it allocates, and raises ``InputError`` with
the cause. Once in the tests' ``FORMATS``, it is read, truncated, damaged and held to the limits. A
change in mapping must raise ``DESCRIPTION_VERSION`` in ``pipeline/records/raw_files.py``, so that
existing homes are mapped again.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from phm_platform.readers.options import ReadOptions
from phm_platform.readers.quantities import FLIGHT_MODES, QUANTITIES, Quantity

if TYPE_CHECKING:
    from phm_platform.readers.dates import parse_dates
    from phm_platform.readers.mapping import ChannelMap, MappedChannel, map_channels
    from phm_platform.readers.results import Channel, Recording, Table
    from phm_platform.readers.sources import find_sources, read_recordings
    from phm_platform.readers.tables import read_table
    from phm_platform.readers.time_axis import TimeAxis, find_time

__all__ = [
    "FLIGHT_MODES",
    "QUANTITIES",
    "Channel",
    "ChannelMap",
    "MappedChannel",
    "Quantity",
    "ReadOptions",
    "Recording",
    "Table",
    "TimeAxis",
    "find_sources",
    "find_time",
    "map_channels",
    "parse_dates",
    "read_recordings",
    "read_table",
]

_MODULES = {
    "dates": ("parse_dates",),
    "mapping": ("ChannelMap", "MappedChannel", "map_channels"),
    "results": ("Channel", "Recording", "Table"),
    "sources": ("find_sources", "read_recordings"),
    "tables": ("read_table",),
    "time_axis": ("TimeAxis", "find_time"),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
