"""Per-flight series with known changes: the sets of Rabenoro (2015), and fleets of snapshots."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.errors import InputError

__all__ = ["LabelledSeries", "SnapshotFleet", "thesis_set"]

SetName = Literal["A", "B1", "B2", "C", "D"]

_HEALTHY, _VARIANCE, _MEAN, _TREND = range(4)
_STEPS = {"A": (1.01, 5), "B1": (1.01, 5), "B2": (0.505, 2.5), "C": (0.3, 5), "D": (1, 5)}
_WAVY_SHARE = 0.4


class LabelledSeries(NamedTuple):
    """Series in random order. Labels: 0 healthy, then a change of 1 variance, 2 mean, 3 trend."""

    series: list[NDArray[np.float64]]
    labels: NDArray[np.int64]


def thesis_set(name: SetName, n_series: int = 6000, seed: int = 0) -> LabelledSeries:
    """Draw one of the sets of Rabenoro (2015, sections 5.1.1 and 5.3); half of it is healthy.

    Rabenoro calls two sets B: B1 has skewed noise and slow waves, B2 has small steps.
    """
    if name not in get_args(SetName):
        raise InputError(f"The sets are {', '.join(get_args(SetName))}, not {name!r}.")
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.resize([0, 1, 0, 2, 0, 3], n_series))
    return LabelledSeries([_draw_series(name, label, rng) for label in labels], labels)


def _draw_series(name: SetName, label: int, rng: np.random.Generator) -> NDArray[np.float64]:
    length = int(rng.integers(100, 150 if name == "B1" else 200, endpoint=True))
    if name == "B1":
        values = rng.chisquare(4, length)
        if label == _HEALTHY and rng.random() < _WAVY_SHARE:
            values += np.sin(3 * np.pi * np.arange(length) / length)
    elif name == "C":
        values = rng.uniform(0.5, 3) * rng.standard_t(3, length)
    else:
        values = rng.normal(size=length)

    after = values[int(rng.uniform(0.2, 0.8) * length) :]
    if label == _VARIANCE and name == "C":
        after += rng.normal(0, np.sqrt(rng.uniform(1.05, 5)), len(after))
    elif label == _VARIANCE:
        after *= rng.uniform(2, 6) if name == "D" else rng.uniform(1.01, 5)
    elif label == _MEAN:
        after += rng.uniform(*_STEPS[name])
    elif label == _TREND:
        slope = rng.uniform(1, 5) / len(after) if name == "D" else rng.uniform(0.02, 3)
        after += slope * np.arange(1, len(after) + 1)
    return values


class _Sensor(NamedTuple):
    name: str
    level: float
    noise: float
    per_degc: float


_SENSORS = (
    _Sensor("egt_degc", 820.0, 3.0, 3.1),
    _Sensor("fuel_flow_kgh", 4200.0, 15.0, 9.0),
    _Sensor("n2_pct", 96.0, 0.1, 0.12),
)
_FLIGHTS_A_YEAR = 365


@dataclass(frozen=True)
class SnapshotFleet:
    """Engines with autocorrelated noise, wear and seasonal weather, some with a planted fault.

    Sizes are in standard deviations of a variable's noise.

    Parameters
    ----------
    n_variables
        EGT, fuel flow and N2 come first; further variables are anonymous.
    wear
        Mean drift per flight; each engine's own rate is within half of it either way.
    hidden_season
        Amplitude of a yearly wave that the recorded weather does not explain.
    n_faulty
        The first `n_faulty` engines have a `fault` in the first variable, which begins between
        45 and 75 % of their history.
    fault_size
        The height of a step, the rise of a drift in 50 flights, or the factor on the scatter.
    """

    n_engines: int = 20
    n_flights: int = 400
    n_variables: int = 3
    autocorrelation: float = 0.5
    wear: float = 0.004
    hidden_season: float = 0.0
    n_faulty: int = 0
    fault: Literal["step", "drift", "scatter"] = "step"
    fault_size: float = 2.0
    seed: int = 0

    @property
    def onsets(self) -> dict[str, int]:
        """The first faulty cycle of each faulty engine."""
        shares = np.random.default_rng(self.seed).uniform(0.45, 0.75, self.n_faulty)
        return {_engine_id(i): int(share * self.n_flights) for i, share in enumerate(shares)}

    def table(self) -> pd.DataFrame:
        """A row per engine and cycle: `engine_id`, `cycle`, `oat_degc`, then the variables."""
        return pd.concat([self._engine(i) for i in range(self.n_engines)], ignore_index=True)

    def _engine(self, number: int) -> pd.DataFrame:
        rng = np.random.default_rng([self.seed, number + 1])
        cycles, width = np.arange(1, self.n_flights + 1), self.n_variables
        season = 2 * np.pi * (cycles / _FLIGHTS_A_YEAR + rng.random())
        oat_degc = 15 + 12 * np.sin(season) + rng.normal(0, 4, self.n_flights)

        noise = rng.normal(size=(self.n_flights, width))
        for i in range(1, self.n_flights):
            fresh = np.sqrt(1 - self.autocorrelation**2) * noise[i]
            noise[i] = self.autocorrelation * noise[i - 1] + fresh
        if onset := self.onsets.get(_engine_id(number)):
            self._plant(noise[onset - 1 :, 0])
        rates = self.wear * rng.uniform(0.5, 1.5, width)
        departures = noise + rng.normal(0, 2, width) + cycles[:, None] * rates
        departures += self.hidden_season * np.cos(season)[:, None]

        others = (_Sensor(f"sensor_{i + 1}", 100.0, 1.0, 0.5) for i in range(len(_SENSORS), width))
        columns = {
            sensor.name: sensor.level + sensor.per_degc * (oat_degc - 15) + sensor.noise * departure
            for sensor, departure in zip((*_SENSORS, *others), departures.T, strict=False)
        }
        keys = {"engine_id": _engine_id(number), "cycle": cycles, "oat_degc": oat_degc}
        return pd.DataFrame(keys | columns)

    def _plant(self, after: NDArray[np.float64]) -> None:
        if self.fault == "step":
            after += self.fault_size
        elif self.fault == "drift":
            after += self.fault_size / 50 * np.arange(1, len(after) + 1)
        elif self.fault == "scatter":
            after *= self.fault_size
        else:
            raise InputError(f"A fault is a step, a drift or scatter, not {self.fault!r}.")


def _engine_id(number: int) -> str:
    return f"E{number + 1:03d}"
