"""Speed of PELT, the thesis's Tables 4-6, the Turing series, and whole throttle moves."""

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

from benchmarks._harness import cpu_seconds, print_table, reference_data
from phm_platform.methods import changepoints, phases
from phm_platform.methods.changepoints.costs import percent_floor
from phm_platform.methods.common.kernels import Floats, Ints, kernel

# A flight of 2 h 50 with a cruise of 108 min, as (second, fan speed).
PROFILE = (
    (0, 0), (60, 0), (100, 20), (700, 20), (712, 92), (800, 92), (810, 86), (1900, 96),
    (1930, 78), (8410, 78), (8440, 35), (9000, 35), (9020, 60), (9300, 60), (9310, 45),
    (9600, 50), (9610, 20), (10200, 20),
)  # fmt: skip

# Samples, changes, tolerance, largest K of the slope heuristic, and shortest segment.
PROTOCOLS = {"A": (300, 3, 5, 10, 30), "B": (1000, 6, 10, 15, 50)}
NOISE_LEVELS = {"1": 0.03, "2": 0.1, "3": 0.2}
METHODS = ("OP", "PELT", "slope", "online")

# Faure (2018), Tables 4-6: % with the right K, and % of their positions within tolerance.
PUBLISHED = {
    "A1": ((95, 95.9), (94, 96.7), (100, 99), (96.7, 97.5)),
    "A2": ((90, 85.2), (89, 90), (90, 93), (95.7, 99.1)),
    "A3": ((87, 97.3), (86.5, 95.6), (89, 93.9), (90, 95.9)),
    "B1": ((98, 99.8), (97.7, 97.2), (99.7, 99.8), (99, 98.9)),
    "B2": ((84.6, 97), (84.2, 99), (95, 99.8), (96, 96.5)),
    "B3": ((83.4, 98.1), (83, 98.1), (90, 98.7), (94.9, 97.6)),
}
# With plain series and 20 % noise the published rates are out of reach. These came from an
# earlier, separate implementation of the same methods.
EARLIER = {
    "A3": ((76.3, 88.5), (76.3, 88.5), (81.4, 87.1), (77.2, 85.3)),
    "B3": ((73.5, 92.2), (73.5, 92.2), (69.3, 93.3), (70.5, 89.2)),
}
CAVEAT = (
    "The thesis does not give its generator. Ours, and our defaults, were chosen after seeing "
    "results: agreement shows consistency, not replication.\n"
)


@kernel
def textbook_pelt(y: Floats, penalty: float, min_size: int, floor: float) -> float:
    """Prefix sums, and every surviving candidate at every step, with exact pruning."""
    n = y.size
    sums = np.zeros((n + 1, 3))
    for t in range(n):
        sums[t + 1, 0] = sums[t, 0] + y[t]
        sums[t + 1, 1] = sums[t, 1] + t * y[t]
        sums[t + 1, 2] = sums[t, 2] + y[t] ** 2
    length_costs = 3 * np.log(np.arange(n + 1.0))
    best, bare = np.full(n + 1, np.inf), np.empty(n + 1)
    best[0] = -penalty
    starts, n_starts, expiry = np.empty(n + 1, np.int64), 0, np.full(n + 1, n + 1)
    for t in range(min_size, n + 1):
        if best[t - min_size] < np.inf:
            starts[n_starts] = t - min_size
            n_starts += 1
        for s in starts[:n_starts]:
            m, total = float(t - s), sums[t, 0] - sums[s, 0]
            covariance = sums[t, 1] - sums[s, 1] - total * (s + t - 1) / 2
            rss = sums[t, 2] - sums[s, 2] - total**2 / m - 12 * covariance**2 / (m**3 - m)
            bare[s] = best[s] + m * math.log(2 * math.pi * (max(rss, 0.0) / m + floor))
            best[t] = min(best[t], bare[s] + length_costs[t - s] + penalty)
        n_kept = 0
        for s in starts[:n_starts]:
            if bare[s] > best[t] + 1e-9:
                expiry[s] = min(expiry[s], t + min_size)
            if expiry[s] > t + 1:
                starts[n_kept] = s
                n_kept += 1
        n_starts = n_kept
    return best[n]


def long_flight(rate_hz: int, noise: float) -> Floats:
    clean = np.interp(np.arange(10200 * rate_hz) / rate_hz, *np.transpose(PROFILE))
    return clean + np.random.default_rng(7).normal(0, noise, clean.size)


