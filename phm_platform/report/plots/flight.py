"""Figures of one engine in one flight."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phm_platform.report.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    VERMILION,
    Chart,
    Panel,
    Spec,
    joined,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.phase_wording import describe_class, reference_quantity
from phm_platform.report.queries import Data, Row, Rows
from phm_platform.report.units import units_of
from phm_platform.report.wording import Quantity, clock, quantity

_MOST_TUBES = 4
_KINDS = {"S": ("Steady", INK), "A": ("Rise", VERMILION), "D": ("Fall", BLUE)}
_SIBLINGS = "Other engines"
_MOST_POINTS = 2000
_LABELS_ACROSS = 28
_LABEL_OFFSET_PCT = 6
_RUNNING_PCT = 10
"""Below this, an engine is not compared with its siblings."""


def flight_profile(data: Data, engine_id: str, *, is_whole: bool = True) -> Spec | None:
    """The reference signal coloured by phase; if `is_whole`, the second variable and altitude."""
    siblings = data["samples"].by("engine_id")
    if (own := siblings.pop(engine_id, None)) is None:
        return None
    others = [(c, name) for c, name in _lower_panels(data) if is_whole and own.has(c)]
    chart = Chart([250, *(130 if c == "follower" else 90 for c, _ in others)], "Minutes")
    top = chart.panel(_reference(data, engine_id).title)
    for sibling in siblings.values():
        _draw_thinned(top, sibling, "reference_pct", PALE, _SIBLINGS)
    _draw_phases(top, own, data["phases"].where("engine_id", engine_id))
    for move in data["rare_moves"].where("engine_id", engine_id):
        if move.is_unusual:
            top.span(move.start_s / 60 - 0.5, move.end_s / 60 + 0.5, ORANGE, "Rare move")
    for column, name in others:
        panel = chart.panel(name.title)
        for sibling in siblings.values() if column == "follower" else ():
            _draw_thinned(panel, sibling, column, PALE, _SIBLINGS, name)
        _draw_thinned(panel, own, column, INK, "", name)
    return chart.figure()


def atypical_phases(data: Data, engine_id: str) -> Spec | None:
    """The engine's most atypical phases, each against the tube that it left."""
    siblings = data["samples"].by("engine_id")
    own = siblings.pop(engine_id, None)
    phases = list(data["atypical"].where("engine_id", engine_id).head(_MOST_TUBES))
    if own is None or not phases:
        return None
    chart = Chart.grid(len(phases), 2, 170, "Seconds from the start of the phase")
    units = units_of(data)
    for phase in phases:
        is_reference = phase.channel == "reference_pct"
        name = _reference(data, engine_id) if is_reference else quantity(phase.channel, units)
        panel = chart.panel(f"At {clock(phase.start_s)}: {name.title}")
        column = "reference_pct" if is_reference else "follower"
        _draw_departure(panel, phase, column, name, own, list(siblings.values()))
    return chart.figure()


def _reference(data: Data, engine_id: str) -> Quantity:
    return reference_quantity(data["engines"].where("engine_id", engine_id).first.reference)


def _lower_panels(data: Data) -> list[tuple[str, Quantity]]:
    units = units_of(data)
    follower = ("follower", quantity(data["follower"].first.channel, units))
    context = "altitude_ft" if data["samples"].has("altitude_ft") else "airspeed_kt"
    return [follower, (context, quantity(context, units))]


def _draw_thinned(
    panel: Panel,
    samples: Rows,
    column: str,
    colour: str,
    name: str = "",
    shown: Quantity | None = None,
) -> None:
    kept = decimate(samples[column], _MOST_POINTS)
    x, y = samples["t_s"][kept] / 60, samples[column][kept]
    panel.line(x, shown.level(y) if shown else y, colour, name, width=1.2, hoverinfo="x+y")


