"""Small made-up flights of one transient each, whose classes are known."""

import numpy as np

from phm_platform.methods.curves import Transient, leads_over_siblings

TIMES = np.arange(120.0)


def move(low, high, *, seed, delay=2.0, fan_bump=0.0, heat_bump=0.0, weather_sd=0.0):
    """The first engine of two goes from `low` to `high` in 12 s; bumps are its own, 55 to 70 s."""
    generator = np.random.default_rng(seed)
    levels = generator.normal([low, high], 1)
    bump = np.outer([1, 0], (TIMES >= 55) & (TIMES < 70))
    fans = np.interp(TIMES, [40, 52], levels) + generator.normal(0, 0.1, (2, 120)) + fan_bump * bump
    heats = 5 * np.interp(TIMES - delay, [40, 52], levels) + generator.normal(0, 0.5, (2, 120))
    heats += heat_bump * bump + generator.normal(0, weather_sd)
    leads = (leads_over_siblings(values, fans)[0] for values in (fans, heats))
    start = 41 + int(generator.integers(-2, 1))
    return Transient("A" if high > low else "D", start, 53, fans[0], heats[0], *leads)