def real_fan_speeds(data: Path) -> dict[str, list[Floats]]:
    """Fan speeds at 1 Hz, with NaN where the recorder marked them invalid."""
    dashlink = [
        column.dropna().to_numpy().reshape(-1, 4).mean(axis=1)
        for path in sorted((data / "flights/dashlink_parquet").glob("*.parquet"))
        for _, column in pd.read_parquet(path, columns=["N1_1", "N1_2", "N1_3", "N1_4"]).items()
    ]
    with h5py.File(data / "flights/fds_hdf5/split_segments_multiple_types.hdf5") as file:
        groups = [file[f"series/Eng ({position}) N1"] for position in (1, 2)]
        airliner = [np.where(group["mask"][:], np.nan, group["data"][:]) for group in groups]
    return {"DASHlink": dashlink, "Flight Data Services": airliner}


def speed(real: dict[str, list[Floats]]) -> None:
    signals = {
        f"Long cruise, {rate_hz} Hz, noise {noise}": long_flight(rate_hz, noise)
        for rate_hz, noise in ((1, 0.3), (1, 1.0), (8, 0.3))
    }
    for name, speeds in real.items():
        joined = np.concatenate(speeds)
        signals[f"{name}, 1 Hz"] = joined[np.isfinite(joined)][:60_000]
    textbook_pelt(np.zeros(30), 1.0, 10, 1.0)
    rows = []
    for name, y in signals.items():
        found, objectives = changepoints.pelt(y), []
        textbook = partial(textbook_pelt, y - y.mean(), found.penalty, 10, found.variance_floor)
        theirs = cpu_seconds(partial(_keep, textbook, objectives), 1 if y.size > 80_000 else 3)
        ours = cpu_seconds(partial(changepoints.pelt, y), 5)
        is_same = math.isclose(objectives[0], found.objective, rel_tol=1e-6)
        rows.append((name, y.size, 1000 * theirs, 1000 * ours, theirs / ours, is_same))
    header = ("Signal", "Samples", "Textbook (ms)", "Ours (ms)", "Ratio", "Same objective")
    print_table("PELT against a compiled textbook PELT", header, rows)


def _keep(call: Callable[[], float], results: list[float]) -> None:
    results.append(call())


def draw_series(cell: str, least_jump: float, count: int) -> Iterator[tuple[Floats, Ints]]:
    """Segments between uniform values, redrawn until every jump is at least `least_jump`."""
    n, n_changes, _, _, shortest = PROTOCOLS[cell[0]]
    rng = np.random.default_rng([n, int(cell[1]), int(least_jump)])
    for _ in range(count):
        spare = np.sort(rng.integers(0, n - shortest * (n_changes + 1) + 1, n_changes))
        truth = spare + shortest * np.arange(1, n_changes + 1)
        ends = rng.uniform(0, 100, (n_changes + 1, 2))
        while np.abs(ends[1:, 0] - ends[:-1, 1]).min() < least_jump:
            ends = rng.uniform(0, 100, ends.shape)
        clean = np.concatenate(list(map(np.linspace, *ends.T, np.diff(np.r_[0, truth, n]))))
        yield clean + rng.normal(0, NOISE_LEVELS[cell[1]] * clean.mean(), n), truth


def detect_all_ways(y: Floats, max_changes: int) -> list[Ints]:
    detector = changepoints.ChowDetector()
    with warnings.catch_warnings(action="ignore"):  # the slope heuristic's fall-back counts
        return [
            changepoints.optimal_partitioning(y).change_points,
            changepoints.pelt(y).change_points,
            changepoints.slope_heuristic(y, max_changes=max_changes).change_points,
            np.r_[detector.update(y).change_points, detector.finish().change_points],
        ]


def is_in_band(generator: str, cell: str, method: int, rates: Floats) -> bool:
    if generator == "visible":
        allowed = 8 if (cell, METHODS[method]) == ("B3", "online") else 5
        return bool((rates >= np.subtract(PUBLISHED[cell][method], allowed)).all())
    if cell in EARLIER:
        allowed = 10 if cell == "B3" and METHODS[method] in ("slope", "online") else 5
        return bool(np.abs(rates - EARLIER[cell][method]).max() <= allowed)
    return bool(np.abs(rates - PUBLISHED[cell][method]).max() <= (10 if cell == "B2" else 8))


