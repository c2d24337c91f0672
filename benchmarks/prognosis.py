"""Remaining life on NASA's C-MAPSS, and the coverage of the time to a limit."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks._harness import print_table, reference_data
from phm_platform.methods.prognosis import History, RemainingLifeModel, nasa_score, time_to_limit

CAP = 125


def read_engines(path: Path) -> list[History]:
    table = pd.read_csv(path, sep=r"\s+", header=None)
    return [History(rows[1], rows.iloc[:, 5:], rows.iloc[:, 2:5]) for _, rows in table.groupby(0)]


def score_subset(folder: Path, subset: str) -> list[object]:
    training, test = (
        read_engines(folder / f"{part}_{subset}.txt.gz") for part in ("train", "test")
    )
    final = np.loadtxt(folder / f"RUL_{subset}.txt.gz")
    start = time.process_time()
    model = RemainingLifeModel().fit(training)
    fit_s = time.process_time() - start

    lives = [model.predict(engine) for engine in test]
    predicted, low, high = np.hstack([[life.cycles_left, life.low, life.high] for life in lives])
    truth = np.concatenate(
        [left + each.cycles[-1] - each.cycles for each, left in zip(test, final, strict=True)]
    )
    capped, last = np.minimum(truth, CAP), np.cumsum([len(each) for each in test]) - 1
    covered = (low <= capped) & (capped <= high)
    return [
        subset,
        f"{model.held_out_rmse_:.2f}",
        *(
            f"{np.sqrt(np.mean((predicted - lives)[last] ** 2)):.2f} / "
            f"{nasa_score(predicted[last], lives[last]):,.0f}"
            for lives in (capped, truth)
        ),
        f"{covered[last].mean():.1%} / {covered.mean():.1%}",
        float((high - low)[last].mean()),
        fit_s,
    ]


def score_limits(n_series: int = 400) -> Iterator[list[object]]:
    """Histories of 40 to 250 cycles with unit noise; the limit is 20 to 100 cycles ahead."""
    rng = np.random.default_rng(1)
    for shape in ("line", "bend", "line with a step", "flat", "flat with a step"):
        row: list[object] = [shape]
        for correlation in (0.0, 0.5):
            covered = []
            for _ in range(n_series):
                n, slope, left = (
                    rng.integers(40, 250),
                    rng.uniform(0.02, 0.15),
                    rng.uniform(20, 100),
                )
                cycles, onset = np.arange(n), n - rng.integers(15, min(n - 10, 100))
                rise = (
                    np.maximum(cycles - onset, 0) if shape == "bend" else cycles * ("line" in shape)
                )
                trend = slope * rise + 3 * (cycles > onset) * ("step" in shape)
                noise = lfilter(
                    [np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=n)
                )
                found = time_to_limit(cycles, trend + noise, trend[-1] + slope * left)
                if found.status == "approaching":
                    covered.append(found.low <= left <= found.high)
            row += [f"{len(covered) / n_series:.0%}"]
            row += ["" if "flat" in shape else f"{np.mean(covered):.0%}"]
        yield row


def main() -> None:
    if data := reference_data():
        folder = data / "snapshots" / "cmapss"
        subsets = [path.name[6:11] for path in sorted(folder.glob("train_FD00?.txt.gz"))]
        header = [
            "Subset",
            "Cross-validated RMSE",
            "RMSE / score, capped",
            "RMSE / score, uncapped",
        ]
        header += ["Coverage, last / all cycles", "Mean width", "Fit, CPU s"]
        print_table("Remaining life", header, [score_subset(folder, each) for each in subsets])
    header = ["Trend", "Answered", "Covered", "Answered, AR 0.5", "Covered, AR 0.5"]
    print_table("Time to a limit", header, score_limits())


if __name__ == "__main__":
    main()
