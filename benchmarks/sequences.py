"""Optimal matching against its peers, odd flights found, and what landmarks cost in accuracy."""

import contextlib
import io
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from sklearn.metrics import adjusted_rand_score

from benchmarks._harness import cpu_seconds, peer, print_table, reference_data
from benchmarks._odd_flights import ALTERATIONS, Trace
from phm_platform.methods import changepoints, curves, phases, sequences
from phm_platform.methods.changepoints.costs import percent_floor
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.simulate.flights import Fleet

SEEDS = (201, 202, 203, 204)  # the score was developed on others
N_ALTERED = 10


def speed() -> None:
    rng = np.random.default_rng(0)
    states = rng.integers(0, 20, (2000, 40))
    for j in range(1, 40):
        states[:, j] = np.where(rng.random(2000) < 0.7, states[:, j - 1], states[:, j])
    steps = np.triu(rng.integers(1, 101, (20, 20)), 1)
    steps += steps.T
    exact = sequences.optimal_matching(states, steps / 50, 1.0)
    ours = cpu_seconds(partial(sequences.optimal_matching, states, steps / 50, 1.0))
    rows = [("ours", ours, 1.0, 0.0)]
    for name, run in (("pyopal", by_pyopal), ("sequenzo", by_sequenzo)):
        if survives_import(name) and peer(name):
            seconds, distances = run(states, steps)
            error = float(np.abs(np.tril(distances - exact)).max())
            rows.append((f"{name} {version(name)}", seconds, seconds / ours, error))
    header = ("Library", "CPU s", "Over ours", "Largest difference")
    print_table("All pairs of 2,000 sequences of 40 states", header, rows)


def survives_import(name: str) -> bool:
    """Some wheels use instructions that not every processor has, and kill the interpreter."""
    if subprocess.run([sys.executable, "-c", f"import {name}"], capture_output=True).returncode < 0:
        print(f"Skipped {name} {version(name)}: it crashes on this processor.\n")
        return False
    return True


def by_pyopal(states: Ints, steps: Ints) -> tuple[float, Floats]:
    import pyopal
    from scoring_matrices import ScoringMatrix

    alphabet = "ACDEFGHIKLMNPQRSTVWY"
    texts = ["".join(alphabet[state] for state in row) for row in states]
    aligner = pyopal.Aligner(ScoringMatrix((-steps).tolist(), alphabet), 50, 50)
    database = pyopal.Database(texts, alphabet)
    distances = np.zeros((len(texts), len(texts)))

    def align(i: int) -> list[pyopal.ScoreResult]:
        return aligner.align(texts[i], database, algorithm="nw", end=i)

    for i in range(1, len(texts)):
        distances[i, :i] = [-result.score / 50 for result in align(i)]
    return cpu_seconds(lambda: sum(len(align(i)) for i in range(1, len(texts))), 2), distances


def by_sequenzo(states: Ints, steps: Ints) -> tuple[float, Floats]:
    from sequenzo import SequenceData, get_distance_matrix

    times, names, results = [str(t) for t in range(40)], [f"s{i:02d}" for i in range(20)], []
    frame = pd.DataFrame(np.array(names)[states], columns=times).assign(id=range(len(states)))
    with contextlib.redirect_stdout(io.StringIO()):
        data = SequenceData(frame, time=times, states=names, id_col="id")
        run = partial(get_distance_matrix, data, method="OM", sm=steps / 50, indel=1.0, norm="none")
        return cpu_seconds(lambda: results.append(run()), 1), np.asarray(results[0])


def simulated(fleet: Fleet) -> Iterator[Trace]:
    kinds = {odd.flight_id: f"planted: {odd.kind}" for odd in fleet.truth.odd_flights}
    for flight in fleet.flights():
        n1, t3 = (flight.channels[name].astype(float) for name in ("N1_1", "T3_1"))
        in_air = np.flatnonzero(flight.channels["MACH"] > 0.17)
        kind = kinds.get(flight.flight_id, "normal")
        yield Trace(f"{fleet.seed}/{flight.flight_id}", kind, n1, t3, in_air[0], in_air[-1])


def recorded(data: Path) -> Iterator[Trace]:
    for path in sorted((data / "flights/dashlink_parquet").glob("*.parquet")):
        frame = pd.read_parquet(path)
        in_air = np.flatnonzero(frame["WOW"].dropna() == "AIR")
        for position in range(1, 5):
            at_4_hz = frame[[f"N1_{position}", f"EGT_{position}"]].dropna().to_numpy()
            n1, egt = at_4_hz.reshape(-1, 4, 2).mean(axis=1).T
            yield Trace(path.stem, "normal", n1, egt, in_air[0], in_air[-1])


def label(traces: list[Trace], n_fitted: int) -> tuple[list[sequences.Track], sequences.LabelCosts]:
    """Run the chain, with maps fitted on the first `n_fitted` traces."""
    cuts = [
        changepoints.segment(trace.n1, variance_floor=percent_floor(trace.n1)) for trace in traces
    ]
    found = [
        phases.extract_phases(trace.n1, cut.starts, cut.ends, rate_hz=1)
        for trace, cut in zip(traces, cuts, strict=True)
    ]
    transients = [
        (number, curves.Transient(kind, start, end, trace.n1, trace.follower))
        for number, (trace, own) in enumerate(zip(traces, found, strict=True))
        for kind, start, end in zip(own.kinds, own.starts, own.ends, strict=True)
        if kind != "S"
    ]
    labeller = curves.PhaseLabeller().fit([t for number, t in transients if number < n_fitted])
    texts = iter(labeller.label([transient for _, transient in transients]).texts)
    tracks = []
    for number, (trace, own) in enumerate(zip(traces, found, strict=True)):
        labels, _ = sequences.label_sequence("S" if k == "S" else next(texts) for k in own.kinds)
        levels = trace.n1[own.ends - 1]
        moves = np.column_stack([own.starts, own.ends, levels - own.deltas, levels])
        track = trace.flight_id, str(number), labels, trace.n1.size, moves[own.kinds != "S"]
        tracks.append(sequences.Track(*track))
    return tracks, sequences.label_costs(labeller.class_means())


