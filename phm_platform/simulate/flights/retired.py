"""The cruise reports of engines of the fleet's type that were flown until they wore out."""

import numpy as np
import pandas as pd

from phm_platform.simulate.flights import physics
from phm_platform.simulate.flights.conditions import (
    BETWEEN_ENGINES,
    BETWEEN_FLIGHTS,
    DRIFT_PER_FLIGHT,
    WEAR_PER_FLIGHT,
)

WEAR_OUT_FLIGHTS = 75
"""About how long an engine lasts once its core has begun to drift."""


def retired_engines(n_engines: int, seed: int) -> pd.DataFrame:
    """A row per engine and cycle, up to its failure, named as the snapshots of recordings are."""
    return pd.concat([_reports(number, seed) for number in range(n_engines)], ignore_index=True)


def _reports(number: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng([seed, number, WEAR_OUT_FLIGHTS])
    onset, pace = rng.integers(45, 150), rng.uniform(0.85, 1.15)
    cycles = np.arange(1, onset + round(WEAR_OUT_FLIGHTS / pace))
    offsets = BETWEEN_ENGINES * rng.standard_normal(4) + np.outer(cycles, WEAR_PER_FLIGHT)
    offsets += np.outer(pace * np.maximum(cycles - onset + 1, 0), DRIFT_PER_FLIGHT)
    offsets += BETWEEN_FLIGHTS * rng.standard_normal(offsets.shape)

    altitude_ft = 1000.0 * rng.integers(19, 38, len(cycles))
    mach = 0.42 + 1e-5 * altitude_ft + rng.normal(0, 0.012, len(cycles))
    n1_pct, warmth_degc = rng.uniform(76, 82, len(cycles)), rng.normal(-2, 4, len(cycles))
    sat_k, tat_k, pressure_ratio = physics.air(altitude_ft, mach, warmth_degc)
    egt, _, fuel, n2 = physics.steady(n1_pct, True, tat_k, pressure_ratio, *offsets.T)
    readings = {
        "n1_pct": n1_pct,
        "altitude_ft": altitude_ft,
        "mach": mach,
        "tat_degc": tat_k - physics.KELVIN,
        "sat_degc": sat_k - physics.KELVIN,
        "egt_degc": egt,
        "fuel_flow_kg_h": fuel,
        "n2_pct": n2,
    }
    named = {f"cruise_{name}": values.round(3) for name, values in readings.items()}
    return pd.DataFrame({"engine_id": f"RETIRED-{number + 1}", "cycle": cycles, **named})