def thesis_tables(generator: str, n_series: int) -> None:
    rows, n_different = [], 0
    for cell, published in PUBLISHED.items():
        _, _, tolerance, max_changes, _ = PROTOCOLS[cell[0]]
        hits: list[list[float]] = [[] for _ in METHODS]
        for y, truth in draw_series(cell, 20 if generator == "visible" else 0, n_series):
            answers = detect_all_ways(y, max_changes)
            n_different += not np.array_equal(answers[0], answers[1])
            for shares, found in zip(hits, answers, strict=True):
                if found.size == truth.size:
                    shares.append(np.mean(np.abs(found - truth) <= tolerance))
        row = [cell]
        for method, shares in enumerate(hits):
            rates = 100 * np.array([len(shares) / n_series, np.mean(shares)])
            mark = "" if is_in_band(generator, cell, method, rates) else " *"
            row.append("{:.1f}/{:.1f} ({}/{}){}".format(*rates, *published[method], mark))
        rows.append(row)
    print_table(f"{generator} series: right K / right place, % (thesis)", ("", *METHODS), rows)
    print(f"* outside its band. PELT and OP differ on {n_different} of {6 * n_series} series.\n")


def f1_score(found: list[int], annotations: list[list[int]], margin: int = 5) -> float:
    """As van den Burg and Williams (2020) define it: index 0 is a change point for everyone."""

    def n_matched(marks: set[int]) -> int:
        unused = {0, *found}
        for mark in sorted(marks):
            if close := sorted((abs(mark - p), p) for p in unused if abs(mark - p) <= margin):
                unused.remove(close[0][1])
        return len(found) + 1 - len(unused)

    marked = [{0, *marks} for marks in annotations]
    precision = n_matched(set().union(*marked)) / (len(found) + 1)
    recall = np.mean([n_matched(marks) / len(marks) for marks in marked])
    return float(2 * precision * recall / (precision + recall))


def covering(found: list[int], annotations: list[list[int]], n: int) -> float:
    ours, scores = np.r_[0, found, n], []
    for marks in annotations:
        theirs = np.r_[0, sorted(marks), n][:, None]
        common = np.minimum(theirs[1:], ours[1:]) - np.maximum(theirs[:-1], ours[:-1])
        union = np.maximum(theirs[1:], ours[1:]) - np.minimum(theirs[:-1], ours[:-1])
        scores.append(np.diff(theirs[:, 0]) @ (common / union).max(axis=1) / n)
    return float(np.mean(scores))


def turing_scores(folder: Path) -> pd.DataFrame:
    """F1 and covering of the real univariate series, as they are given, by series and method."""
    annotations = json.loads((folder / "annotations.json").read_text())
    published = [
        json.loads((folder / f"published/default_{name}_scores.json").read_text())
        for name in ("f1", "cover")
    ]
    rows = []
    for path in sorted((folder / "tcpd").glob("*.json")):
        name, series = path.stem, json.loads(path.read_text())["series"]
        if len(series) > 1 or name.startswith("quality_control"):
            continue
        raw, marks = np.array(series[0]["raw"], dtype=float), list(annotations[name].values())
        ours = changepoints.pelt(raw).change_points.tolist()
        for method, found in {"`pelt`": ours, "No change": []}.items():
            rows.append((name, method, f1_score(found, marks), covering(found, marks, raw.size)))
        rows.append((name, "Published PELT", *(scores[name]["pelt"] for scores in published)))
    return pd.DataFrame(rows, columns=["series", "method", "f1", "covering"])


def turing_series(folder: Path) -> None:
    scores = turing_scores(folder)
    names = scores.series.unique()
    parts = {"Chosen on": names[::2], "Held out": names[1::2], "All": names}
    rows = [
        (part, method, group.f1.mean(), group.covering.mean())
        for part, members in parts.items()
        for method, group in scores[scores.series.isin(members)].groupby("method", sort=False)
    ]
    print_table("Turing Change Point Dataset", ("Series", "Method", "F1", "Covering"), rows)


def whole_moves(real: dict[str, list[Floats]]) -> None:
    rows = []
    for name, speeds in real.items():
        for method in ("pelt", "online"):
            is_whole: dict[phases.RuleName, list[bool]] = {"published": [], "joined": []}
            for y in speeds:
                cut = changepoints.segment(y, method=method, variance_floor=percent_floor(y))
                for rule, flags in is_whole.items():
                    found = phases.extract_phases(y, cut.starts, cut.ends, rate_hz=1, rule=rule)
                    flags.extend(phases.score_moves(y, found).is_whole)
            rows.append((name, method, len(is_whole["joined"]), *map(np.mean, is_whole.values())))
    header = ("Flights", "Search", "Moves", "Published rule", "Joined rule")
    print_table("Share of throttle moves kept whole", header, rows)


def main(n_series: int = 1000) -> None:
    data = reference_data()
    real = real_fan_speeds(data) if data else {}
    speed(real)
    if data:
        whole_moves(real)
        turing_series(data / "changepoints")
    print(CAVEAT)
    for generator in ("visible", "plain"):
        thesis_tables(generator, n_series)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
