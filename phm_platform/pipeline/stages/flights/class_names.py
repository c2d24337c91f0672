"""Classes and departures in an engineer's words."""

from collections.abc import Sequence

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.tables.flights.recordings import Samples

_YARDSTICKS = {
    "class": "the tube of its class",
    "response": "the usual response to this move",
    "shape": "the usual shape of such a move",
    "siblings": "the usual gap to the other engines",
}


def median_move(curves: Sequence[Floats], step_s: float) -> dict[str, float]:
    first, last, n_steps = np.median([(c[0], c[-1], len(c) - 1) for c in curves], axis=0)
    return {"from_pct": first, "to_pct": last, "duration_s": n_steps * step_s}


def name_move(kind: str, move: dict[str, float], mode: str | None, mode_share: float) -> str:
    """Such as "rise 26 to 89 % in 12 s, mostly take-off"."""
    levels = f"{round(move['from_pct'])} to {round(move['to_pct'])} %"
    name = f"{'rise' if kind == 'A' else 'fall'} {levels} in {move['duration_s']:.0f} s"
    return f"{name}, mostly {mode}" if mode_share > 0.5 else name


def stops_of(curve: Sequence[float]) -> list[float]:
    """A curve's ends, and between them a peak or a dip that they would hide."""
    ends = sorted([curve[0], curve[-1]])
    over, under = max(curve) - ends[1], ends[0] - min(curve)
    is_hidden = max(over, under) > (ends[1] - ends[0]) / 4
    turn = [max(curve) if over > under else min(curve)] if is_hidden else []
    return [curve[0], *turn, curve[-1]]


def name_follower(channel: str, stops: Sequence[float]) -> str:
    """Such as "egt_degc 410 to 620 °C"."""
    return f"{channel} {' to '.join(map(_figure, stops))}{_unit(channel)}"


def describe_departure(
    channel: str, comparison: str, excess: float, from_s: float, to_s: float
) -> str:
    """Such as "t3_degc up to 62 °C above the tube of its class, from 412 to 437 s"."""
    side = "above" if excess > 0 else "below"
    amount = f"{_figure(abs(excess))}{_unit(channel)}"
    when = f"from {from_s:.0f} to {to_s:.0f} s"
    return f"{channel} up to {amount} {side} {_YARDSTICKS[comparison]}, {when}"


def _figure(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 10 else f"{value:.2g}"


def _unit(channel: str) -> str:
    unit = next(column.unit for column in layout_of(Samples).columns if column.name == channel)
    return f" {unit}" if unit else ""
