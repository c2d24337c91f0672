"""Which recorded channels may stand for each quantity and engine, best first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from phm_platform.readers.names import Meaning
from phm_platform.readers.probes import are_two_pick_ups, glance, is_idle_input
from phm_platform.readers.quantities import PER_CYLINDER, VOCABULARY
from phm_platform.readers.results import Channel
from phm_platform.readers.targets import MAX_ENGINES

Named = list[tuple[Channel, Meaning]]

_FASTEST_PISTON_RPM = 10_000


@dataclass(frozen=True)
class Candidate:
    """One sensor, or an engine's cylinders with their `numbers`. `meaning` has its position."""

    sources: tuple[Channel, ...]
    meaning: Meaning
    numbers: tuple[int, ...] = ()


def is_piston(named: Named) -> bool:
    """Whether the channels are those of a piston engine."""
    names = {meaning.name for _, meaning in named}
    if names & {"n1_pct", "n2_pct"}:  # simulators give a piston engine an N1 too
        return "n2_pct" not in names and names >= {"rpm", "cht_degc", "manifold_pressure_kpa"}
    if names & {"cht_degc", "manifold_pressure_kpa"}:
        return True
    speeds = [glance(channel) for channel, meaning in named if meaning.name == "rpm"]
    return any(speed[len(speed) // 2] < _FASTEST_PISTON_RPM for speed in speeds)


def on_one_engine(named: Named, notes: list[str]) -> Named:
    """Take a left and a right speed for two pick-ups, if they agree and there is one oil system."""
    speeds = [(c, m) for c, m in named if m.name == "rpm" and m.rank >= 0]
    gauges = [m for _, m in named if m.name in ("oil_pressure_kpa", "manifold_pressure_kpa")]
    if (
        len({m.position or m.number for _, m in speeds}) != 2
        or len(speeds) != 2
        or not gauges
        or any(meaning.position or meaning.number for meaning in gauges)
        or not are_two_pick_ups(speeds[0][0], speeds[1][0])
    ):
        return named
    first, second = sorted(channel.name for channel, _ in speeds)
    notes.append(
        f"{first!r} and {second!r} were taken for two pick-ups on one engine, as there is one "
        "oil or manifold pressure (see input.channels)."
    )
    return [(c, replace(m, position=1, number=None) if (c, m) in speeds else m) for c, m in named]


def candidates(named: Named, has_cylinders: bool) -> list[Candidate]:
    """In the vocabulary's order, then by merit. The order of the columns plays no part."""
    by_name: dict[str, Named] = {name: [] for name in VOCABULARY}
    for channel, meaning in sorted(named, key=lambda p: (p[1].rank, len(p[0].name), p[0].name)):
        by_name.get(meaning.name, []).append((channel, meaning))
    shafts = {m.position or m.number or 1 for c, m in by_name["rpm"] if not is_idle_input(c)}
    return [
        candidate
        for found in by_name.values()
        if found
        for candidate in _of_one_quantity(found, (shafts or {1}) if has_cylinders else None)
    ]


def _of_one_quantity(found: Named, piston_engines: set[int] | None) -> list[Candidate]:
    quantity = VOCABULARY[found[0][1].name]
    numbers = {meaning.number for _, meaning in found if meaning.number}
    counts_cylinders = piston_engines is not None and not numbers <= piston_engines
    single: list[Candidate] = []
    cylinders: dict[int, dict[int, tuple[Channel, Meaning]]] = {}
    for channel, meaning in found:
        is_shared = quantity.is_switch and not (meaning.position or meaning.number)
        has_probes = quantity.name in PER_CYLINDER and (meaning.position or counts_cylinders)
        if is_shared or not quantity.per_engine:
            single.append(Candidate((channel,), replace(meaning, position=None)))
        elif has_probes and meaning.number:
            engine = cylinders.setdefault(meaning.position or 1, {})
            engine.setdefault(meaning.number, (channel, meaning))
        elif (position := meaning.position or meaning.number or 1) <= MAX_ENGINES:
            single.append(Candidate((channel,), replace(meaning, position=position)))
    groups = [
        Candidate(
            tuple(engine[number][0] for number in sorted(engine)),
            replace(min((m for _, m in engine.values()), key=lambda m: m.rank), position=position),
            tuple(sorted(engine)),
        )
        for position, engine in cylinders.items()
    ]
    # "N1" beside "N1_1" and "N1_2" is their mean or a copy, as is "EGT" beside the cylinders.
    unplaced = {c for c, m in found if not (m.position or m.number) and m.rank >= 0}
    each = [*single, *groups]
    return sorted(
        (c for c in each if quantity.categorical or not _gives_way(c, each)),
        key=lambda c: (
            c.meaning.position or 0,
            not c.meaning.is_users,
            quantity.per_engine and c.sources[0] in unplaced,
        ),
    )


def _gives_way(candidate: Candidate, others: Sequence[Candidate]) -> bool:
    """Whether a candidate reads nothing, while another for the same engine does."""
    if len(others) < 2 or candidate.meaning.is_users:
        return False
    return all(map(is_idle_input, candidate.sources)) and any(
        other is not candidate
        and other.meaning.position == candidate.meaning.position
        and not is_idle_input(other.sources[0])
        for other in others
    )
