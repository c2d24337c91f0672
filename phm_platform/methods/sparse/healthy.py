"""The user's healthy tables as one series, without what is unfit to be learned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.sparse.encoding import Encoder, as_frame, respell
from phm_platform.methods.sparse.model import Plan
from phm_platform.methods.sparse.recording import Recording
from phm_platform.methods.sparse.screening import find_odd_stretches
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.timeline import usual_step_s

_LEAST_RECORDED_SHARE = 0.5  # of what the fullest channel has
_MOST_NAMED = 5


@dataclass(frozen=True)
class SetAside:
    """An anomaly in rows ``[start_row, end_row)`` of the healthy recording of this position."""

    recording: int
    start_row: int
    end_row: int
    channels: tuple[str, ...]


@dataclass(frozen=True)
class Healthy:
    """The series to learn from, how it was laid out, and what was left out of it."""

    series: Series
    encoder: Encoder
    step_s: float
    unwatched: list[str]
    set_aside: list[SetAside]

    @classmethod
    def prepare(
        cls,
        data: Any,
        fit_encoder: Callable[[pd.DataFrame, list[str]], Encoder],
        window: int,
        screening: Plan | None,
    ) -> "Healthy":
        """Anomalies are looked for if there is a plan for `screening`."""
        tables, unwatched = _common_channels(data)
        step_s = usual_step_s(tables)

        def lay_out() -> tuple[Encoder, list[Recording]]:
            encoder = fit_encoder(pd.concat(tables, ignore_index=True), unwatched)
            return encoder, [Recording.of(table, encoder, step_s, window) for table in tables]

        encoder, recordings = lay_out()
        origins = np.cumsum([0, *(len(each.series.values) + 1 for each in recordings)])
        set_aside = []
        for odd in find_odd_stretches(_join(recordings), screening) if screening else []:
            place = int(np.searchsorted(origins, odd.start, side="right")) - 1
            rows = recordings[place].rows_at(odd.start - origins[place], odd.end - origins[place])
            if rows.size:
                names = encoder.channels[list(odd.channels)].tolist()
                set_aside.append(SetAside(place, int(rows.min()), int(rows.max()) + 1, (*names,)))
                is_odd = np.isin(np.arange(len(tables[place])), rows)
                blanked = {name: tables[place][name].mask(is_odd) for name in names}
                tables[place] = tables[place].assign(**blanked)
        if set_aside:
            encoder, recordings = lay_out()
        return cls(_join(recordings), encoder, step_s, unwatched, set_aside)

    def remarks(self, names: Sequence[str]) -> list[str]:
        """What was left out, in sentences. `names` are those of the recordings, if any."""
        remarks = []
        if self.unwatched:
            remarks.append(
                "Not watched, since some healthy telemetry lacks them or they are mostly blank: "
                f"{', '.join(self.unwatched)}."
            )
        is_several = any(odd.recording for odd in self.set_aside)
        places = []
        for odd in self.set_aside[:_MOST_NAMED]:
            name = names[odd.recording] if names else f"recording {odd.recording}"
            where = f" of {name}" if names or is_several else ""
            places.append(f"rows {odd.start_row}-{odd.end_row - 1}{where} ({odd.channels[0]})")
        if n_more := len(self.set_aside[_MOST_NAMED:]):
            places.append(f"and {n_more} more")
        if places:
            remarks.append(f"Set aside as anomalies in the healthy data: {', '.join(places)}.")
        return remarks


def _common_channels(healthy: Any) -> tuple[list[pd.DataFrame], list[str]]:
    """The recordings, with the channels that they all have, and the names of the others.

    A list of frames or of 2-D arrays is several recordings; anything else is one. A channel that
    is blank for most of the time would take the other channels' rows with it, so it is left out.
    """
    is_several = isinstance(healthy, list | tuple) and all(
        getattr(part, "ndim", 0) == 2 for part in healthy
    )
    tables = [as_frame(part) for part in (healthy if is_several else [healthy])]
    if not tables or any(table.empty for table in tables):
        raise NotEnoughDataError("The healthy telemetry is empty.")
    tables = [table.set_axis(respell(table, tables[0]), axis=1) for table in tables]
    names = list(dict.fromkeys(name for table in tables for name in table))
    shares = {name: _recorded_share(tables, name) for name in names}
    least = _LEAST_RECORDED_SHARE * max(shares.values())
    if not (kept := [name for name in names if shares[name] > least]):
        raise InputError("No channel has values in all of the healthy telemetry.")
    return [table[kept] for table in tables], [name for name in names if name not in kept]


def _join(recordings: Sequence[Recording]) -> Series:
    """End to end with a gap between. A row that lacks a channel is a gap too."""
    parts = [recording.series for recording in recordings]
    gap = np.full((1, parts[0].values.shape[1]), np.nan)
    values = np.vstack([block for part in parts for block in (gap, part.values)][1:])
    values[np.isnan(values).any(axis=1)] = np.nan
    return replace(parts[0], values=values)


def _recorded_share(tables: Sequence[pd.DataFrame], name: str) -> float:
    """A channel that is sampled slowly but steadily is recorded throughout."""
    if any(name not in table for table in tables):
        return 0
    n_recorded = 0
    for table in tables:
        known = np.flatnonzero(table[name].notna())
        if len(known) > 1:
            steps = np.diff(known)
            n_recorded += steps[steps <= max(2 * np.median(steps), 3)].sum()
        n_recorded += len(known) > 0
    return n_recorded / sum(map(len, tables))
