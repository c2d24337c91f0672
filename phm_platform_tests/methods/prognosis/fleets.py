"""Run-to-failure histories unlike C-MAPSS: continuous weather, two fault modes, other lives."""

import numpy as np

from phm_platform.methods.prognosis import History


def failing_engine(rng):
    life = int(rng.lognormal(np.log(70), 0.2))
    cycles = np.arange(1, life + 1)
    wear = (cycles / life) ** rng.uniform(2, 3.5)
    weather = rng.normal(15, 10, life)
    values = np.column_stack(
        [
            600 + 3 * weather + 0.03 * weather**2 + 30 * wear,
            90 + 0.1 * weather + rng.choice([-1, 1]) * wear,
            np.full(life, 14.7),
        ]
    )
    return History(cycles, values + rng.normal(size=(life, 3)) * [2.5, 0.1, 0], weather)


def failing_fleet(n_engines, seed):
    rng = np.random.default_rng(seed)
    return [failing_engine(rng) for _ in range(n_engines)]


def part(history, rows):
    return History(history.cycles[rows], history.values[rows], history.context[rows])
