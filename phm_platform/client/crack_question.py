"""A question about a crack's life, and the load in service that it names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

import numpy as np

from phm_platform.display import counted
from phm_platform.errors import UsageError
from phm_platform.methods.fatigue import LawName, Spectrum, count_rainflow
from phm_platform.pipeline.intake.cracks.options import in_flags
from phm_platform.warehouse import Home, open_published

_MODELS = ("regimes", *get_args(LawName))
_OWN_LOAD = ("max_load_kn", "stress_range_mpa", "load_ratio")
_FEW_FLIGHTS = 10
_USAGE = """
    SELECT kind, spool, cycle_lows, cycle_highs FROM engine_usage JOIN flights USING (flight_id)
    WHERE engine_id = ? QUALIFY spool = min(spool) OVER ()
"""


@dataclass(frozen=True)
class LifeQuestion:
    """What to integrate. Whatever is unset is as in each specimen's own test."""

    model: str | None = None
    group_id: str | None = None
    specimen_id: str | None = None
    initial_length_mm: float | None = None
    final_length_mm: float | None = None
    toughness: float | None = None
    threshold: float | None = None
    loading: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `Loading`. With a geometry they replace the test's; without, they amend it."""
    paris_c: float | None = None
    paris_m: float | None = None
    spectrum: Path | None = None
    engine_id: str | None = None
    full_speed_stress_mpa: float | None = None

    def __post_init__(self) -> None:
        if self.model not in (None, *_MODELS):
            raise UsageError(f"--model is one of {', '.join(_MODELS)}, not {self.model!r}.")
        for name in ("paris_c", "paris_m", "full_speed_stress_mpa"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise UsageError(f"--{name.replace('_', '-')} must be positive, not {value:g}.")
        if (self.paris_c is None) != (self.paris_m is None):
            raise UsageError("Give both --paris-c and --paris-m.")
        if self.paris_c and (
            self.model not in (None, "paris") or self.group_id or self.specimen_id
        ):
            raise UsageError("Given constants take no --model, --group or --specimen.")
        if self.spectrum and self.engine_id is not None:
            raise UsageError("Give --spectrum or --engine, not both.")
        if self.full_speed_stress_mpa and self.engine_id is None:
            raise UsageError("--full-speed-stress-mpa goes with --engine.")


@dataclass(frozen=True)
class Service:
    """What the part goes through."""

    unit: str = "cycles"
    spectrum: Spectrum | None = None
    """The stresses of one pass or of the average flight; None for a constant amplitude."""
    notes: tuple[str, ...] = ()


def service_of(home: Home, question: LifeQuestion) -> Service:
    own = {name: question.loading[name] for name in _OWN_LOAD if name in question.loading}
    if question.spectrum is None and question.engine_id is None:
        return Service()
    stress_mpa = question.full_speed_stress_mpa
    if question.engine_id is not None and stress_mpa is None:
        stress_mpa = own.pop("stress_range_mpa", None)  # of the cycle from rest to 100 %
    if own:
        source = "--spectrum" if question.spectrum else "--engine"
        raise UsageError(f"{source} gives the loads: leave out {in_flags(', '.join(own))}.")
    if question.spectrum:
        return _passes(question.spectrum)
    if stress_mpa is None or not 0 < stress_mpa < math.inf:
        raise UsageError("--engine needs --full-speed-stress-mpa, the stress at 100 % speed.")
    return _flights(home, question.engine_id, stress_mpa)


def _passes(path: Path) -> Service:
    from phm_platform.pipeline.intake.cracks.part_files import read_stresses

    notes: list[str] = []
    cycles = count_rainflow(stresses := read_stresses(path, notes), repeated=True)
    notes.append(
        f"A pass of {path.name} holds {counted(len(cycles.count), 'cycle')}, between "
        f"{stresses.min():.4g} and {stresses.max():.4g} MPa."
    )
    return Service("passes", cycles, tuple(notes))


def _flights(home: Home, engine_id: str | None, stress_mpa: float) -> Service:
    """The average flight bears its share of the ground runs. Part of a flight would flatter it."""
    with open_published(home) as db:
        if not db.execute("FROM duckdb_tables() WHERE table_name = 'engine_usage'").fetchall():
            raise UsageError("No flight's usage is counted yet: use `phm run`.")
        usage = db.sql(_USAGE, params=[engine_id]).to_arrow_table()
        if not len(usage):
            known = db.execute("SELECT DISTINCT engine_id FROM engine_usage ORDER BY 1").fetchall()
            shown = ", ".join(name for (name,) in known[:10]) + ", ..." * (len(known) > 10)
            raise UsageError(
                f"No recording of {engine_id} has a spool speed in %. "
                f"Engines that have one: {shown or 'none'}."
            )
    kinds = usage["kind"].to_numpy()
    is_flight = np.isin(kinds, ["flight", "bench"])
    is_whole = is_flight.any()
    if not is_whole:
        is_flight = np.ones(len(kinds), dtype=bool)
    n_flights, used = int(is_flight.sum()), usage.filter(is_flight | (kinds == "ground"))
    low, high = (
        used[c].combine_chunks().flatten().to_numpy() for c in ("cycle_lows", "cycle_highs")
    )
    if not len(low):
        raise UsageError(f"{engine_id} never ran in its recordings.")
    notes = [
        f"As {engine_id} flew its {counted(n_flights, 'recorded flight')}, on which "
        f"{usage['spool'][0].as_py().upper()} reached {100 * math.sqrt(high.max()):.1f} %. The "
        "flights count from the day on which the crack has its initial length."
    ]
    if not is_whole:
        notes.append("None of the recordings is a whole flight, so the life may be overstated.")
    elif n_flights < _FEW_FLIGHTS:
        notes.append("So few flights may miss the hard ones.")
    cycles = Spectrum(stress_mpa * low, stress_mpa * high, np.full(len(low), 1 / n_flights))
    return Service("flights", cycles, tuple(notes))
