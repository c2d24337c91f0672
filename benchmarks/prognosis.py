"""Remaining life on C-MAPSS through the commands, and the coverage of the time to a limit."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import lfilter

from benchmarks._commands import measure
from benchmarks._harness import print_table, reference_data
from phm_platform.methods.prognosis import nasa_score, time_to_limit
from phm_platform.warehouse import Home, open_published

CAP = 125


_LIVES = """
    SELECT substr(engine_id, 6)::INT AS engine,
        max(cycle) OVER (PARTITION BY engine_id) - cycle AS before_last,
        cycles_left, cycles_left_low, cycles_left_high
    FROM remaining_life
"""


def run_subset(folder: Path, subset: str, home: Path) -> list[object]:
    """Run the commands as a user would. Returns their wall time, CPU time and peak memory."""
    train, test = (folder / f"{part}_{subset}.txt.gz" for part in ("train", "test"))
    costs = [
        measure("add", "snapshots", train, "--run-to-failure", "--prefix=train-", "--home", home),
        measure("add", "snapshots", test, "--prefix=test-", "--home", home),
        measure("run", "--home", home),
    ]
    wall_s, cpu_s, peaks_gb = zip(*(cost.row for cost in costs), strict=True)
    return [sum(wall_s), sum(cpu_s), max(peaks_gb)]


def score_subset(folder: Path, subset: str, home: Path) -> list[object]:
    with open_published(Home.locate(home)) as db:
        lives = db.execute(_LIVES).df()
        [(held_out_rmse,)] = db.execute("SELECT held_out_rmse FROM life_models").fetchall()
    final = np.loadtxt(folder / f"RUL_{subset}.txt.gz")
    engine, before_last, predicted, low, high = lives.to_numpy(dtype=float).T
    truth = final[engine.astype(int) - 1] + before_last
    capped, last = np.minimum(truth, CAP), before_last == 0
    if last.sum() != len(final):
        raise SystemExit(f"{subset}: {last.sum()} of {len(final)} test engines have an answer.")
    covered = (low <= capped) & (capped <= high)
    return [
        subset,
        f"{held_out_rmse:.2f}",
        *(
            f"{np.sqrt(np.mean((predicted - each)[last] ** 2)):.2f} / "
            f"{nasa_score(predicted[last], each[last]):,.0f}"
            for each in (capped, truth)
        ),
        f"{covered[last].mean():.1%} / {covered.mean():.1%}",
        float((high - low)[last].mean()),
    ]


def measure_subsets(folder: Path) -> Iterator[list[object]]:
    for path in sorted(folder.glob("train_FD00?.txt.gz")):
        subset = path.name[6:11]
        with TemporaryDirectory() as home:
            costs = run_subset(folder, subset, Path(home))
            yield [*score_subset(folder, subset, Path(home)), *costs]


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
        header = ["Subset", "Cross-validated RMSE", "RMSE / score, capped"]
        header += ["RMSE / score, uncapped", "Coverage, last / all cycles", "Mean width"]
        header += ["Wall s", "CPU s", "Peak GB"]
        print_table("Remaining life", header, measure_subsets(data / "snapshots" / "cmapss"))
    header = ["Trend", "Answered", "Covered", "Answered, AR 0.5", "Covered, AR 0.5"]
    print_table("Time to a limit", header, score_limits())


if __name__ == "__main__":
    main()
