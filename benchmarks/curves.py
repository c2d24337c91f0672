"""Search speed; take-off classes on DASHlink; delays and tubes on simulated fleets."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks._harness import cpu_seconds, peer, print_table, reference_data
from phm_platform.methods import changepoints, curves
from phm_platform.methods.changepoints.costs import percent_floor
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.phases import extract_phases
from phm_platform.methods.resampling import resample
from phm_platform.readers import FLIGHT_MODES, map_channels, read_recordings
from phm_platform.simulate.flights import Fleet

SEEDS = (121, 122, 123)  # the tubes were developed on others
MODE_LAG_S = 30


def transients_of(fans: Floats, followers: Floats) -> list[list[curves.Transient]]:
    """Each engine's transients, from signals of shape (engines, seconds)."""
    leads = (curves.leads_over_siblings(values, fans) for values in (fans, followers))
    engines = []
    for signals in zip(fans, followers, *leads, strict=True):
        segments = changepoints.segment(signals[0], variance_floor=percent_floor(signals[0]))
        found = extract_phases(signals[0], segments.starts, segments.ends, rate_hz=1)
        bounds = zip(found.kinds.tolist(), found.starts.tolist(), found.ends.tolist(), strict=True)
        engines.append([curves.Transient(*each, *signals) for each in bounds if each[0] != "S"])
    return engines


def time_search() -> None:
    if not (stumpy := peer("stumpy")):
        return
    generator = np.random.default_rng(0)
    signal, rows = generator.normal(size=1_000_000).cumsum(), []
    for length, normalize in [(200, False), (200, True), (2000, False)]:
        query = generator.normal(size=length).cumsum()
        ours = partial(curves.find_matches, query, signal, normalize=normalize)
        theirs = partial(stumpy.mass, query, signal, normalize=normalize)
        assert ours().starts[0] == theirs().argmin()
        seconds = cpu_seconds(ours), cpu_seconds(theirs)
        rows.append((length, "shape" if normalize else "value", *seconds, seconds[1] / seconds[0]))
    header = ["Query", "By", "`find_matches`, s", "`stumpy.mass`, s", "Ratio"]
    print_table("A random walk of 1,000,000 samples", header, rows)


class Engine(NamedTuple):
    """One engine's flight; its take-off is its largest rise around the take-off mode."""

    flight: str
    transients: list[curves.Transient]
    take_off: curves.Transient


def dashlink_engines(folder: Path) -> Iterator[Engine]:
    for path in sorted(folder.glob("flights/dashlink_*/*")):
        [recording] = read_recordings(path)
        mapped = map_channels(recording.channels)
        grid = {
            (each.name, each.position): resample(
                each.t_s,
                each.values(),
                n_samples=int(recording.duration_s),
                categorical=each.quantity.categorical,
            ).values
            for each in mapped.channels
        }
        seconds = np.flatnonzero(grid["flight_mode", None] == FLIGHT_MODES.index("take-off"))
        signals = ([grid[name, at] for at in mapped.positions] for name in ("n1_pct", "egt_degc"))
        for own in transients_of(*map(np.array, signals)):
            near = [t for t in own if t.end > seconds[0] - MODE_LAG_S and t.start <= seconds[-1]]
            yield Engine(path.stem, own, max(near, key=lambda each: each.curve[-1] - each.curve[0]))


def cross_with_take_offs(engines: Sequence[Engine]) -> None:
    transients = [each for _, own, _ in engines for each in own]
    is_take_off = np.array([each is take_off for _, own, take_off in engines for each in own])
    rows = []
    for seed in range(5):
        labeller = curves.PhaseLabeller(random_state=seed).fit(transients)
        classes = [is_take_off[at] for at in labeller.label(transients).by_class().values()]
        held = np.concatenate([[], *(members for members in classes if members.mean() > 0.5)])
        rows.append((seed, len(classes), f"{held.sum():.0f} of {len(engines)}", (held == 0).sum()))
    header = ["Seed", "Classes", "Take-offs in take-off classes", "Other members"]
    print_table(f"DASHlink: {len(transients)} transients", header, rows)


def search_take_offs(engines: Sequence[Engine], k: int = 10) -> None:
    rows = []
    for normalize in (False, True):
        answers = []
        for flight, _, take_off in engines:
            query, hits = take_off.curve, []
            for other in (each.take_off for each in engines if each.flight != flight):
                found = curves.find_matches(query, other.reference, k=k, normalize=normalize)
                overlaps = (found.starts < other.end) & (found.starts + len(query) > other.start)
                hits += zip(found.distances, overlaps, strict=True)
            answers.append([is_take_off for _, is_take_off in sorted(hits)[:k]])
        counts = np.sum(answers, axis=0)
        rows.append(("shape" if normalize else "value", len(answers), counts[0], counts.sum()))
    header = ["By", "Queries", "First hit is a take-off", f"Take-offs among the first {k} of each"]
    print_table("DASHlink: each take-off against the other flights", header, rows)


