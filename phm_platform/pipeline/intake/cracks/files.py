"""Checking each crack file, and storing its specimens."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import InputError, UsageError
from phm_platform.methods.fatigue import SMALL_STEP_MM, Loading, compute_rates, flag_rates
from phm_platform.pipeline.intake.cracks.columns import Columns, is_label, unit_size
from phm_platform.pipeline.intake.cracks.options import CrackOptions, in_flags
from phm_platform.pipeline.intake.cracks.specimens import Specimen, split_specimens
from phm_platform.pipeline.intake.receipt import Receipt, content_digest, full_path, printable
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.readers import ReadOptions, read_table
from phm_platform.warehouse.declaration import Table, layout_of, to_arrow
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.cracks import CrackReadings, CrackSpecimens

_Frames = dict[type[Table], pd.DataFrame]


def add_cracks(
    home: Home, paths: Sequence[Path], options: CrackOptions, progress: Progress | None = None
) -> Receipt:
    """Add crack files. One that was added from the same path is replaced, if anything differs."""
    _check_options(options)
    receipt = Receipt()
    with open_home(home, progress) as (store, settings), store.session():
        for path in paths:
            with receipt.taking(store, path):
                notes: list[str] = []
                frames = _read(path, options, settings.input, notes)
                if _replace(store, path, frames, notes):
                    receipt.added.append(path)
                    receipt.notes += [f"{path.name}: {note}" for note in notes]
                else:
                    receipt.unchanged.append(path)
    return receipt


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


def _check_options(options: CrackOptions) -> None:
    for role, unit in options.units.items():
        unit_size(role, unit)
    if options.paris_window and not 0 <= options.paris_window[0] < options.paris_window[1]:
        raise UsageError("--paris-window takes the lower delta K, then the higher.")


def _read(path: Path, options: CrackOptions, reading: ReadOptions, notes: list[str]) -> _Frames:
    named = options.columns.get("specimen", "").casefold()
    table = read_table(path, reading, text_columns=lambda n: is_label(n) or n.casefold() == named)
    notes += table.notes
    stem = options.prefix + printable(Path(path.name.removesuffix(".gz")).stem)
    source = {"source_file": printable(path.name)}
    origin = source | {"source_path": full_path(path), "content_digest": content_digest(path)}
    rows, readings, flags = {}, [], Counter[str]()
    try:
        for specimen in split_specimens(table, options, notes):
            key = "-".join(filter(None, [stem, *specimen.labels]))
            if key in rows:
                raise InputError(
                    f"the load or size of {key} changes, or two specimens share its id."
                )
            loading = _loading(key, specimen, options, flags)
            group = ", ".join(filter(None, [options.group, *specimen.conditions])) or stem
            identity = {"specimen_id": key, "group_id": group, "paris_window": options.paris_window}
            rows[key] = origin | identity | loading
            index = np.arange(len(specimen.readings))
            readings.append(specimen.readings.assign(specimen_id=key, point_index=index, **source))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    frames: _Frames = {
        CrackSpecimens: pd.DataFrame([_with_lists(row) for row in rows.values()]),
        CrackReadings: pd.concat(readings),
    }
    notes += _remarks(frames, flags)
    return frames


def _loading(
    key: str, specimen: Specimen, options: CrackOptions, flags: Counter[str]
) -> dict[str, Any]:
    """The specimen's geometry and load, once they are seen to give rates; counts their `flags`."""
    for name, value in specimen.loading.items():
        if options.loading.get(name, value) != value:
            raise InputError(f"a column gives {value:g} for {key}, against {in_flags(name)}.")
    given, readings = {**options.loading, **specimen.loading}, specimen.readings
    # A fault in values that all came from flags is one of usage, and no file's.
    fault = InputError if specimen.loading else UsageError
    if "da_dn" in readings:
        given = {"load_ratio": given.get("load_ratio")}
        if given["load_ratio"] is not None and not -np.inf < given["load_ratio"] < 1:
            raise fault(f"The load ratio must be below 1, not {given['load_ratio']:g}.")
        rates = flag_rates(readings["delta_k"], readings["da_dn"])
    else:
        if "geometry" not in given or "load_ratio" not in given:
            raise InputError("a record of lengths needs --geometry, its load and --load-ratio.")
        try:
            loading = Loading(**given)
        except InputError as error:
            raise fault(in_flags(str(error))) from error
        try:
            rates = compute_rates(readings["cycles"], readings["length_mm"], loading)
        except InputError as error:
            raise InputError(f"specimen {key}: {error}") from error
    if (rates.flags == "outside_geometry").all():
        raise InputError(f"no length of {key} suits the geometry: check its size and the unit.")
    flags.update(rates.flags[~rates.is_valid].tolist())
    return given


def _with_lists(row: dict[str, Any]) -> dict[str, Any]:
    return {k: list(v) if isinstance(v, tuple) else v for k, v in row.items() if v is not None}


def _remarks(frames: _Frames, flags: Counter[str]) -> list[str]:
    specimens, readings = frames[CrackSpecimens], frames[CrackReadings]
    remarks = [f"Specimens: {len(specimens):,}; groups: {specimens['group_id'].nunique():,}."]
    if flags:
        counts = ", ".join(f"{count:,} {flag}" for flag, count in flags.items())
        remarks.append(f"Invalid points, flagged in crack_rates and left out of fits: {counts}.")
    if "length_mm" in readings:
        steps = readings.groupby("specimen_id")["length_mm"].diff().dropna()
        if share := (steps < SMALL_STEP_MM - 1e-9).mean():
            remarks.append(
                f"{share:.0%} of the steps in length are under {SMALL_STEP_MM} mm, where errors of "
                "measurement weigh on the rates."
            )
    return remarks


def _replace(store: Store, path: Path, frames: _Frames, notes: list[str]) -> bool:
    """Store a file's rows in place of its former ones; False if they are the same."""
    new, held = frames[CrackSpecimens], store.read(CrackSpecimens)
    clashes = held["specimen_id"].isin(new["specimen_id"])
    is_same_file = held["source_path"].eq(full_path(path))
    is_same_file |= clashes & held["content_digest"].eq(new["content_digest"][0])
    if len(taken := held[clashes & ~is_same_file]):
        other = taken.iloc[0]
        raise InputError(
            f"{path.name}: the specimen {other['specimen_id']} came from {other['source_path']}. "
            f"Keep both with --prefix, or first use `phm remove {other['source_file']}`."
        )
    former = held.loc[is_same_file, "specimen_id"].tolist()
    if former and all(
        _same_rows(table, frame, store.read(table, specimen_id=former))
        for table, frame in frames.items()
    ):
        return False
    if former:
        notes.append("Replaced what was added from this file before.")
    for table, frame in frames.items():
        store.delete(table, specimen_id=former)
        store.insert(table, frame)
    return True


def _same_rows(table: type[Table], new: pd.DataFrame, held: pd.DataFrame) -> bool:
    layout = layout_of(table)
    compared = [name for name in layout.column_names if name != "source_path"]
    order = [(name, "ascending") for name in layout.key]
    new_rows, held_rows = (
        to_arrow(table, frame).select(compared).sort_by(order) for frame in (new, held)
    )
    return new_rows.equals(held_rows)
