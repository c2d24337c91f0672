"""Figures of the phase maps and of the map of flights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phm_platform.display import counted
from phm_platform.report.charts import (
    FILL_COLOURS,
    HIDDEN,
    INK,
    LINE_COLOURS,
    Chart,
    Panel,
    Spec,
    cycled,
    joined,
    plain,
    tint,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.phase_wording import describe_class
from phm_platform.report.queries import Data, Rows
from phm_platform.report.units import units_of
from phm_platform.report.wording import Quantity, number, quantity

_FEATURES = {
    "first": Quantity("Start", "%"),
    "last": Quantity("End", "%"),
    "middle": Quantity("Middle", "%"),
    "duration_s": Quantity("Duration", "s"),
    "median": Quantity("Median", "%"),
    "variance": Quantity("Variance"),
    "first_half_variance": Quantity("Early variance"),
    "second_half_variance": Quantity("Late variance"),
    "first_half_mean": Quantity("Early mean", "%"),
    "second_half_mean": Quantity("Late mean", "%"),
}
_CELL_PX, _LEAST_MAP_PX = 48, 280
_CURVE_POINTS = 300


def phase_map(data: Data, kind: str) -> Spec | None:
    """The typical curve of each unit of a level-1 map, on the colour of its class."""
    units = data["map_units"].where("map", kind)
    if not len(units):
        return None
    chart = _map_chart(units)
    panel = _grid_panel(chart, units)
    hover = [
        f"{unit.label}: {counted(unit.n_phases, 'phase')}"
        + (f"\nThis one: {_span(unit.typical_curve)} % in {unit.typical_duration_s:.0f} s"
           if unit.typical_curve else "")
        for unit in units
    ]  # fmt: skip
    _draw_classes(panel, units, units["level1"], units["label"], hover)
    if drawn := [unit for unit in units if unit.typical_curve]:
        top = max(max(unit.typical_curve) for unit in drawn) or 1
        x = joined(u.grid_column + np.linspace(-0.4, 0.4, len(u.typical_curve)) for u in drawn)
        y = joined(u.grid_row + 0.44 - 0.86 * np.array(u.typical_curve) / top for u in drawn)
        panel.line(x, y, INK, width=1.4, hoverinfo="skip")
    return chart.figure()


def feature_planes(data: Data, kind: str) -> Spec | None:
    """A level-1 map once for each feature, coloured by its value."""
    units = data["map_units"].where("map", kind)
    if not len(units):
        return None
    names, features = data["maps"].where("map", kind).first.feature_names, units["features"]
    chart = Chart.grid(len(names), 5, 130)
    for name, values in zip(names, np.stack(list(features)).T, strict=True):
        feature = _FEATURES.get(name, Quantity(name))
        title = f"{feature.name}: {values.min():.0f} to {values.max():.0f} {feature.unit}"
        look: Spec = {
            "type": "heatmap",
            "colorscale": "Cividis",
            "showscale": False,
            "hoverinfo": "z",
        }
        _grid_panel(chart, units, title).trace(
            z=_as_grid(units, values), zhoverformat=".4~r", **look
        )
    return chart.figure()


def level2_pairs(data: Data, kind: str) -> Spec | None:
    """For each level-1 class, the median reference and second variable of each of its parts."""
    families = [
        (level1, parts)
        for level1, classes in data["classes"].where("kind", kind).by("level1").items()
        if (parts := [each for each in classes if each.level2 and each.follower_curve])
    ]
    if not families:
        return None
    channels, units = data["channels"].first, units_of(data)
    reference, follower = quantity(channels.reference), quantity(channels.follower, units)
    chart = Chart.grid(2 * len(families), 4, 130, "Seconds")
    for level1, parts in families:
        pair = {
            "reference_curve": chart.panel(f"{kind}{level1}: {reference.name} (%)"),
            "follower_curve": chart.panel(f"{kind}{level1}: {follower.title}"),
        }
        for part in parts:
            index = part.level2 - 1
            colour = cycled(LINE_COLOURS, index)
            dash = "solid" if index < len(LINE_COLOURS) else "dot"
            for column, panel in pair.items():
                curve = np.array(getattr(part, column), dtype=float)
                curve = follower.level(curve) if column == "follower_curve" else curve
                kept = decimate(curve, _CURVE_POINTS)
                about = f"{part.label}, {counted(part.n_phases, 'phase')}\n"
                about += describe_class(part, follower)
                hover: Spec = {"hovertext": plain(about), "hoverinfo": "text"}
                name = f".{part.level2}"
                panel.line(kept * part.step_s, curve[kept], colour, name, dash=dash, **hover)
    return chart.figure()


def flight_map(data: Data) -> Spec | None:
    """How many engine flights fall in each unit of the map of flights, and where the unusual do."""
    units = data["flight_units"]
    if not len(units):
        return None
    chart = _map_chart(units)
    panel = _grid_panel(chart, units)
    hover = [
        f"Class {unit.flight_class}: {counted(unit.n_flights, 'engine flight')}"
        + "".join(f"\nUnusual: {flight_id}" for flight_id in (unit.unusual or [])[:8])
        for unit in units
    ]
    classes = units["flight_class"]
    _draw_classes(panel, units, classes, [f"Class {each}" for each in classes], hover)
    x, y = units["grid_column"], units["grid_row"]
    panel.words(x + 0.1, y, (count or "" for count in units["n_flights"].tolist()))
    if (odd := np.array([bool(unit.unusual) for unit in units])).any():
        look: Spec = {"size": 11, "symbol": "triangle-up", "hoverinfo": "skip"}
        panel.dots(x[odd] + 0.33, y[odd], INK, "Holds an unusual flight", **look)
    return chart.figure()


def _span(curve: Sequence[float]) -> str:
    return f"{number(curve[0])} to {number(curve[-1])}"


def _map_chart(units: Rows) -> Chart:
    return Chart([max(_CELL_PX * int(units["grid_row"].max() + 1), _LEAST_MAP_PX)])


def _grid_panel(chart: Chart, units: Rows, title: str = "") -> Panel:
    across = HIDDEN | {"range": [-0.5, units["grid_column"].max() + 0.5]}
    down = HIDDEN | {"range": [units["grid_row"].max() + 0.5, -0.5]}
    return chart.panel(title, x=across, y=down)


def _as_grid(units: Rows, values: Sequence[Any] | NDArray[Any]) -> list[list[Any]]:
    rows, columns = units["grid_row"], units["grid_column"]
    grid = np.full((rows.max() + 1, columns.max() + 1), None)
    grid[rows, columns] = values
    return list(grid.tolist())


def _draw_classes(
    panel: Panel,
    units: Rows,
    classes: NDArray[Any],
    names: Sequence[str] | NDArray[Any],
    hover: list[str],
) -> None:
    """Cells coloured by class, with borders between classes and each class's name on it."""
    fills = [tint(colour, 0.6) for colour in FILL_COLOURS]
    panel.trace(
        type="heatmap",
        z=_as_grid(units, (classes - 1) % len(fills)),
        zmin=0,
        zmax=len(fills) - 1,
        colorscale=[[index / (len(fills) - 1), fill] for index, fill in enumerate(fills)],
        showscale=False,
        xgap=1,
        ygap=1,
        hovertext=_as_grid(units, [*map(plain, hover)]),
        hoverinfo="text",
    )
    grid = np.array(_as_grid(units, classes))
    upright, level = np.argwhere(grid[:, 1:] != grid[:, :-1]), np.argwhere(grid[1:] != grid[:-1])
    x = joined([*([c + 0.5] * 2 for _, c in upright), *([c - 0.5, c + 0.5] for _, c in level)])
    y = joined([*([r - 0.5, r + 0.5] for r, _ in upright), *([r + 0.5] * 2 for r, _ in level)])
    panel.line(x, y, "#ffffff", width=5, hoverinfo="skip")
    places = np.c_[units["grid_column"], units["grid_row"]]
    for each in np.unique(classes):
        members = np.flatnonzero(classes == each)
        central = members[np.square(places[members] - places[members].mean(0)).sum(1).argmin()]
        left, top = places[central] - 0.48
        panel.tag(left, top, names[central])
