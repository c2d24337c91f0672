"""Seeing how files would be read, with nothing stored."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from phm_platform.client.base import Calls, Paths, existing_paths
from phm_platform.display import Shown, counted
from phm_platform.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Inspection(Shown):
    """How one recording would be read, or why its file would be refused.

    Attributes
    ----------
    refusal
        None if the recording can be added. Otherwise `unread` lists the file's columns, if it is
        a table, and `proposals` may still help.
    make
        The make of recorder that was recognised, if any.
    engines
        Position -> serial number, or None.
    flights
        ``flight, kind, started_at, offset_s, duration_s``.
    channels
        A row for each recorded channel that is used: ``channel, read_as, engine, cylinder,
        rate_hz, invalid_pct``; ``min, max, unit`` once converted; ``recorded_min, recorded_max,
        recorded_unit`` as in the file, and ``how`` that unit was decided.
    unread
        The channels that are only kept as recorded: ``channel, unit, n_values, min, max,
        first_values``.
    proposals
        What some of those may be: ``channel, read_as, unit, reason``. ``read_as`` is a value for
        ``input.channels``, and ``unit`` one for ``input.units``. They are never applied unasked.
    settings
        The lines for ``phm.toml`` that apply the proposals; empty if there are none.
    """

    source: Path
    name: str
    refusal: str | None
    make: str | None
    aircraft: str | None
    started_at: datetime | None
    engines: dict[int, str | None]
    notes: tuple[str, ...]
    flights: "pd.DataFrame"
    channels: "pd.DataFrame"
    unread: "pd.DataFrame"
    proposals: "pd.DataFrame"
    settings: str

    def __str__(self) -> str:
        if self.refusal:
            return f"Would be rejected as a flight: {self.refusal}"
        return (
            f"{self.name}: {counted(len(self.flights), 'flight')} and "
            f"{counted(len(self.engines), 'engine')}, aircraft {self.aircraft or 'unknown'}, "
            f"start {self.started_at or 'unknown'}."
        )


class _Inspections(list[Inspection]):
    def _repr_html_(self) -> str:
        return "<hr>".join(each._repr_html_() for each in self)


class InspectionCalls(Calls):
    def inspect(self, paths: Paths) -> list[Inspection]:
        """How each recording in files or folders would be read, under the home's settings.

        Nothing is stored, and no home is created. A file that cannot be read raises nothing:
        its result has a `refusal`.
        """
        from phm_platform.client.readings import inspect_source
        from phm_platform.readers import find_sources

        given, options = existing_paths(paths), self._settings().input
        if not (sources := find_sources(given, options)):
            raise UsageError(f"There is no file to inspect in {', '.join(map(str, given))}.")
        return _Inspections(each for source in sources for each in inspect_source(source, options))
