"""From the user's tables to series on a grid, and back to the user's rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.sparse.encoding import Encoder, as_frame, respell
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.timeline import Timeline


@dataclass(frozen=True)
class Recording:
    """A user's table, the same on the grid, and the link between them."""

    table: pd.DataFrame
    series: Series
    timeline: Timeline

    @classmethod
    def of(cls, data: Any, encoder: Encoder, step_s: float, window: int) -> "Recording":
        """Channels are matched by name, whatever its case, and those of an array by position."""
        table, channels = as_frame(data), encoder.channels.tolist()
        if not isinstance(data, pd.DataFrame | pd.Series) and table.shape[1] != len(channels):
            raise InputError(
                f"The array has {table.shape[1]} channels; the healthy data had {len(channels)}."
            )
        if not len(table):
            raise InputError("The telemetry has no rows.")
        table = table.set_axis(respell(table, channels), axis=1)
        values = encoder.encode(table)
        if np.isnan(values).all():
            raise InputError(f"These channels are missing or empty: {', '.join(channels)}.")
        series = Series(values, encoder.channels, encoder.widths, encoder.n_discrete, window)
        timeline = Timeline.of(table, step_s, window)
        gridded = timeline.resample(values, series.n_discrete_columns)
        return cls(table, replace(series, values=gridded), timeline)

    def to_rows(self, on_grid: Floats) -> Floats:
        """Give each of the user's rows the value of its grid point."""
        on_rows = np.full((len(self.table), *on_grid.shape[1:]), np.nan)
        on_rows[self.timeline.rows] = on_grid[self.timeline.cells]
        return on_rows

    def rows_at(self, start: int, end: int) -> Ints:
        """The user's rows at the grid points ``[start, end)``, in order of time."""
        return self.timeline.rows[slice(*np.searchsorted(self.timeline.cells, [start, end]))]

    def cells_of(self, start_row: int, end_row: int) -> slice:
        """The grid points from the first to the last of these rows."""
        if not 0 <= start_row < end_row <= len(self.table):
            raise InputError(
                f"Rows {start_row} to {end_row} are not among the {len(self.table)} of the data."
            )
        rows = self.timeline.rows
        cells = self.timeline.cells[(rows >= start_row) & (rows < end_row)]
        if not cells.size:
            raise InputError(f"None of rows {start_row} to {end_row} has a time.")
        return slice(int(cells[0]), int(cells[-1]) + 1)