@dataclass(frozen=True)
class Member:
    flight_id: str
    engine_id: str
    cycle: int
    transient: curves.Transient


def fly(fleet: Fleet) -> list[Member]:
    members = []
    positions = range(1, fleet.engines_per_aircraft + 1)
    for flight in fleet.flights():
        signals = ([flight.channels[f"{name}_{at}"] for at in positions] for name in ("N1", "T3"))
        engines = transients_of(*(np.array(each, dtype=float) for each in signals))
        for at, own in zip(positions, engines, strict=True):
            ids = flight.flight_id, f"{flight.aircraft_id}-{at}", flight.cycle
            members += [Member(*ids, transient) for transient in own]
    return members


def measure_planted_lag(fleet: Fleet, members: Sequence[Member]) -> float:
    """The median delay of the slowed engine after the onset, less that before it."""
    [fault] = [each for each in fleet.truth.faults if each.kind == "lag"]
    delays: dict[bool, list[float]] = {False: [], True: []}
    for member in members:
        if member.engine_id == fault.engine_id:
            t = member.transient
            found = curves.measure_responses(t.reference, t.follower, [t.start], [t.end])
            delays[member.cycle >= fault.onset_cycle] += list(found.delay_s[found.explained >= 0.9])
    return float(np.median(delays[True]) - np.median(delays[False]))


def rank_odd_transients(fleet: Fleet, members: Sequence[Member]) -> tuple[float, list[str]]:
    """The share of transients that leave a tube, and the planted ones in the top 2 % of those."""
    transients = [member.transient for member in members]
    labeller = curves.PhaseLabeller().fit(transients)
    windows = labeller.windows(transients, labeller.label(transients))
    scores = np.zeros(len(members))
    for found in curves.AtypicalCurveDetector().fit(transients, windows).find(transients, windows):
        scores[found.row] += np.log1p(found.departure.score)
    top = [members[row] for row in np.argsort(-scores)[: int(0.02 * np.count_nonzero(scores))]]
    kinds = [
        odd.kind
        for odd in fleet.truth.odd_transients
        if any(
            (each.flight_id, each.engine_id) == (odd.flight_id, odd.engine_id)
            and each.transient.start < odd.end_s
            and each.transient.end > odd.start_s
            for each in top
        )
    ]
    return float(np.mean(scores > 0)), kinds


def study_simulated_fleets(seeds: Sequence[int] = SEEDS) -> None:
    rows = []
    for n_engines, odd_share in [(2, 0.017), (1, 0.009)]:
        lags, shares, planted, found = [], [], Counter[str](), Counter[str]()
        for seed in seeds:
            fleet = Fleet(
                n_aircraft=6 // n_engines,
                engines_per_aircraft=n_engines,
                odd_transient_share=odd_share,
                seed=seed,
            )
            members = fly(fleet)
            share, kinds = rank_odd_transients(fleet, members)
            lags.append(f"{measure_planted_lag(fleet, members):.2f}")
            shares.append(share)
            planted.update(odd.kind for odd in fleet.truth.odd_transients)
            found.update(kinds)
        hits = [f"{found[kind]} of {count}" for kind, count in planted.items()]
        rows.append((n_engines, ", ".join(lags), f"{np.mean(shares):.0%}", *hits))
    header = ["Engines an aircraft", "A 3 s lag reads, s", "Leave a tube", *planted]
    print_table("6 engines of 120 flights: planted transients in the top 2 %", header, rows)


def compare_representatives() -> None:
    transients = [member.transient for member in fly(Fleet(n_flights=40, seed=SEEDS[0]))]
    labels = curves.PhaseLabeller().fit(transients).label(transients)
    excesses = []
    for rows in labels.by_class().values():
        if len(group := [transients[row].curve for row in rows]) > 100:
            sums = curves.dissimilarities(group).sum(axis=1)
            excesses.append(sums[curves.find_representative(group)] / sums.min() - 1)
    print_table(
        "Sampled against exact representatives",
        ["Classes of over 100", "Same curve", "Worst excess of summed dissimilarity"],
        [(len(excesses), excesses.count(0), f"{max(excesses):.1%}")],
    )


def main() -> None:
    time_search()
    if folder := reference_data():
        engines = list(dashlink_engines(folder))
        cross_with_take_offs(engines)
        search_take_offs(engines)
    study_simulated_fleets()
    compare_representatives()


if __name__ == "__main__":
    main()
