"""What stands out among key values, from the first flight on. None of it is a diagnosis."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import median
from typing import Literal, NamedTuple

Against = Literal["sisters", "cylinders", "history", "guide"]

N_RECENT = 10
N_REMEMBERED = 40
"""The flights of an engine that are judged, and those that they are compared with."""

# How far a value must stand out, and on which side. A level is judged by its median over the
# recent flights, and an event by its worst.
_LEVELS = {
    "egt_divergence_degc": (15.0,),
    "fuel_flow_divergence_pct": (6.0,),
    "oil_temp_divergence_degc": (15.0,),
    "oil_pressure_divergence_kpa": (-70.0,),
    "vib1_divergence_ips": (0.3,),
    "vib2_divergence_ips": (0.3,),
    "idle_egt_offset_degc": (-50.0,),
    "idle_cht_offset_degc": (-50.0,),
    "power_egt_offset_degc": (-55.0, 55.0),
    "power_cht_offset_degc": (-35.0, 35.0),
}
_EVENTS = {"start_peak_egt_degc": 40.0, "start_to_idle_s": 0.3, "coast_down_s": -0.25}
"""Beyond every sister, or every earlier flight. Times are judged by a share of theirs."""
_GUIDES = {"valve_swing_degc": 30 / 1.8, "magneto_drop_1_rpm": 150.0, "magneto_drop_2_rpm": 150.0}
_MAGNETO_DIFFERENCE = "magneto_difference_rpm", 50.0
_SHIFT = "egt_divergence_degc", 10.0
_SUPPORTING_SHARE = {"sisters": 1 / 6, "cylinders": 1 / 2}
_LEAST_HISTORY = 5

OBSERVED = (*_LEVELS, *_EVENTS, *_GUIDES)


class Value(NamedTuple):
    """A key value of an engine or, with its number, of a cylinder."""

    flight_id: str
    engine_id: str
    cylinder: int | None
    quantity: str
    value: float


class Observation(NamedTuple):
    """A quantity that stands `gap` beyond what it is compared with, on `n_flights` of `of_flights`.

    `flight_id` shows it best. `weight` is the gap over the least one worth listing; under 1, it
    only bears out another observation of the same engine and cylinder.
    """

    engine_id: str
    cylinder: int | None
    quantity: str
    against: Against
    gap: float
    value: float
    n_others: int
    n_flights: int
    of_flights: int
    flight_id: str
    weight: float


_Subject = tuple[str, int | None, str]


def observe(values: Iterable[Value]) -> list[Observation]:
    """The observations on key values that are given in order of time, the weightiest first."""
    series: dict[_Subject, list[Value]] = defaultdict(list)
    peers: dict[tuple[str, str | None, str], list[Value]] = defaultdict(list)
    for each in _with_magneto_differences(values):
        series[each.engine_id, each.cylinder, each.quantity].append(each)
        peers[_peer_group(each)].append(each)

    found: list[Observation] = []
    for (_, _, quantity), own in series.items():
        recent = own[-N_RECENT:]
        others = [[p.value for p in peers[_peer_group(each)] if p != each] for each in recent]
        found += [o for bar in _LEVELS.get(quantity, ()) for o in _level(recent, others, bar)]
        if quantity in _EVENTS:
            earlier = [each.value for each in own[-N_REMEMBERED:]]
            befores = [earlier[:at] for at in range(len(earlier) - len(recent), len(earlier))]
            befores = [each if len(each) >= _LEAST_HISTORY else [] for each in befores]
            found += _event(recent, others, "sisters") or _event(recent, befores, "history")
        if guide := (_GUIDES | dict([_MAGNETO_DIFFERENCE])).get(quantity):
            found += _guide(recent, others, guide)
        if quantity == _SHIFT[0]:
            found += _shift(own[-N_REMEMBERED:], len(others[-1]))
    listed = {(o.engine_id, o.cylinder, o.against) for o in found if _is_level(o) and o.weight >= 1}
    kept = [o for o in found if o.weight >= 1 or (o.engine_id, o.cylinder, o.against) in listed]
    return sorted(kept, key=lambda o: (-o.weight, o.engine_id, o.quantity, o.cylinder or 0))


def _is_level(observation: Observation) -> bool:
    return observation.quantity in _LEVELS and observation.against != "history"


def _peer_group(each: Value) -> tuple[str, str | None, str]:
    return each.flight_id, each.engine_id if each.cylinder else None, each.quantity


def _with_magneto_differences(values: Iterable[Value]) -> Iterator[Value]:
    drops: dict[tuple[str, str], float] = {}
    for each in values:
        yield each
        if each.quantity in ("magneto_drop_1_rpm", "magneto_drop_2_rpm"):
            if (other := drops.get(each[:2])) is not None:
                yield each._replace(quantity=_MAGNETO_DIFFERENCE[0], value=abs(each.value - other))
            drops[each[:2]] = each.value


def _seen(
    shown: Value, against: Against, gap: float, counts: tuple[int, int, int], weight: float
) -> list[Observation]:
    subject = shown.engine_id, shown.cylinder, shown.quantity
    return [Observation(*subject, against, gap, shown.value, *counts, shown.flight_id, weight)]


def _level(recent: list[Value], others: list[list[float]], bar: float) -> list[Observation]:
    """Only the most extreme of its peers counts: one cold engine makes all the others look hot."""
    against: Against = "cylinders" if recent[0].cylinder else "sisters"
    weights = [
        each.value / bar if all(each.value / bar >= other / bar for other in peers) else 0.0
        for each, peers in zip(recent, others, strict=True)
    ]
    weight, gap = median(weights), median(each.value for each in recent)
    if weight < 1 and weights[-1] >= 2:  # too large to wait for the median
        weight, gap = weights[-1], recent[-1].value
    if weight < _SUPPORTING_SHARE[against]:
        return []
    showing = [each for each, w in zip(recent, weights, strict=True) if w >= min(weight, 1)]
    return _seen(showing[-1], against, gap, (len(others[-1]), len(showing), len(recent)), weight)


def _event(recent: list[Value], others: list[list[float]], against: Against) -> list[Observation]:
    bar = _EVENTS[recent[0].quantity]
    beyond = []
    for each, peers in zip(recent, others, strict=True):
        if peers:
            nearest = max(peers) if bar > 0 else min(peers)
            least = bar * max(nearest, 10) if each.quantity.endswith("_s") else bar
            beyond.append(((each.value - nearest) / least, each.value - nearest, len(peers), each))
    beyond = [each for each in beyond if each[0] >= 1]
    if not beyond:
        return []
    weight, gap, n_others, worst = max(beyond, key=lambda each: each[0])
    return _seen(worst, against, gap, (n_others, len(beyond), len(recent)), weight)


def _guide(recent: list[Value], others: list[list[float]], guide: float) -> list[Observation]:
    """A cylinder's swing shows in the others' offsets too, so only the widest counts."""
    beyond = [
        each
        for each, peers in zip(recent, others, strict=True)
        if each.value > max([guide, *(peers if each.cylinder else ())])
    ]
    if not beyond:
        return []
    worst = max(beyond, key=lambda each: each.value)
    counts = 0, len(beyond), len(recent)
    return _seen(worst, "guide", worst.value - guide, counts, worst.value / guide)


def _shift(own: list[Value], n_others: int) -> list[Observation]:
    """Engines of different ages differ anyway: a gap that opens says more than one that stays."""
    earlier, latest = own[:-3][: N_REMEMBERED - N_RECENT], own[-3:]
    if len(earlier) < _LEAST_HISTORY:
        return []
    gap = median(each.value for each in latest) - median(each.value for each in earlier)
    if gap < _SHIFT[1]:
        return []
    return _seen(own[-1], "history", gap, (n_others, len(latest), len(latest)), gap / _SHIFT[1])
