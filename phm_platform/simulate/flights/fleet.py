"""A fleet: its engines, their wear and faults, and the recording of each flight."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.random import Generator

from phm_platform.errors import InputError
from phm_platform.simulate.flights import physics, turboprop
from phm_platform.simulate.flights.conditions import condition_of
from phm_platform.simulate.flights.plan import PHASES, Plan, plan_flight
from phm_platform.simulate.flights.truth import (
    FAULT_KINDS,
    ODD_FLIGHT_KINDS,
    ODD_TRANSIENT_KINDS,
    EngineFault,
    HotStart,
    OddFlight,
    OddTransient,
    Truth,
    Wash,
)

_FIRST_DAY = datetime(2024, 1, 1)

_UNITS = {"FF": "kg/h", "WF": "kg/h", "TRQ": "%", "NP": "rpm"}

# Each purpose draws from its own stream, so that one flight can be made without the others.
_FAULTS, _ODDITIES, _ENGINE, _PLAN, _SENSORS = range(5)


@dataclass(frozen=True)
class Flight:
    """One recording.

    `channels` maps ``N1_1``, ``EGT_1``, ..., ``ALT`` to float32 readings at the times `t_s`.
    Speeds are in percent, temperatures in °C, fuel flow in kg/h, altitude in feet and the lever
    in degrees. A turboprop has ``TRQ`` (%), ``NP`` (rev/min), ``NG``, ``ITT`` and ``WF``. `cycle`
    counts the aircraft's flights from 1.
    """

    flight_id: str
    aircraft_id: str
    cycle: int
    started_at: datetime
    t_s: np.ndarray
    channels: dict[str, np.ndarray]
    phase_codes: np.ndarray

    @property
    def flight_phase(self) -> np.ndarray:
        """The flight mode at each sample, in words."""
        return np.array(PHASES)[self.phase_codes]

    def write(self, folder: Path) -> Path:
        """Write ``<flight_id>.parquet`` in `folder`, as a recorder would, and return its path."""
        elapsed = np.round(self.t_s * 1e6).astype("timedelta64[us]")
        columns = {
            "time": np.datetime64(self.started_at, "us") + elapsed,
            "aircraft": pa.repeat(self.aircraft_id, len(self.t_s)),
        }
        for name, values in self.channels.items():
            unit = _UNITS.get(name.partition("_")[0])
            columns[f"{name} ({unit})" if unit else name] = values
        columns["FLIGHT_PHASE"] = pa.array(PHASES).take(self.phase_codes)
        path = folder / f"{self.flight_id}.parquet"
        pq.write_table(
            pa.table(columns),
            path,
            use_dictionary=list(columns)[1:],
            column_encoding={"time": "DELTA_BINARY_PACKED"},
        )
        return path


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """A simulated fleet. The same arguments always give the same flights.

    Parameters
    ----------
    n_aircraft, engines_per_aircraft, n_flights
        The size of the fleet; each aircraft flies `n_flights` times, once a day.
    rate_hz
        Samples a second, on every channel.
    duration_s, duration_spread
        A normal flight lasts `duration_s` (900 to 43,200), give or take that share of it.
    n_faults
        Engines given a fault, from 55 to 65 % of the way through their flights. The default is
        3, or half the engines if that is fewer.
    odd_flight_share, odd_transient_share
        Shares of the flights that are flown oddly, and that have an odd take-off acceleration.
        The counts are rounded down.
    seed
        Chooses everything that is random.
    engine
        What the aircraft have. A turboprop's faults are in its ITT, fuel flow and Ng.
    n_hot_starts, n_washes
        Engines that start hot on the fourth flight from the end, and that are washed after a
        third of their flights.

    Examples
    --------
    >>> fleet = Fleet(n_aircraft=1, n_flights=3)
    >>> [flight.cycle for flight in fleet.flights()]
    [1, 2, 3]
    """

    n_aircraft: int = 3
    engines_per_aircraft: int = 2
    n_flights: int = 120
    rate_hz: float = 1.0
    duration_s: float = 3600.0
    duration_spread: float = 0.2
    n_faults: int | None = None
    odd_flight_share: float = 0.015
    odd_transient_share: float = 0.01
    seed: int = 0
    engine: Literal["turbofan", "turboprop"] = "turbofan"
    n_hot_starts: int = 0
    n_washes: int = 0

    def __post_init__(self) -> None:
        if self.engine not in ("turbofan", "turboprop"):
            raise InputError(f"engine must be turbofan or turboprop, not {self.engine!r}.")
        n_engines = self.n_aircraft * self.engines_per_aircraft
        allowed = {
            "n_aircraft": (1, np.inf),
            "engines_per_aircraft": (1, 8),
            "n_flights": (1, 50_000),
            "rate_hz": (0.1, 100),
            "duration_s": (900, 43_200),
            "duration_spread": (0, 0.3),
            **dict.fromkeys(["n_faults", "n_hot_starts", "n_washes"], (0, n_engines)),
            "odd_flight_share": (0, 0.5),
            "odd_transient_share": (0, 0.5),
            "seed": (0, np.inf),
        }
        for name, (low, high) in allowed.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} must be between {low} and {high}, not {value}.")

    @property
    def engine_ids(self) -> list[str]:
        """``<aircraft>-<position>`` of every engine."""
        positions = range(1, self.engines_per_aircraft + 1)
        return [_engine_id(each, at) for each in range(self.n_aircraft) for at in positions]

    @cached_property
    def truth(self) -> Truth:
        """What is planted in this fleet."""
        rng = self._rng(_ODDITIES)
        total = self.n_aircraft * self.n_flights
        n_odd = int(self.odd_flight_share * total)
        chosen = rng.permutation(total)[: n_odd + int(self.odd_transient_share * total)]
        slots = [(int(at) // self.n_flights, int(at) % self.n_flights + 1) for at in chosen]
        odd_flights = tuple(
            OddFlight(_flight_id(*slot), ODD_FLIGHT_KINDS[i % len(ODD_FLIGHT_KINDS)])
            for i, slot in enumerate(slots[:n_odd])
        )
        odd_transients = []
        for i, (aircraft, cycle) in enumerate(slots[n_odd:]):
            start_s = self._plan(aircraft, cycle, None).departure_s
            odd_transients.append(
                OddTransient(
                    _flight_id(aircraft, cycle),
                    _engine_id(aircraft, int(rng.integers(self.engines_per_aircraft)) + 1),
                    ODD_TRANSIENT_KINDS[i % len(ODD_TRANSIENT_KINDS)],
                    start_s,
                    start_s + physics.ODD_TRANSIENT_S,
                )
            )
        faults = self._plant_faults()
        return Truth(faults, odd_flights, tuple(odd_transients), *self._plant_events(faults))

    def flights(self) -> Iterator[Flight]:
        """Every flight, in order of time."""
        for cycle in range(1, self.n_flights + 1):
            for aircraft in range(self.n_aircraft):
                yield self.flight(aircraft, cycle)

    def flight(self, aircraft: int, cycle: int) -> Flight:
        """Flight number `cycle` (from 1) of the aircraft with index `aircraft` (from 0)."""
        flight_id = _flight_id(aircraft, cycle)
        oddity = next((o.kind for o in self.truth.odd_flights if o.flight_id == flight_id), None)
        rng = self._rng(_SENSORS, aircraft, cycle)
        season_degc = -10 * np.cos(2 * np.pi * (cycle - 20) / 365.25)
        plan = self._plan(aircraft, cycle, oddity)
        course = physics.fly(plan, self.rate_hz, season_degc + rng.normal(0, 5), rng)
        model, channels = turboprop if self.engine == "turboprop" else physics, {}
        for position in range(1, self.engines_per_aircraft + 1):
            engine_id, own = _engine_id(aircraft, position), self._rng(_ENGINE, aircraft, position)
            condition = condition_of(self.truth, engine_id, flight_id, cycle, own, rng)
            for name, values in model.engine_readings(course, condition, rng).items():
                channels[f"{name}_{position}"] = values
        channels |= physics.air_readings(course, rng)
        started_at = _day(cycle) + timedelta(minutes=int(rng.integers(5 * 60, 9 * 60)))
        return Flight(
            flight_id, _aircraft_id(aircraft), cycle, started_at, course.t_s, channels, course.phase
        )

    def write(self, folder: str | Path) -> list[Path]:
        """Write each flight as a Parquet file in `folder`, and return the paths in time order."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        return [flight.write(Path(folder)) for flight in self.flights()]

    def _rng(self, *stream: int) -> Generator:
        return np.random.default_rng([self.seed, *stream])

    def _plan(self, aircraft: int, cycle: int, oddity: str | None) -> Plan:
        rng = self._rng(_PLAN, aircraft, cycle)
        duration_s = self.duration_s * (1 + self.duration_spread * rng.uniform(-1, 1))
        plan = plan_flight(rng, duration_s, oddity)
        return turboprop.slowed(plan) if self.engine == "turboprop" else plan

    def _plant_faults(self) -> tuple[EngineFault, ...]:
        rng = self._rng(_FAULTS)
        engine_ids = self.engine_ids
        n_faults = min(3, len(engine_ids) // 2) if self.n_faults is None else self.n_faults
        return tuple(
            EngineFault(
                engine_ids[engine],
                FAULT_KINDS[i % len(FAULT_KINDS)],
                int(rng.uniform(0.55, 0.65) * self.n_flights) + 1,
            )
            for i, engine in enumerate(rng.permutation(len(engine_ids))[:n_faults])
        )

    def _plant_events(
        self, faults: tuple[EngineFault, ...]
    ) -> tuple[tuple[HotStart, ...], tuple[Wash, ...]]:
        """On the sound engines first, so that each thing planted is seen alone."""
        faulty, ids = {fault.engine_id for fault in faults}, self.engine_ids
        order = sorted(range(len(ids)), key=lambda index: ids[index] in faulty)
        last = max(self.n_flights - 3, 1)
        hot_starts = tuple(
            HotStart(_flight_id(index // self.engines_per_aircraft, last), ids[index])
            for index in [*order[1:], order[0]][: self.n_hot_starts]
        )
        cycle = self.n_flights // 3 + 1
        return hot_starts, tuple(Wash(ids[index], cycle) for index in order[: self.n_washes])


def _aircraft_id(aircraft: int) -> str:
    return f"SIM{aircraft + 1:02d}"


def _engine_id(aircraft: int, position: int) -> str:
    return f"{_aircraft_id(aircraft)}-{position}"


def _day(cycle: int) -> datetime:
    return _FIRST_DAY + timedelta(days=cycle - 1)


def _flight_id(aircraft: int, cycle: int) -> str:
    return f"{_aircraft_id(aircraft)}_{_day(cycle):%Y%m%d}"