def _draw_phases(panel: Panel, samples: Rows, phases: Rows) -> None:
    t_s, values = samples["t_s"], samples["reference_pct"]
    if not len(phases):
        _draw_thinned(panel, samples, "reference_pct", INK)
        return
    # A phase is drawn from the last sample before it, where its move begins.
    firsts = np.maximum(np.searchsorted(t_s, phases["start_s"]) - 1, 0)
    ends = np.minimum(np.searchsorted(t_s, phases["end_s"]), len(t_s))
    for kind, (name, colour) in _KINDS.items():
        spans = np.c_[firsts, ends][phases["kind"] == kind]
        share = _MOST_POINTS / max(np.diff(spans).sum(), 1)
        pieces = [a + decimate(values[a:b], max(int((b - a) * share), 8)) for a, b in spans]
        x, y = joined(t_s[each] / 60 for each in pieces), joined(values[each] for each in pieces)
        panel.line(x, y, colour, name, width=1.4 if kind == "S" else 2.4, hoverinfo="x+y")

    is_move = phases["kind"] != "S"
    moves = [phase for phase in phases if phase.kind != "S"]
    x = (phases["start_s"] + phases["end_s"])[is_move] / 120
    before, after = values[firsts[is_move]], values[ends[is_move] - 1]
    hover = (f"{m.label} at {clock(m.start_s)}\n{describe_class(m)}" for m in moves)
    panel.dots(x, (before + after) / 2, INK, hover=hover, opacity=0)
    kinds, sizes = phases["kind"][is_move], np.abs(phases["delta"][is_move])
    for kind, offset in (("A", _LABEL_OFFSET_PCT), ("D", -_LABEL_OFFSET_PCT)):
        own = np.flatnonzero(kinds == kind)
        own = own[_spaced(x[own], sizes[own], t_s[-1] / 60 / _LABELS_ACROSS)]
        labels = (moves[index].label for index in own)
        panel.words(x[own], after[own] + offset, labels, _KINDS[kind][1])


def _spaced(x: NDArray[Any], sizes: NDArray[Any], spacing: float) -> list[int]:
    """The largest moves that leave each other room for a label."""
    chosen: list[int] = []
    for index in np.argsort(-sizes, kind="stable").tolist():
        if (np.abs(x[chosen] - x[index]) >= spacing).all():
            chosen.append(index)
    return chosen


def _draw_departure(
    panel: Panel, phase: Row, column: str, shown: Quantity, own: Rows, siblings: list[Rows]
) -> None:
    tube_s = phase.window_start_s + np.array(phase.offset_s or [], dtype=float)
    instants = [phase.start_s, phase.end_s, phase.outside_from_s, phase.outside_to_s, *tube_s]
    own, *siblings = (each.within("t_s", min(instants), max(instants)) for each in (own, *siblings))
    if len(tube_s):
        centre = (
            _median_of_running(siblings, column, tube_s) if phase.comparison == "siblings" else 0
        )
        low, high = (
            shown.level(centre + np.array(e, dtype=float)) for e in (phase.low, phase.high)
        )
        panel.band(tube_s - phase.start_s, low, high, GREEN, "Where most such phases stay")
    for sibling in siblings:
        x, values = sibling["t_s"] - phase.start_s, shown.level(sibling[column])
        panel.line(x, values, GREY, _SIBLINGS, width=1)
    x, values = own["t_s"] - phase.start_s, shown.level(own[column])
    panel.line(x, values, INK, "This engine", width=2)
    is_outside = (own["t_s"] >= phase.outside_from_s) & (own["t_s"] < phase.outside_to_s)
    panel.line(x[is_outside], values[is_outside], VERMILION, "Outside the usual", width=3.5)
    gap = [shown.level(phase.value), shown.level(phase.value - phase.excess)]
    panel.line([phase.peak_s - phase.start_s] * 2, gap, VERMILION, "Greatest excess", dash="dot")


def _median_of_running(siblings: list[Rows], column: str, t_s: NDArray[Any]) -> NDArray[Any]:
    curves = [
        np.interp(
            t_s, each["t_s"], np.where(each["reference_pct"] >= _RUNNING_PCT, each[column], np.nan)
        )
        for each in siblings
        if len(each)
    ]
    known = np.ma.masked_invalid(curves or [np.full(len(t_s), np.nan)])
    return np.ma.filled(np.ma.median(known, axis=0), np.nan)
