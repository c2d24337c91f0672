"""Every channel of a flight: the engines together, and each engine's cylinders together."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from phm_platform.report.charts import (
    GREY,
    INK,
    LINE_COLOURS,
    ORANGE,
    VERMILION,
    Chart,
    Panel,
    Spec,
    cycled,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.queries import Data
from phm_platform.report.units import units_of
from phm_platform.report.wording import CHANNELS, quantity
from phm_platform.warehouse.tables.flights.summaries import ENGINE_EVENTS, FLYING_EVENTS

_OF_AIRCRAFT = ("rotor_pct", "rotor_rpm", "altitude_ft", "airspeed_kt")
_AIR_DATA = ("mach", "tat_degc", "sat_degc", "static_pressure_kpa")
_FIRST = ("torque_pct", "torque_nm", "n1_pct", "rpm", "epr", "egt_degc", "cht_degc", "tit_degc")
_OTHERS = [c for c in CHANNELS if c not in (*_FIRST, *_OF_AIRCRAFT, *_AIR_DATA, "reference_pct")]
DRAWN = (*_FIRST, *_OTHERS, *_OF_AIRCRAFT)

_MOST_POINTS = 1000
_LEAST_SHADED_SHARE = 0.002


class _Curve(NamedTuple):
    name: str
    colour: str
    t_s: NDArray[Any]
    values: NDArray[Any]


def channels(data: Data) -> Spec | None:
    """A panel for each recorded channel, with limits, exceedances and the events of note."""
    panels = list(_panels(data))
    if not panels:
        return None
    heights = [36 if c.endswith("_on") else 120 if c in _FIRST else 75 for c, _, _ in panels]
    chart, units = Chart(heights, "Minutes"), units_of(data)
    events = (e for e in data["flight_events"] if e.name in FLYING_EVENTS + ENGINE_EVENTS)
    noted = {(event.start_s, event.end_s, event.name) for event in events}
    for channel, whose, curves in panels:
        named = quantity(channel, units)
        ticks = {"tickvals": [0, 1], "ticktext": ["off", "on"]} if channel.endswith("_on") else {}
        panel = chart.panel(named.title + whose, y=ticks)
        for name, colour, t_s, values in curves:
            kept = decimate(values, _MOST_POINTS)
            panel.line(t_s[kept] / 60, named.level(values[kept]), colour, name, width=1.1)
        for limit in data["limits"].where("channel", channel):
            panel.level(named.level(limit.limit_value), VERMILION, limit.rule)
        for each in data["exceedances"].where("channel", channel):
            _shade(panel, data, each.start_s, each.end_s, VERMILION, "Exceedance")
        if channel == panels[0][0]:
            for start_s, end_s, name in sorted(noted):
                _shade(panel, data, start_s, end_s, ORANGE, name.capitalize())
    return chart.figure()


def _shade(panel: Panel, data: Data, start_s: float, end_s: float, colour: str, name: str) -> None:
    margin_s = _LEAST_SHADED_SHARE * data["flight"].first.duration_s
    panel.span((start_s - margin_s) / 60, (end_s + margin_s) / 60, colour, name)


def _panels(data: Data) -> Iterator[tuple[str, str, list[_Curve]]]:
    """Each channel, whose it is if that needs saying, and its curves."""
    samples = data["samples"].by("engine_id")
    engines = [engine for engine in data["engines"] if engine.engine_id in samples]
    for channel in DRAWN if engines else ():
        curves = []
        for index, engine in enumerate(engines):
            own = samples[engine.engine_id]
            if not own.has(channel):
                continue
            if len(data["cylinders"]) and (probes := _probes(data, channel, engine.position)):
                yield channel, f", engine {engine.engine_id}" * (len(engines) > 1), probes
                continue
            name, colour = f"Engine {engine.engine_id}", cycled(LINE_COLOURS, index)
            is_alone = channel in _OF_AIRCRAFT or len(engines) == 1
            look = ("", GREY if channel in _OF_AIRCRAFT else INK) if is_alone else (name, colour)
            curves.append(_Curve(*look, own["t_s"], own[channel]))
        if curves:
            yield channel, "", curves[:1] if channel in _OF_AIRCRAFT else curves


def _probes(data: Data, channel: str, position: int) -> list[_Curve]:
    probes = data["probes"].where("canonical", channel).where("position", position)
    noun = "Turbine inlet" if channel == "tit_degc" else "Cylinder"
    return [
        _Curve(f"{noun} {number}", cycled(LINE_COLOURS, number - 1), rows["t_s"], rows["value"])
        for number, rows in probes.by("cylinder").items()
    ]
