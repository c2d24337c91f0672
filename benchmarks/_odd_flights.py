"""Oddities spliced into a fan speed at 1 Hz, whether it was simulated or recorded."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from phm_platform.methods.common.kernels import Floats


@dataclass(frozen=True)
class Trace:
    """One engine's fan speed (%) and temperature, with the samples of lift-off and touchdown."""

    flight_id: str
    kind: str
    n1: Floats
    follower: Floats
    lift_off: int
    touchdown: int

    @property
    def cruise(self) -> int:
        """The middle of the steadiest five minutes at high power."""
        firsts = np.arange(self.lift_off, self.touchdown - 300, 30)
        windows = self.n1[firsts[:, None] + np.arange(300)]
        is_powered = windows.mean(axis=1) > 0.65 * np.nanmax(self.n1)
        return int(firsts[np.argmin(np.where(is_powered, windows.std(axis=1), np.inf))]) + 150


def _splice(trace: Trace, at: int, legs: list[tuple[float, float, float]]) -> Trace:
    """Insert legs of (level, ramp seconds, hold seconds), and come back to the level at `at`."""
    legs = [*legs, (trace.n1[at], 8, 0)]
    times = np.cumsum([0, *(seconds for _, ramp, hold in legs for seconds in (ramp, hold))])
    levels = [trace.n1[at], *(level for level, _, _ in legs for _ in range(2))]
    return _with_speed(trace, at, at, np.interp(np.arange(times[-1]), times, levels))


def _with_speed(trace: Trace, start: int, end: int, n1: Floats) -> Trace:
    is_known = np.isfinite(trace.n1 + trace.follower)
    curve = np.polyfit(trace.n1[is_known], trace.follower[is_known], 2)
    return replace(
        trace,
        n1=np.r_[trace.n1[:start], n1, trace.n1[end:]],
        follower=np.r_[trace.follower[:start], np.polyval(curve, n1), trace.follower[end:]],
    )


def _go_around(trace: Trace, rng: Generator) -> Trace:
    full, level = np.nanmax(trace.n1) - rng.uniform(0, 3), rng.uniform(55, 62)
    legs = [(full, 7, rng.uniform(50, 90)), (level, 10, 200), (36, 8, 70)]
    return _splice(trace, trace.touchdown - 60, legs)


def _aborted_take_off(trace: Trace, rng: Generator) -> Trace:
    at = trace.lift_off - 70
    legs = [
        (np.nanmax(trace.n1) - rng.uniform(0, 5), 8, rng.uniform(10, 20)),
        (trace.n1[at], 7, 300),
    ]
    return _splice(trace, at, legs)


def _shutdown(trace: Trace, rng: Generator) -> Trace:
    """The fan windmills for some minutes, then the engine is relit."""
    return _splice(trace, trace.cruise, [(rng.uniform(8, 16), 30, rng.uniform(180, 500))])


def _hunting(trace: Trace, rng: Generator) -> Trace:
    level, swing = trace.n1[trace.cruise], rng.uniform(7, 10)
    return _splice(trace, trace.cruise, [(level - swing, 12, 15), (level + swing, 12, 15)] * 5)


def _unusual_level(trace: Trace, rng: Generator) -> Trace:
    """A quarter of an hour of the cruise is flown 20 to 25 points low."""
    return _splice(trace, trace.cruise, [(trace.n1[trace.cruise] - rng.uniform(20, 25), 15, 900)])


def _longer_cruise(trace: Trace, rng: Generator) -> Trace:
    """Not an oddity: three to five more hours at the same power."""
    return _splice(trace, trace.cruise, [(trace.n1[trace.cruise], 1, rng.uniform(3, 5) * 3600)])


ALTERATIONS: dict[str, Callable[[Trace, Generator], Trace]] = {
    "one go-around": _go_around,
    "one aborted take-off": _aborted_take_off,
    "in-flight shutdown": _shutdown,
    "mild hunting": _hunting,
    "unusual level": _unusual_level,
    "longer cruise (normal)": _longer_cruise,
}