def alter(traces: list[Trace], seed: int) -> list[Trace]:
    rng = np.random.default_rng(seed)
    return [replace(f(t, rng), kind=kind) for kind, f in ALTERATIONS.items() for t in traces]


def odd_flights() -> None:
    ranks, flags, correlations = defaultdict(list), defaultdict(list), []
    for seed in SEEDS:
        fleet = list(simulated(Fleet(engines_per_aircraft=1, seed=seed)))
        long = Fleet(n_aircraft=1, n_flights=N_ALTERED, duration_s=14_400, seed=seed + 100)
        traces = [
            *fleet,
            *alter([trace for trace in fleet if trace.kind == "normal"][:N_ALTERED], seed),
            *(replace(t, kind="4 h with step climbs (normal)") for t in simulated(long)),
        ]
        tracks, costs = label(traces, len(fleet))
        scorer = sequences.FlightScorer().fit(tracks[: len(fleet)], costs)
        verdicts = [scorer.score(track) for track in tracks]
        for trace, verdict in zip(traces, verdicts, strict=True):
            ranks[trace.kind].append(100 - verdict.percentile)
            flags[trace.kind].append(verdict.is_unusual)
        normal = [
            (verdict.score, track.duration_s, len(track.labels))
            for trace, track, verdict in zip(traces, tracks, verdicts, strict=True)
            if trace.kind == "normal"
        ]
        correlations.append(spearmanr(normal).statistic[0, 1:])
    rows = [
        (kind, len(r), np.median(r), max(r), np.mean(np.less_equal(r, 5)), np.mean(flags[kind]))
        for kind, r in ranks.items()
    ]
    header = ("Flights", "Count", "Median rank (%)", "Last rank (%)", "In top 5 %", "Flagged")
    print_table(f"Ranks in {len(SEEDS)} simulated fleets of 360 flights", header, rows)
    by_duration, by_length = np.mean(correlations, axis=0)
    print(f"Normal scores' rank correlation: duration {by_duration:.2f}, labels {by_length:.2f}.\n")


def odd_real_flights(data: Path) -> None:
    fleet = list(recorded(data))
    traces = fleet + alter(fleet, 0)
    tracks, costs = label(traces, len(fleet))
    scorer = sequences.FlightScorer().fit(tracks[: len(fleet)], costs)
    is_first = defaultdict(list)
    for trace, track in zip(traces, tracks, strict=True):
        is_other = [flight_id != track.flight_id for flight_id, _ in scorer.reference_ids_]
        highest = scorer.reference_scores_[is_other].max()
        is_first[trace.kind].append(scorer.score(track).score > highest)
    rows = [(kind, f"{sum(flags)} of {len(flags)}") for kind, flags in is_first.items()]
    print_table("Four DASHlink flights of four engines", ("Alteration", "Ranked first"), rows)


def landmarks() -> None:
    fleet = list(simulated(Fleet(engines_per_aircraft=1, n_flights=500, seed=SEEDS[0])))
    tracks, costs = label(fleet, 300)
    matching = [costs.encode(track.labels) for track in tracks], costs.substitution, costs.indel
    sums = sequences.optimal_matching(*matching).sum(axis=1)
    medoids = [sequences.find_representative(*matching, random_state=seed) for seed in range(3)]
    exact, again, sampled = (
        sequences.FlightMap(max_landmarks=size, random_state=seed).fit(*matching).place(matching[0])
        for size, seed in ((len(tracks), 0), (len(tracks), 1), (300, 0))
    )
    scorer = sequences.FlightScorer().fit(tracks, costs)
    scores = [scorer.score(track).score for track in tracks]
    everyone = sequences.FlightScorer(max_references=len(tracks)).fit(tracks, costs)
    order = {key: i for i, key in enumerate(everyone.reference_ids_)}
    exact_scores = everyone.reference_scores_[[order[t.flight_id, t.engine_id] for t in tracks]]
    pair = sampled, again
    rows = [
        ("Medoid: summed distance over the least", sums[medoids].max() / sums.min(), ""),
        ("Scores: rank correlation", spearmanr(scores, exact_scores).statistic, ""),
        (
            "Classes: adjusted Rand index",
            *(adjusted_rand_score(exact.classes, p.classes) for p in pair),
        ),
        (
            "Fickleness: rank correlation",
            *(spearmanr(exact.fickleness, p.fickleness).statistic for p in pair),
        ),
    ]
    header = ("Agreement with all pairs", "Landmarks", "All pairs, another seed")
    print_table(f"Landmarks among {len(tracks):,} flights", header, rows)


def main() -> None:
    speed()
    odd_flights()
    if data := reference_data():
        odd_real_flights(data)
    landmarks()


if __name__ == "__main__":
    main()
