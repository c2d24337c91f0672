"""What the indicators look at: innovations less what the sister shares, pooled by sensor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints, kernel
from phm_platform.methods.normalisation import Baseline, Trait
from phm_platform.methods.normalisation.tracking import LARGEST_INNOVATION
from phm_platform.methods.normalisation.traits import find_leaders

USE = "use"
"""The system of the variables that describe how an engine is flown."""

_WILD, _CONFIRMED, _WILD_MEMORY = 4.5, 3.0, 6
"""A value beyond the first is withheld, and counts if the next is beyond the second."""
_ALLOWANCE, _MOVING, _FAULTY = 0.75, 2.5, 7.0
"""Of the CUSUM that says whether a series is on the move."""
_BURSTS = 0.1 / 1000
_RUN = 5
"""Flights over which noise is measured, since alarms rest on runs of about that length."""
_FEWEST_RUNS = 200
_SHARES = (0.2, 0.35, 0.5, 0.7)
"""Never all of it: sisters also drift apart."""
_LEAST_GAIN = 0.97
"""The sister is used for a variable if it leaves at most this share of its noise."""


class Channel(NamedTuple):
    """One variable, or the readings of one sensor in several phases of flight."""

    name: str
    members: tuple[int, ...]
    sensor: int
    system: str
    worse: int
    correlation: float = 0.0
    """Between its members."""
    is_bursty: bool = False
    """Whether wild values come in pairs in this fleet, so that two prove nothing."""


@dataclass(frozen=True)
class Channels:
    """A channel for each variable, in order, then one for each sensor with several."""

    traits: dict[str, Trait]
    baselines: dict[str, Baseline]
    each: tuple[Channel, ...]
    sister_shares: Floats
    """How much of the sister's innovation is taken off each variable's; 0 where it is no help."""
    sister_gains: Floats
    """The share of the noise that this leaves."""

    @classmethod
    def of(cls, traits: Mapping[str, Trait], baselines: Mapping[str, Baseline]) -> Self:
        """The channels of these variables, before anything is measured."""
        keys = [(traits[name].quantity or name, traits[name].system) for name in baselines]
        sensors, names = list(dict.fromkeys(keys)), list(baselines)
        each = [
            Channel(name, (place,), sensors.index(key), key[1], int(baselines[name].worse))
            for place, (name, key) in enumerate(zip(names, keys, strict=True))
        ]
        for sensor in sensors:
            if len(members := tuple(p for p, key in enumerate(keys) if key == sensor)) > 1:
                pooled = " + ".join(names[place] for place in members)
                each.append(each[members[0]]._replace(name=pooled, members=members))
        own = {name: traits[name] for name in names}
        return cls(own, dict(baselines), tuple(each), np.zeros(len(names)), np.ones(len(names)))

    def measured(self, innovations: Sequence[Floats], sisters: Sequence[Floats | None]) -> Self:
        """With the sister's shares and the members' correlations that a fleet shows."""
        own = np.concatenate(innovations)
        other = np.concatenate(
            [
                np.full_like(mine, np.nan) if sister is None else self._steady(sister)
                for mine, sister in zip(innovations, sisters, strict=True)
            ]
        )
        found = np.array([_sister_share(*pair) for pair in zip(own.T, other.T, strict=True)])
        # A variable that is counted in least changes is quiet enough: it may not be amplified.
        floors = [b.least_change / (b.scale * b.slow_swings) for b in self.baselines.values()]
        channels = replace(
            self, sister_shares=found[:, 0], sister_gains=np.maximum(found[:, 1], floors)
        )
        cancelled = channels._less_sister(own, other)
        each = (c._replace(correlation=_correlation(cancelled[:, c.members])) for c in self.each)
        channels = replace(channels, each=tuple(each))
        series = np.concatenate(list(map(channels.series, innovations, sisters)))
        is_bursty = [_count_bursts(column) > 2 + _BURSTS * len(series) for column in series.T]
        marked = (c._replace(is_bursty=b) for c, b in zip(channels.each, is_bursty, strict=True))
        return replace(channels, each=tuple(marked))

    @cached_property
    def sensors(self) -> dict[str, list[Ints]]:
        """For each system, the positions of each of its sensors' channels."""
        numbers, found = np.array([each.sensor for each in self.each]), dict[str, list[Ints]]()
        for sensor, system in dict.fromkeys((each.sensor, each.system) for each in self.each):
            found.setdefault(system, []).append(np.flatnonzero(numbers == sensor))
        return found

    def in_system(self, system: str) -> Ints:
        """The positions of a system's channels."""
        return np.flatnonzero([channel.system == system for channel in self.each])

    def series(self, innovations: Floats, sister: Floats | None = None) -> Floats:
        """Shape (flights, channels), from innovations (flights, variables). NaN is no evidence."""
        values = innovations
        if sister is not None and self.sister_shares.any():
            values = self._less_sister(innovations, self._steady(sister))
        series = np.column_stack([_pool(values, channel) for channel in self.each])
        falling = _cusum(-innovations * self._worse) > _MOVING
        for place, channel in enumerate(self.each):
            if channel.worse:
                # An improvement is neither scatter, nor credit against a later fault.
                was_falling = np.r_[False, falling[:-1, channel.members].any(axis=1)]
                series[was_falling & (channel.worse * series[:, place] < 0), place] = np.nan
        for leaders, followers in self._followers:
            series[np.flatnonzero(falling[:, leaders].any(axis=1))[:, None], followers] = np.nan
        _confirm(
            series, *np.array([(c.worse, c.is_bursty) for c in self.each], dtype=np.int64).T.copy()
        )
        return series

    @cached_property
    def _worse(self) -> Floats:
        return np.array([baseline.worse for baseline in self.baselines.values()], dtype=float)

    @cached_property
    def _followers(self) -> list[tuple[list[int], list[int]]]:
        """For each system with leaders, their variables and the channels of all the others."""
        names, pairs = list(self.traits), []
        for system in self.sensors:
            if leaders := [names.index(name) for name in find_leaders(self.traits, system)]:
                own = self.in_system(system).tolist()
                pairs.append((leaders, [c for c in own if self.each[c].members[0] not in leaders]))
        return pairs

    def _steady(self, sister: Floats) -> Floats:
        """NaN where the sister is itself changing, and so no reference."""
        sign = np.where(self._worse == 0, 1, self._worse)
        limit = np.where(self._worse == 0, _FAULTY / 2, _FAULTY)
        is_moving = (_cusum(sign * sister) > limit) | (_cusum(-sign * sister) > _MOVING)
        is_moving[1:] = is_moving[:-1]
        is_moving[:1] = False
        is_wild = np.abs(sister) > np.where(sister * self._worse > 0, 2 * _WILD, _CONFIRMED)
        return np.where(is_moving | is_wild, np.nan, sister)

    def _less_sister(self, own: Floats, sister: Floats) -> Floats:
        is_used = np.isfinite(sister) & (self.sister_shares > 0)
        return np.where(is_used, (own - self.sister_shares * sister) / self.sister_gains, own)


