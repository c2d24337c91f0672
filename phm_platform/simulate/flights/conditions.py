"""How far an engine is from the nominal one on a given flight: its wear, faults and washes."""

import numpy as np
from numpy.random import Generator

from phm_platform.simulate.flights.physics import Condition
from phm_platform.simulate.flights.truth import Truth

# In the order of `Condition`: EGT (°C), T3 (°C), fuel flow (%), N2 (points).
BETWEEN_ENGINES = np.array([8.0, 2.5, 0.8, 0.25])
BETWEEN_FLIGHTS = np.array([1.8, 0.7, 0.3, 0.05])
WEAR_PER_FLIGHT = np.array([0.02, 0.004, 0.002, -0.0002])
DRIFT_PER_FLIGHT = np.array([0.6, 0.0, 0.09, -0.015])
WASH = np.array([-14.0, -2.0, -1.2, -0.1])
_STEP = np.array([14.0, 0.0, 2.2, 0.4])
_EXTRA_LAG_S = 3.0


def condition_of(
    truth: Truth,
    engine_id: str,
    flight_id: str,
    cycle: int,
    engine_rng: Generator,
    flight_rng: Generator,
) -> Condition:
    offsets = BETWEEN_ENGINES * engine_rng.standard_normal(4)
    offsets += WEAR_PER_FLIGHT * engine_rng.uniform(0.7, 1.3) * cycle
    offsets += BETWEEN_FLIGHTS * flight_rng.standard_normal(4)
    offsets += WASH * sum(w.engine_id == engine_id and w.cycle <= cycle for w in truth.washes)
    delay_s = 0.0
    for fault in truth.faults:
        if fault.engine_id != engine_id or cycle < fault.onset_cycle:
            continue
        if fault.kind == "step":
            offsets += _STEP
        elif fault.kind == "drift":
            offsets += DRIFT_PER_FLIGHT * min(cycle - fault.onset_cycle + 1, 100)
        else:
            delay_s = _EXTRA_LAG_S
    here = flight_id, engine_id
    odd = {(each.flight_id, each.engine_id): each.kind for each in truth.odd_transients}
    is_hot = any((each.flight_id, each.engine_id) == here for each in truth.hot_starts)
    egt, t3, fuel, n2 = offsets.tolist()
    return Condition(egt, t3, fuel, n2, delay_s, odd.get(here), is_hot)
