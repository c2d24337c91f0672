"""The published account of a fit: its maps, their units, the classes and the tubes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.curves import (
    LEVEL2_FEATURE_NAMES,
    Labels,
    Transient,
    Windows,
    fit_tube,
    format_label,
)
from phm_platform.methods.phases import FEATURE_NAMES, curve_features
from phm_platform.methods.som import one_way_anova
from phm_platform.pipeline.stages.flights.class_names import (
    median_move,
    name_follower,
    name_move,
    stops_of,
)
from phm_platform.pipeline.stages.flights.phase_model import REFERENCE, PhaseModel
from phm_platform.warehouse.declaration import Table
from phm_platform.warehouse.tables.flights import maps as tables

DESCRIBED_CHANNELS = (
    REFERENCE,
    "n2_pct",
    "egt_degc",
    "t3_degc",
    "fuel_flow_kg_h",
    "oil_temp_degc",
    "altitude_ft",
    "mach",
    "tat_degc",
    "static_pressure_kpa",
)
TABLES = (
    tables.PhaseMaps,
    tables.PhaseMapUnits,
    tables.PhaseClasses,
    tables.PhaseClassModes,
    tables.PhaseClassVariables,
    tables.PhaseClassAnova,
    tables.PhaseTubes,
)

Rows = Iterator[dict[str, Any]]

_MOST_CURVE_POINTS = 60


def describe_fit(
    model: PhaseModel,
    transients: Sequence[Transient],
    labels: Labels,
    facts: pd.DataFrame,
) -> dict[type[Table], pd.DataFrame]:
    """The rows of `TABLES`.

    `facts` has a row per transient: the `flight_modes` that it spans, the `flight_mode` that it
    leads into, and its mean of each of `DESCRIBED_CHANNELS`.
    """
    level1 = list(map(format_label, labels.kinds.tolist(), labels.level1))
    facts = facts.assign(kind=labels.kinds, label=level1)
    windows = model.labeller.windows(transients, labels, before_s=0)
    curves = [transient.curve for transient in transients]
    spans, modes = facts["flight_modes"].to_numpy(), facts["flight_mode"].to_numpy()
    return {
        tables.PhaseMaps: pd.DataFrame(_maps(model)),
        tables.PhaseMapUnits: pd.DataFrame(_all_units(model, curves, labels, windows, spans)),
        tables.PhaseClasses: pd.DataFrame(_classes(model, curves, labels, windows, modes)),
        tables.PhaseClassModes: _modes(facts),
        tables.PhaseClassVariables: _variables(facts),
        tables.PhaseClassAnova: pd.DataFrame(_anova(facts)),
        tables.PhaseTubes: pd.DataFrame(_tubes(model)),
    }


def _maps(model: PhaseModel) -> Rows:
    for name, class_map in model.labeller.maps_.items():
        som, is_level1 = class_map.som, name.isalpha()
        yield {
            "map": name,
            "level": 1 if is_level1 else 2,
            "channel": REFERENCE if is_level1 else model.follower,
            "n_rows": som.shape[0],
            "n_columns": som.shape[1],
            "n_phases": len(som.labels_),
            "n_classes": class_map.superclasses.n_classes,
            "explained": class_map.superclasses.explained,
            "inertia_curve": class_map.superclasses.inertia_curve.tolist(),
            "quantisation_error": som.quantisation_error_,
            "topographic_error": som.topographic_error_,
            "feature_names": list(FEATURE_NAMES if is_level1 else LEVEL2_FEATURE_NAMES),
            "feature_centres": class_map.scaler.centre.tolist(),
            "feature_gains": class_map.scaler.gain.tolist(),
            "maps_version": model.version,
        }


def _all_units(
    model: PhaseModel,
    curves: list[Floats],
    labels: Labels,
    windows: Mapping[str, Windows],
    spans: NDArray[Any],
) -> Rows:
    for name in model.labeller.maps_:
        if name.isalpha():
            rows = np.flatnonzero(labels.kinds == name)
            members, units = [curves[row] for row in rows], labels.level1_units[rows]
        else:
            rows = windows[name].rows
            members, units = list(windows[name].follower), labels.level2_units[rows]
        yield from _units(model, name, members, units, spans[rows])


def _units(
    model: PhaseModel, name: str, curves: list[Floats], units: Ints, spans: NDArray[Any]
) -> Rows:
    class_map, rate_hz = model.labeller.maps_[name], model.labeller.rate_hz
    names = FEATURE_NAMES if name.isalpha() else LEVEL2_FEATURE_NAMES
    features = curve_features(curves, rate_hz=rate_hz)[:, [*map(FEATURE_NAMES.index, names)]]
    offsets = (features - class_map.unit_features[units]) * class_map.scaler.gain
    class_labels = model.labeller.class_labels(name)
    remoteness = np.linalg.norm(offsets, axis=1)
    for unit, (grid_row, grid_column) in enumerate(class_map.som.grid_.positions.tolist()):
        members = np.flatnonzero(units == unit)
        curve = curves[members[remoteness[members].argmin()]] if members.size else None
        yield {
            "map": name,
            "unit": unit,
            "grid_row": grid_row,
            "grid_column": grid_column,
            "label": class_labels[class_map.superclasses.of_unit[unit]],
            "n_phases": members.size,
            "flight_modes": _commonest(spans[members])[0],
            "features": class_map.unit_features[unit].tolist(),
            "typical_curve": None if curve is None else _thin(curve),
            "typical_duration_s": None if curve is None else (len(curve) - 1) / rate_hz,
        }


def _thin(curve: Floats) -> list[float]:
    steps = np.linspace(0, len(curve) - 1, min(len(curve), _MOST_CURVE_POINTS))
    return np.interp(steps, np.arange(len(curve)), curve).tolist()


def _classes(
    model: PhaseModel,
    curves: list[Floats],
    labels: Labels,
    windows: Mapping[str, Windows],
    modes: NDArray[Any],
) -> Rows:
    means, step_s = model.labeller.class_means(), 1 / model.labeller.rate_hz
    for parent, aligned in windows.items():
        kind, level1, level2s = parent[0], int(parent[1:]), labels.level2[aligned.rows]
        for level2 in np.union1d([0], level2s).tolist():
            is_member = (level2s == level2) | (level2 == 0)
            label, rows = format_label(kind, level1, level2), aligned.rows[is_member]
            mode, share = _commonest(modes[rows])
            follower = _median_curve(aligned.follower[is_member & (level2s > 0)])
            move, stops = median_move([curves[row] for row in rows], step_s), None
            name = name_move(kind, move, mode, share)
            if level2 and model.follower and follower:
                stops = stops_of(follower)
                name += f"; {name_follower(model.follower, stops)}"
            yield {
                "label": label,
                "kind": kind,
                "level1": level1,
                "level2": level2 or None,
                "name": name,
                "n_phases": len(rows),
                "flight_mode": mode,
                "flight_mode_share": share,
                "level1_mean": means[parent].tolist(),
                "level2_mean": means[label].tolist() if level2 else None,
                "representative": model.labeller.representatives_[parent].tolist(),
                "reference_curve": _median_curve(aligned.reference[is_member]),
                "follower_curve": follower,
                "step_s": step_s,
                "follower_stops": stops,
                **move,
            }


def _median_curve(windows: Floats) -> list[float] | None:
    return fit_tube(windows, min_curves=1).median.tolist() if len(windows) else None


def _commonest(texts: NDArray[Any]) -> tuple[str | None, float]:
    """The commonest of the texts that are not missing, and its share of them."""
    counts = Counter(text for text in texts if isinstance(text, str))
    if not counts:
        return None, np.nan
    [(text, count)] = counts.most_common(1)
    return text, count / counts.total()


def _modes(facts: pd.DataFrame) -> pd.DataFrame:
    counts = facts.groupby(["label", "flight_modes"]).size().reset_index(name="n_phases")
    return counts.assign(share=counts.n_phases / counts.groupby("label").n_phases.transform("sum"))


def _variables(facts: pd.DataFrame) -> pd.DataFrame:
    values = facts.melt("label", list(DESCRIBED_CHANNELS), "channel").dropna()
    groups = values.groupby(["label", "channel"], as_index=False)["value"]
    return groups.agg(n_phases="size", mean="mean", sd="std")


def _anova(facts: pd.DataFrame) -> Rows:
    for kind, members in facts.groupby("kind"):
        classes = members["label"].factorize()[0]
        for channel in DESCRIBED_CHANNELS:
            anova = one_way_anova(members[channel], classes)
            if not np.isnan(anova.p_value):
                yield {"kind": kind, "channel": channel, **vars(anova)}


def _tubes(model: PhaseModel) -> Rows:
    for (label, variable, comparison), tube in model.detector.tubes_.items():
        key = {"label": label, "channel": model.channel_of(variable), "comparison": comparison}
        before = len(tube.median) - model.labeller.window_length(label)
        for at in np.flatnonzero(np.isfinite(tube.median)):
            edges = {"low": tube.low[at], "median": tube.median[at], "high": tube.high[at]}
            yield key | edges | {"offset_s": (at - before) / model.labeller.rate_hz}