def confirmed(values: Floats) -> Floats:
    """One standardised series as a channel would pass it on: see `_confirm`."""
    series = values[:, None].copy()
    _confirm(series, *np.zeros((2, 1), dtype=np.int64))
    return series[:, 0]


def _pool(values: Floats, channel: Channel) -> Floats:
    if len(channel.members) == 1:
        return values[:, channel.members[0]]
    members = values[:, channel.members]
    counts = np.isfinite(members).sum(axis=1)
    spreads = np.sqrt(np.where(counts, counts * (1 + (counts - 1) * channel.correlation), np.nan))
    return sum(np.nan_to_num(members).T) / spreads


def _count_bursts(values: Floats) -> int:
    """The confirmed wild values that did not last."""
    known = values[np.isfinite(values)]
    at = np.flatnonzero(np.abs(known[:-4]) > LARGEST_INNOVATION)
    later = known[at[:, None] + np.arange(2, 5)] * np.sign(known[at, None])
    return int((later.mean(axis=1) < 1).sum())


def _runs(values: Floats) -> Floats:
    sums = np.cumsum(values.clip(-_WILD, _WILD), axis=0)
    return sums[_RUN:] - sums[:-_RUN]


def _spread(runs: Floats) -> float:
    """The root mean square, with the largest tenth, where faults are, cut down to the rest."""
    squares = runs**2
    return float(np.sqrt(squares.clip(max=np.quantile(squares, 0.9)).mean()))


def _sister_share(own: Floats, sister: Floats) -> tuple[float, float]:
    is_paired = np.isfinite(own + sister)
    mine, other = _runs(own[is_paired]), _runs(sister[is_paired])
    if len(mine) < _FEWEST_RUNS or not _spread(mine):
        return 0.0, 1.0
    gain, share = min((_spread(mine - s * other) / _spread(mine), s) for s in _SHARES)
    return (share, gain) if gain < _LEAST_GAIN - np.sqrt(_RUN / len(mine)) else (0.0, 1.0)


def _correlation(members: Floats) -> float:
    runs, count = _runs(members[np.isfinite(members).all(axis=1)]), members.shape[1]
    if count == 1 or len(runs) < _FEWEST_RUNS or not runs.any():
        return 0.5 * (count > 1)
    ratio = _spread(runs.sum(axis=1)) ** 2 / sum(_spread(each) ** 2 for each in runs.T)
    return float(np.clip((ratio - 1) / (count - 1), 0, 1))


@kernel
def _cusum(values: Floats) -> Floats:
    """Page's sum for a rise, down each column, capped so that it soon returns."""
    sums = np.zeros(values.shape)
    for column in range(values.shape[1]):
        total = 0.0
        for t in range(len(values)):
            value = 0.0 if np.isnan(values[t, column]) else values[t, column]
            total = min(max(total + min(value, LARGEST_INNOVATION) - _ALLOWANCE, 0.0), _FAULTY + 1)
            sums[t, column] = total
    return sums


@kernel
def _confirm(series: Floats, worse: Ints, is_bursty: Ints) -> None:
    """Withhold each lone wild value and clip the rest. One that the next confirms counts then."""
    for column in range(series.shape[1]):
        withheld = previous = 0.0
        since_wild = _WILD_MEMORY
        for t in range(len(series)):
            value = series[t, column]
            if np.isnan(value):
                continue
            sign, size = np.sign(value), min(abs(value), LARGEST_INNOVATION)
            if withheld == sign and size >= _CONFIRMED and sign != -worse[column]:
                size *= 2 - is_bursty[column]
            is_lone = since_wild >= _WILD_MEMORY and sign * previous < _CONFIRMED
            withheld = sign if abs(value) > _WILD and is_lone else 0.0
            series[t, column] = np.nan if withheld else sign * size
            since_wild, previous = 0 if abs(value) > _WILD else since_wild + 1, value
