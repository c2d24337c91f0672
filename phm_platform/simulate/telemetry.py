"""Mixed satellite telemetry with planted anomalies.

Three on/off channels and seven continuous ones follow an orbit of about 190 rows and a load that
switches at random. The seven anomalies are of the types of Pilastre (2020, section 1.3.3).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.errors import InputError

__all__ = [
    "PlantedAnomaly",
    "SimulatedTelemetry",
    "simulate_anomalies",
    "simulate_healthy",
    "simulate_manoeuvres",
]

_Floats = NDArray[np.float64]
_Channels = dict[str, _Floats]

_ORBIT_ROWS = 190.3
_WARM_UP_ROWS = 200
_WINDOW = 50
_NOISE = {"c1": 0.1, "c2": 0.1, "c3": 0.05, "c4": 0.03, "c5": 0.05, "c6": 0.002, "c7": 0.05}
# Name, channel, first window out of 1000, number of windows.
_ANOMALIES = (
    ("chattering switch", "d1", 100, 12),
    ("added oscillation", "c1", 230, 14),
    ("upward spikes", "c7", 360, 4),
    ("late follower", "d3", 480, 16),
    ("downward spikes", "c3", 610, 6),
    ("inverted signal", "c6", 730, 18),
    ("ignored load", "c5", 860, 40),
)
_FEWEST_ROWS = 15_000  # with fewer, the last two anomalies would touch
_MANOEUVRE_ROWS = 120
_MANOEUVRE_PEAKS = {"c1": 4.0, "c3": -1.5, "c6": 0.05, "c7": 1.0}


@dataclass(frozen=True)
class PlantedAnomaly:
    """A departure from healthy behaviour on rows ``[start_row, end_row)``."""

    name: str
    channels: tuple[str, ...]
    start_row: int
    end_row: int


@dataclass(frozen=True)
class SimulatedTelemetry:
    """A table of channels, what was planted in it, and a mask of the rows that this changed."""

    table: pd.DataFrame
    planted: tuple[PlantedAnomaly, ...]
    altered: NDArray[np.bool_]


def simulate_healthy(n_rows: int, *, random_state: int = 0) -> pd.DataFrame:
    """Healthy telemetry: on/off channels ``d1`` to ``d3`` and continuous ``c1`` to ``c7``."""
    rng = np.random.default_rng([random_state, 0])
    channels, _ = _clean_channels(n_rows, rng)
    return _measure(channels, rng)


def simulate_anomalies(n_rows: int = 50_000, *, random_state: int = 0) -> SimulatedTelemetry:
    """Telemetry with seven anomalies, each in one channel.

    Their positions scale with `n_rows` (at least 15,000) and their lengths do not. The series is
    independent of the healthy one of the same `random_state`.
    """
    if n_rows < _FEWEST_ROWS:
        raise InputError(f"The seven anomalies need {_FEWEST_ROWS} rows or more, not {n_rows}.")
    rng = np.random.default_rng([random_state, 1])
    channels, angle = _clean_channels(n_rows, rng)
    faulty = _faulty_channels(channels, angle, rng)
    altered = np.zeros(n_rows, dtype=bool)
    planted = []
    for name, channel, position, n_windows in _ANOMALIES:
        start = _WINDOW * (position * n_rows // (1000 * _WINDOW))
        rows = slice(start, start + _WINDOW * n_windows)
        altered[rows] = channels[channel][rows] != faulty[channel][rows]
        channels[channel][rows] = faulty[channel][rows]
        planted.append(PlantedAnomaly(name, (channel,), rows.start, rows.stop))
    return SimulatedTelemetry(_measure(channels, rng), tuple(planted), altered)


def simulate_manoeuvres(*, random_state: int = 0) -> SimulatedTelemetry:
    """Telemetry with seven manoeuvres, then the same disturbance with the flag off.

    A manoeuvre raises the extra channel ``flag`` and adds a swell to four channels, at any point
    of the orbit and with a size that varies by 10 %. In healthy data, ``flag`` is 0.
    """
    rng = np.random.default_rng([random_state, 2])
    starts = 600 * np.arange(1, 9) + rng.integers(0, 200, 8)
    n_rows = 5600
    channels, _ = _clean_channels(n_rows, rng)
    channels["flag"] = np.zeros(n_rows)
    swell = np.sin(np.pi * (np.arange(_MANOEUVRE_ROWS) + 0.5) / _MANOEUVRE_ROWS)
    altered = np.zeros(n_rows, dtype=bool)
    planted = []
    for start in starts.tolist():
        rows = slice(start, start + _MANOEUVRE_ROWS)
        size = rng.uniform(0.9, 1.1)
        for channel, peak in _MANOEUVRE_PEAKS.items():
            channels[channel][rows] += size * peak * swell
        is_flagged = start != starts[-1]
        channels["flag"][rows] = is_flagged
        altered[rows] = True
        name = "manoeuvre" if is_flagged else "unflagged disturbance"
        planted.append(PlantedAnomaly(name, tuple(_MANOEUVRE_PEAKS), rows.start, rows.stop))
    return SimulatedTelemetry(_measure(channels, rng), tuple(planted), altered)


def _clean_channels(n_rows: int, rng: np.random.Generator) -> tuple[_Channels, _Floats]:
    """The channels without noise, and the orbit's angle."""
    phase = np.arange(_WARM_UP_ROWS + n_rows) / _ORBIT_ROWS + rng.uniform()
    angle = 2 * np.pi * phase[_WARM_UP_ROWS:]
    orbit = phase.astype(int)
    on, off = (edge + rng.uniform(-0.015, 0.015, orbit[-1] + 1)[orbit] for edge in (0.1, 0.4))
    heater = ((phase % 1 >= on) & (phase % 1 < off)).astype(float)
    spells = rng.integers([60, 20], [141, 41], (n_rows // 80 + 1, 2)).ravel()
    load = np.repeat(np.arange(spells.size) % 2, spells)[:n_rows].astype(float)
    warmth = np.convolve(heater, 0.1 * 0.9 ** np.arange(_WARM_UP_ROWS + 1), mode="valid")
    temperature = 20 + 5 * np.sin(angle) + 1.5 * np.sin(2 * angle + 1)
    channels = {
        "d1": heater[_WARM_UP_ROWS:],
        "d2": load,
        "d3": _delayed(load, 4),
        "c1": temperature,
        "c2": 0.8 * temperature + 3,
        "c3": 10 + 4 * warmth,
        "c4": 2 - load,
        "c5": (1 - 0.8 * load) * np.sin(16 * angle),
        "c6": 0.05 * np.sin(3 * angle),
        "c7": 28 - 2 * np.maximum(0, -np.sin(angle)),
    }
    return channels, angle


def _faulty_channels(clean: _Channels, angle: _Floats, rng: np.random.Generator) -> _Channels:
    """What each channel would read if its anomaly lasted the whole series."""
    row = np.arange(angle.size)
    is_spike = row % _WINDOW == rng.integers(0, _WINDOW, row[-1] // _WINDOW + 1)[row // _WINDOW]
    return {
        "d1": (row // 5 % 2).astype(float),
        "c1": clean["c1"] + 0.6 * np.sin(2 * np.pi * row / 17),
        "c7": clean["c7"] + 1.5 * is_spike,
        "d3": _delayed(clean["d2"], 25),
        "c3": clean["c3"] - 3 * is_spike,
        "c6": -clean["c6"],
        "c5": np.sin(16 * angle),
    }


def _delayed(signal: _Floats, n_rows: int) -> _Floats:
    return np.concatenate([np.zeros(n_rows), signal])[: signal.size]


def _measure(channels: _Channels, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: rng.normal(signal, _NOISE[name]) if name in _NOISE else signal.astype(np.int64)
            for name, signal in channels.items()
        }
    )
