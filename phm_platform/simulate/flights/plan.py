"""How a flight is flown: a list of legs, each with a fan speed that the crew asks for."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

PHASES = (
    "preflight", "start", "taxi", "take-off", "climb", "cruise", "descent", "approach", "landing",
)  # fmt: skip
GROUND_IDLE_PCT = 21.5
_FLIGHT_IDLE_PCT = 33.0
_OUTSIDE_CRUISE_S = 3720.0
_LEAST_CRUISE_SHARE = 0.27
_CLIMB_FT_PER_S = 36.0


@dataclass(frozen=True)
class Leg:
    """A stretch of flight at one throttle setting.

    The lever reaches `n1_pct` in `ramp_s`, then moves on by `creep_pct` until the leg ends, while
    the autothrottle wanders around it by `wander_pct`. `height` (a share of the cruise altitude)
    and `speed` (a share of the cruise Mach number) are reached at the end of the leg. Elastic
    legs shrink or stretch to fit the flight's duration.
    """

    phase: str
    duration_s: float
    n1_pct: float
    ramp_s: float = 5.0
    creep_pct: float = 0.0
    wander_pct: float = 0.0
    height: float = 0.0
    speed: float = 0.0
    is_elastic: bool = True
    is_departure: bool = False


@dataclass(frozen=True)
class Plan:
    """The legs of one flight, and the cruise that their heights and speeds refer to."""

    legs: tuple[Leg, ...]
    cruise_altitude_ft: float
    cruise_mach: float

    @property
    def bounds_s(self) -> np.ndarray:
        """When each leg starts, and when the last one ends."""
        return np.cumsum([0.0, *(leg.duration_s for leg in self.legs)])

    @property
    def departure_s(self) -> float:
        """When the levers go forward for the take-off that leaves the ground."""
        return float(self.bounds_s[[leg.is_departure for leg in self.legs].index(True)])


def plan_flight(rng: Generator, duration_s: float, oddity: str | None) -> Plan:
    """Draw a flight of `duration_s`. An `oddity` adds its manoeuvres, and their time."""
    cruise_s = max(_LEAST_CRUISE_SHARE * duration_s, duration_s - _OUTSIDE_CRUISE_S)
    busyness = min(1.0, (duration_s - cruise_s) / 2600.0)
    legs = [*_start(rng), *_taxi(rng, 420, busyness), *_take_off(rng), *_climb(rng)]
    legs += [*_descent(rng, busyness), *_approach(rng, busyness), *_landing(rng)]
    legs += [*_taxi(rng, 260, busyness / 2), Leg("preflight", 60, 0.0, 25, is_elastic=False)]
    legs = _fit_to(duration_s - cruise_s, legs)
    legs = _insert_before("descent", legs, _cruise(rng, cruise_s))
    if oddity is not None:
        phase, manoeuvres = _ODDITIES[oddity]
        legs = _insert_before(phase, legs, manoeuvres(rng))
    climb_s = sum(leg.duration_s for leg in legs if leg.phase == "climb")
    altitude_ft = min(_CLIMB_FT_PER_S * climb_s, 36_000.0) * rng.uniform(0.92, 1.08)
    mach = 0.42 + 1e-5 * altitude_ft + rng.normal(0, 0.012)
    return Plan(tuple(legs), round(altitude_ft, -3), mach)


def _fit_to(duration_s: float, legs: list[Leg]) -> list[Leg]:
    rigid_s = sum(leg.duration_s for leg in legs if not leg.is_elastic)
    scale = (duration_s - rigid_s) / sum(leg.duration_s for leg in legs if leg.is_elastic)
    return [
        replace(leg, duration_s=leg.duration_s * scale) if leg.is_elastic else leg for leg in legs
    ]


def _insert_before(phase: str, legs: list[Leg], extra: list[Leg]) -> list[Leg]:
    at = [leg.phase for leg in legs].index(phase)
    return [*legs[:at], *extra, *legs[at:]]


def _start(rng: Generator) -> list[Leg]:
    return [
        Leg("preflight", rng.uniform(25, 50), 0.0, is_elastic=False),
        Leg("start", 60, GROUND_IDLE_PCT, rng.uniform(32, 42), is_elastic=False),
    ]


def _taxi(rng: Generator, duration_s: float, busyness: float) -> list[Leg]:
    """Idle, with bursts of thrust to get rolling."""
    n_bursts = rng.binomial(3, 0.55 * busyness)
    waits_s = duration_s * rng.uniform(0.7, 1.3) * rng.dirichlet(np.full(n_bursts + 1, 8.0))
    legs = [Leg("taxi", waits_s[0], GROUND_IDLE_PCT, speed=0.03)]
    for wait_s in waits_s[1:]:
        n1_pct = GROUND_IDLE_PCT + rng.uniform(7, 20)
        legs.append(Leg("taxi", rng.uniform(12, 24), n1_pct, speed=0.03, is_elastic=False))
        legs.append(Leg("taxi", wait_s, GROUND_IDLE_PCT, speed=0.03))
    return legs


def _take_off(rng: Generator) -> list[Leg]:
    """Full thrust on one take-off in five, and a derated one otherwise."""
    n1_pct = rng.normal(98.5, 0.6) if rng.random() < 0.2 else rng.uniform(91, 97)
    roll = Leg("take-off", 38, n1_pct, rng.uniform(7, 10), speed=0.32, is_elastic=False)
    lift = replace(roll, duration_s=rng.uniform(45, 65), height=0.06, speed=0.4)
    return [replace(roll, is_departure=True), lift]


def _climb(rng: Generator) -> list[Leg]:
    """Fan speed creeps up as the air thins; traffic sometimes forces a level-off."""
    n1_pct = rng.uniform(86, 89)
    lower = Leg("climb", rng.uniform(330, 420), n1_pct, creep_pct=3, height=0.5, speed=0.75)
    upper = Leg("climb", rng.uniform(520, 640), n1_pct + 3, 8, creep_pct=3, height=1, speed=1)
    if rng.random() > 0.25:
        return [lower, upper]
    level_off = Leg("climb", rng.uniform(90, 160), rng.uniform(66, 74), 10, height=0.5, speed=0.78)
    return [lower, level_off, upper]


def _cruise(rng: Generator, duration_s: float) -> list[Leg]:
    """Fan speed falls as fuel burns; a long cruise has step climbs."""
    n_steps = rng.binomial(int(duration_s // 2400), 0.6)
    level = Leg("cruise", 0, rng.uniform(76, 82), 14, -0.8, 0.25, height=1, speed=1)
    holds_s = (duration_s - 90 * n_steps) * rng.dirichlet(np.full(n_steps + 1, 6.0))
    legs = [replace(level, duration_s=holds_s[0])]
    for hold_s in holds_s[1:]:
        level = replace(level, height=level.height + 0.04, n1_pct=level.n1_pct + 0.5)
        legs.append(replace(level, duration_s=90, n1_pct=rng.uniform(91, 94), ramp_s=8))
        legs.append(replace(level, duration_s=hold_s))
    return legs


def _descent(rng: Generator, busyness: float) -> list[Leg]:
    """Idle descents, broken by level segments flown on the autothrottle."""
    n_levels = 1 + rng.binomial(2, 0.6 * busyness)
    legs = []
    for height in np.linspace(1, 0.15, n_levels + 1)[1:]:
        idle_pct = _FLIGHT_IDLE_PCT + 6 * height + rng.uniform(-1, 3)
        down = Leg("descent", rng.uniform(500, 700) / n_levels, idle_pct, rng.uniform(8, 20), -2)
        down = replace(down, height=height, speed=0.45 + 0.55 * height)
        level = replace(down, duration_s=rng.uniform(90, 190), n1_pct=rng.uniform(55, 72))
        legs += [down, replace(level, ramp_s=rng.uniform(6, 14), creep_pct=0, wander_pct=1.5)]
    return legs


def _approach(rng: Generator, busyness: float) -> list[Leg]:
    """Thrust comes off and on as flaps and gear go down."""
    n_changes = 1 + rng.binomial(2, 0.4 * busyness)
    legs = []
    for height in np.linspace(0.15, 0, n_changes + 1)[1:]:
        slow = Leg("approach", rng.uniform(50, 90), rng.uniform(33, 40), rng.uniform(5, 9))
        slow = replace(slow, height=height + 0.1 / n_changes, speed=0.3 + height)
        hold = replace(slow, duration_s=rng.uniform(90, 150), n1_pct=rng.uniform(54, 64))
        legs += [slow, replace(hold, wander_pct=2.0, height=height)]
    return legs


def _landing(rng: Generator) -> list[Leg]:
    """The flare, then reverse thrust: idle reverse on one landing in four."""
    reverse_pct = rng.uniform(62, 78) if rng.random() > 0.25 else 31.0
    return [
        Leg("landing", 14, 29.0, 3, speed=0.26, is_elastic=False),
        Leg("landing", rng.uniform(16, 24), reverse_pct, 4, speed=0.08, is_elastic=False),
    ]


def _go_arounds(rng: Generator) -> list[Leg]:
    legs = []
    for _ in range(4):
        legs += [
            Leg("approach", 15, _FLIGHT_IDLE_PCT, 3, speed=0.28),
            Leg("climb", rng.uniform(50, 70), rng.uniform(93, 98), 4, height=0.1, speed=0.4),
            Leg("approach", rng.uniform(70, 110), rng.uniform(55, 62), height=0.1, speed=0.4),
            Leg("approach", 45, rng.uniform(33, 38), height=0.06, speed=0.33),
            Leg("approach", rng.uniform(60, 90), rng.uniform(54, 64), wander_pct=2, speed=0.3),
        ]
    return legs


def _rejected_take_offs(rng: Generator) -> list[Leg]:
    """Two attempts, each stopped with reverse thrust and followed by two run-ups."""
    legs = []
    for _ in range(2):
        legs += [
            Leg("take-off", rng.uniform(20, 28), rng.uniform(92, 98), 8, speed=0.2),
            Leg("landing", 14, 29.0, 2, speed=0.17),
            Leg("landing", 20, rng.uniform(74, 80), 3, speed=0.03),
            Leg("taxi", rng.uniform(120, 200), GROUND_IDLE_PCT),
        ]
        for n1_pct in (60, 75):
            legs += [Leg("taxi", 40, rng.normal(n1_pct, 2)), Leg("taxi", 60, GROUND_IDLE_PCT)]
    return legs


def _throttle_hunting(rng: Generator) -> list[Leg]:
    """The autothrottle chases the speed at the end of the cruise."""
    return [
        Leg("cruise", rng.uniform(28, 40), rng.normal(n1_pct, 2), 12, height=1, speed=1)
        for n1_pct in (62, 90) * 9
    ]


def _air_test(rng: Generator) -> list[Leg]:
    """Slam accelerations from idle at altitude, as after heavy maintenance."""
    return [
        Leg("cruise", rng.uniform(40, 60), rng.normal(n1_pct, 1), 2, height=1, speed=0.9)
        for n1_pct in (38, 95) * 7
    ]


# The phase before which each kind of odd flight has its manoeuvres.
_ODDITIES = {
    "go-arounds": ("landing", _go_arounds),
    "rejected take-offs": ("take-off", _rejected_take_offs),
    "throttle hunting": ("descent", _throttle_hunting),
    "air test": ("descent", _air_test),
}
