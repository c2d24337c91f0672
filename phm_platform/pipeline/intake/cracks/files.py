"""Checking each crack file, and storing its specimens."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import InputError, UsageError
from phm_platform.methods.fatigue import SMALL_STEP_MM, GrowthRates, Loading
from phm_platform.pipeline.intake.cracks.columns import flag_size
from phm_platform.pipeline.intake.cracks.headers import is_label
from phm_platform.pipeline.intake.cracks.loads import settle
from phm_platform.pipeline.intake.cracks.options import CrackOptions, in_flags
from phm_platform.pipeline.intake.cracks.specimens import Specimen, split_specimens
from phm_platform.pipeline.intake.receipt import (
    Receipt,
    content_digest,
    full_path,
    printable,
    taking,
)
from phm_platform.pipeline.records.crack_fits import rates_of
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.readers import ReadOptions, read_table
from phm_platform.warehouse.declaration import Table, layout_of, to_arrow
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.cracks import CrackReadings, CrackSpecimens

_FEW_CYCLES = 10_000
_SAME_DELTA_K = 0.05

_Frames = dict[type[Table], pd.DataFrame]


def add_cracks(
    home: Home, paths: Sequence[Path], options: CrackOptions, progress: Progress | None = None
) -> Receipt:
    """Add crack files. One that was added from the same path is replaced, if anything differs."""
    _check_options(options)
    receipt = Receipt()
    with open_home(home, progress) as (store, settings), store.session():
        for path in paths:
            with taking(receipt, store, path):
                notes: list[str] = []
                frames = _read(path, options, settings.input, notes)
                if _replace(store, path, frames, notes):
                    receipt.added.append(path)
                    receipt.notes += [f"{path.name}: {note}" for note in notes]
                else:
                    receipt.unchanged.append(path)
    return receipt


def _check_options(options: CrackOptions) -> None:
    for role, unit in options.units.items():
        flag_size(role, unit)
    if options.paris_window and not 0 <= options.paris_window[0] < options.paris_window[1]:
        raise UsageError("--paris-window takes the lower delta K, then the higher.")


def _read(path: Path, options: CrackOptions, reading: ReadOptions, notes: list[str]) -> _Frames:
    named = options.columns.get("specimen", "").casefold()
    table = read_table(path, reading, text_columns=lambda n: is_label(n) or n.casefold() == named)
    notes += table.notes
    stem = options.prefix + printable(Path(path.name.removesuffix(".gz")).stem)
    source = {"source_file": printable(path.name)}
    origin = source | {"source_path": full_path(path), "content_digest": content_digest(path)}
    rows, readings, curves = {}, [], {}
    try:
        for specimen in split_specimens(table, options, notes):
            key = "-".join(filter(None, [stem, *specimen.labels]))
            if key in rows:
                raise InputError(
                    f"the load or size of {key} changes, or two specimens share its id."
                )
            loading, own, curves[key] = _checked(key, specimen, options, notes)
            group = ", ".join(filter(None, [options.group, *specimen.conditions])) or stem
            identity = {"specimen_id": key, "group_id": group, "paris_window": options.paris_window}
            rows[key] = origin | identity | loading
            index = np.arange(len(own))
            readings.append(own.assign(specimen_id=key, point_index=index, **source))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    frames: _Frames = {
        CrackSpecimens: pd.DataFrame([_with_lists(row) for row in rows.values()]),
        CrackReadings: pd.concat(readings),
    }
    notes += _remarks(frames, curves)
    return frames


def _checked(
    key: str, specimen: Specimen, options: CrackOptions, notes: list[str]
) -> tuple[dict[str, Any], pd.DataFrame, GrowthRates]:
    """The specimen's geometry and load, its readings, and the rates that they give."""
    logged, varying = settle(specimen.loads, options.loading, key, notes)
    given, readings = {**options.loading, **logged}, specimen.readings.join(varying)
    # A fault in values that all came from flags is one of usage, and no file's.
    fault = InputError if logged else UsageError
    if "da_dn" in readings:
        given = {"load_ratio": given.get("load_ratio")}
        if given["load_ratio"] is not None and not -np.inf < given["load_ratio"] < 1:
            raise fault(f"The load ratio must be below 1, not {given['load_ratio']:g}.")
    else:
        if "geometry" not in given or "load_ratio" not in given:
            raise InputError("a record of lengths needs --geometry, its load and --load-ratio.")
        try:
            Loading(**given)
        except InputError as error:
            hint = " The file's own load has no unit or does not suit." * (
                "relative_load" in specimen.loads
            )
            raise fault(in_flags(str(error)) + hint) from error
    try:
        rates = rates_of(given, readings)
    except InputError as error:
        raise InputError(f"specimen {key}: {error}") from error
    if (rates.flags == "outside_geometry").all():
        raise InputError(f"no length of {key} suits the geometry: check its size and the unit.")
    if "cycles" in readings:
        notes += _doubts(key, specimen, rates)
    return given | {"load_ratio": None} if "load_ratio" in varying else given, readings, rates


def _doubts(key: str, specimen: Specimen, rates: GrowthRates) -> Iterator[str]:
    cycles = specimen.readings["cycles"]
    if cycles.max() < _FEW_CYCLES and (cycles % 1).any():
        yield (
            f"{key} lasts {cycles.max():g} cycles, with fractions. If those are thousands, "
            "name the column kcycles."
        )
    if specimen.logged_delta_k is not None:
        ratios = pd.Series(rates.delta_k / np.interp(rates.cycles, cycles, specimen.logged_delta_k))
        if (ratios - 1).abs().median() > _SAME_DELTA_K:
            yield (
                f"The delta K of {key}, from its geometry and load, is {ratios.min():.2f} to "
                f"{ratios.max():.2f} times that in the file. Check them, or leave out "
                "--geometry to take the file's own rates."
            )


def _with_lists(row: dict[str, Any]) -> dict[str, Any]:
    return {k: list(v) if isinstance(v, tuple) else v for k, v in row.items() if v is not None}


def _remarks(frames: _Frames, curves: dict[str, GrowthRates]) -> list[str]:
    specimens, readings = frames[CrackSpecimens], frames[CrackReadings]
    remarks = [f"Specimens: {len(specimens):,}; groups: {specimens['group_id'].nunique():,}."]
    if flags := Counter(flag for c in curves.values() for flag in c.flags[~c.is_valid].tolist()):
        counts = ", ".join(f"{count:,} {flag}" for flag, count in flags.items())
        remarks.append(f"Invalid points, flagged in crack_rates and left out of fits: {counts}.")
    if "length_mm" in readings:
        steps = readings.groupby("specimen_id")["length_mm"].diff().dropna()
        if (n_rates := sum(len(curve.rate) for curve in curves.values())) < len(steps):
            remarks.append(
                f"Readings lie closer than their noise, and are averaged: {len(readings):,} of "
                f"them give {n_rates:,} rates."
            )
        elif share := (steps < SMALL_STEP_MM - 1e-9).mean():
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
