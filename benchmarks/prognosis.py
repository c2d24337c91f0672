"""Remaining life on PHM 2025, N-CMAPSS and C-MAPSS, and the coverage of the time to a limit."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import phm_platform
from benchmarks._harness import print_table, reference_data
from phm_platform.methods.prognosis import nasa_score, time_to_limit
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Stage, Work
from phm_platform.pipeline.stages.engines.added_tables import added_tables
from phm_platform.pipeline.stages.engines.life_histories import read_histories
from phm_platform.pipeline.stages.engines.remaining_life import (
    life_model,
    predict_lives,
    remaining_life,
)
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.warehouse import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.prognosis import RemainingLife
from phm_platform_tests.pipeline.stages import update_stage

CAP = 125
VISIT_CAP = 2000
_ESTIMATES = ["cycles_left", "cycles_left_low", "cycles_left_high"]


def update(home: Path, *stages: Stage) -> Store:
    """Run `snapshots` and these stages, with no settings."""
    with open_home(Home.locate(home)) as (store, settings), open_compute(settings.compute) as pool:
        for stage in (added_tables, snapshots, *stages):
            update_stage(stage, Work(store, settings, pool), Progress())
    return store


def score(lives: pd.DataFrame, truth: str, cap: float) -> list[object]:
    """The rows scored, the RMSE, the interval's coverage and its mean width."""
    true, predicted, low, high = lives[[truth, *_ESTIMATES]].clip(upper=cap).to_numpy(float).T
    covered = np.mean((low <= true) & (true <= high))
    rmse = np.sqrt(np.mean((predicted - true) ** 2))
    return [len(lives), f"{rmse:.1f}", f"{covered:.1%}", f"{np.mean(high - low):.0f}"]


def score_visits(folder: Path, home: Path) -> Iterator[list[object]]:
    """Engine 104 by a model that knows only the others; then all four, as a user would see them."""
    rows = pd.read_csv(folder / "training_data_cleaned.csv.gz")
    events, fleet = pd.read_csv(folder / "events.csv"), phm_platform.connect(home)
    truth = rows.assign(engine_id=rows["ESN"].astype(str), cycle=rows["Cycles_Since_New"])

    def add(name: str, engines: list[int]) -> None:
        rows[rows["ESN"].isin(engines)].to_csv(home / f"{name}.csv", index=False)
        events[events["ESN"].isin(engines)].to_csv(home / f"{name}_events.csv", index=False)
        fleet.add_snapshots(home / f"{name}.csv")
        fleet.add_events(home / f"{name}_events.csv")

    def by_module(title: str, lives: pd.DataFrame) -> Iterator[list[object]]:
        for module in ("HPT", "HPC"):
            own = lives[lives["module"] == module.lower()].merge(truth)
            # After an engine's last visit, the file counts down to its own end.
            visits = events[events["event"] == f"{module} shop visit"]
            own = own[
                own["cycle"] < own["ESN"].map(visits.groupby("ESN")["Cycles_Since_New"].max())
            ]
            yield [f"{title}, {module}", *score(own, f"Cycles_to_{module}_SV", VISIT_CAP)]

    add("first", [101, 102, 103])
    stored = update(home, life_model).model(life_model.name)
    assert stored
    add("last", [104])
    engine = read_histories(update(home), ["104"])["104"]
    lives = predict_lives(stored.arrays, "104", engine).rows[RemainingLife]
    yield from by_module("PHM 2025, engine 104", lives.assign(engine_id="104"))
    lives = update(home, life_model, remaining_life).query("FROM remaining_life")
    yield from by_module("PHM 2025, each engine left out", lives)


def score_ncmapss(path: Path, home: Path) -> list[object]:
    rows, fleet = pd.read_csv(path), phm_platform.connect(home)
    for name, is_failed in [("failed.csv", True), ("in_service.csv", False)]:
        rows[(rows["unit"] <= 9) == is_failed].to_csv(home / name, index=False)
        fleet.add_snapshots(home / name, run_to_failure=is_failed)
    lives = update(home, life_model, remaining_life).query(
        "SELECT *, max(cycle) OVER (PARTITION BY engine_id) - cycle AS truth FROM remaining_life"
    )
    return ["N-CMAPSS DS03, units 10 to 15", *score(lives, "truth", np.inf)]


def score_cmapss(folder: Path, subset: str, home: Path) -> list[object]:
    fleet, started = phm_platform.connect(home), time.process_time()
    fleet.add_snapshots(folder / f"train_{subset}.txt.gz", prefix="train-", run_to_failure=True)
    fleet.add_snapshots(folder / f"test_{subset}.txt.gz")
    store = update(home, life_model, remaining_life)
    lives = store.query(
        "FROM remaining_life QUALIFY cycle = max(cycle) OVER (PARTITION BY engine_id) "
        "ORDER BY engine_id::INT"
    ).assign(truth=np.loadtxt(folder / f"RUL_{subset}.txt.gz"))
    predicted, truth = lives["cycles_left"], lives["truth"]
    return [
        subset,
        *store.execute("SELECT horizon_cycles, round(held_out_rmse, 2) FROM life_models")[0],
        *(
            f"{np.sqrt(np.mean((predicted - each) ** 2)):.2f} / {nasa_score(predicted, each):,.0f}"
            for each in (truth.clip(upper=CAP), truth)
        ),
        *score(lives, "truth", CAP)[2:],
        round(time.process_time() - started),
    ]


def measure_visits(folder: Path) -> Iterator[list[object]]:
    with TemporaryDirectory() as home:
        yield from score_visits(folder / "phm2025", Path(home))
    with TemporaryDirectory() as home:
        yield score_ncmapss(folder / "ncmapss" / "N-CMAPSS_DS03-012.csv", Path(home))


def measure_cmapss(folder: Path) -> Iterator[list[object]]:
    for path in sorted(folder.glob("train_FD00?.txt.gz")):
        with TemporaryDirectory() as home:
            yield score_cmapss(folder, path.name[6:11], Path(home))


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
        header = ["Data", "Rows", "RMSE", "Coverage", "Mean width"]
        print_table(
            "Cycles to a shop visit or a failure", header, measure_visits(data / "snapshots")
        )
        header = ["Subset", "Horizon", "Cross-validated RMSE", "RMSE / score, capped"]
        header += ["RMSE / score, uncapped", "Coverage", "Mean width", "CPU s"]
        print_table("C-MAPSS", header, measure_cmapss(data / "snapshots" / "cmapss"))
    header = ["Trend", "Answered", "Covered", "Answered, AR 0.5", "Covered, AR 0.5"]
    print_table("Time to a limit", header, score_limits())


if __name__ == "__main__":
    main()
