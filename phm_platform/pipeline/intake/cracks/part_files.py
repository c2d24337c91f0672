"""The tables that describe a part and not a test: its geometry factor, and its stress history."""

from pathlib import Path

import numpy as np

from phm_platform.errors import InputError, UsageError
from phm_platform.methods.common.kernels import Floats
from phm_platform.pipeline.intake.cracks.columns import Columns
from phm_platform.pipeline.intake.cracks.options import CrackOptions
from phm_platform.readers import read_table


def read_factor_table(path: Path, length_unit: str | None) -> dict[str, tuple[float, ...]]:
    """The fields of `Loading` for a file of crack lengths, then geometry factors."""
    table = read_table(path)
    try:
        if table.frame.shape[1] != 2:
            raise InputError("needs two columns: the crack length, then the geometry factor.")
        columns = Columns(table, CrackOptions(units={"length": length_unit} if length_unit else {}))
        lengths, factors = map(columns.values, table.frame, ("length", "factor"))
    except InputError as error:
        raise UsageError(f"{path.name}: {error}") from error
    return {"factor_lengths_mm": tuple(lengths), "factors": tuple(factors)}


def read_stresses(path: Path, notes: list[str]) -> Floats:
    """A history of stress in MPa, in the order of the file's rows."""
    table = read_table(path)
    notes += [f"{path.name}: {note}" for note in table.notes]
    try:
        columns = Columns(table, CrackOptions())
        if (name := columns.only("stress")) is None:
            raise InputError(f"needs a column stress_mpa, but has {columns.listing}.")
        stresses = columns.values(name, "stress").to_numpy()
        if len(gaps := np.flatnonzero(np.isnan(stresses))):
            raise InputError(f"row {gaps[0] + 1} has no stress, and may have been a peak.")
        if stresses.max() <= 0 or np.ptp(stresses) == 0:
            raise InputError("holds no cycle that opens a crack.")
    except InputError as error:
        raise UsageError(f"{path.name}: {error}") from error
    return stresses
