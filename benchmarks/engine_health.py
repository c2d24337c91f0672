"""The monitor in service: false alarms and delays on simulated fleets, warnings on C-MAPSS."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks._harness import print_table, reference_data
from phm_platform.methods.monitoring import fit_monitor
from phm_platform.methods.normalisation import Normaliser
from phm_platform.simulate.snapshots import SnapshotFleet

SEEDS = (101, 102, 103)
"""None of them served to choose a default."""
CAUGHT_WITHIN = 60

BASE = SnapshotFleet(n_engines=100, n_flights=400, n_variables=3, n_faulty=50)
FLEETS = {
    "2-sigma step, 1 variable": replace(BASE, n_variables=1),
    "2-sigma step in 1 of 3 variables": BASE,
    "2-sigma step in 1 of 21 variables": replace(BASE, n_variables=21),
    "The same of 3, in histories of 150 flights": replace(BASE, n_flights=150),
    "The same of 3, unrecorded season of 0.5 sigma": replace(BASE, hidden_season=0.5),
    "The same of 3, unrecorded season of 1 sigma": replace(BASE, hidden_season=1.0),
    "Drift of 3 sigma in 50 flights": replace(BASE, fault="drift", fault_size=3),
    "Scatter times 2.5": replace(BASE, fault="scatter", fault_size=2.5),
}


def assess(table, context):
    """Fit on a whole table without labels, as the pipeline does, and assess each engine."""
    histories = dict(list(table.set_index("cycle").groupby("engine_id")))
    variables = table.columns.difference(["engine_id", "cycle", *context], sort=False)
    normaliser = Normaliser(dict.fromkeys(variables, context)).fit(list(histories.values()))
    normalised = {name: normaliser.transform(history) for name, history in histories.items()}
    monitor = fit_monitor(list(normalised.values()), normaliser.baselines_)
    return {name: monitor.assess(history) for name, history in normalised.items()}


def score_fleet(fleet):
    """A row per engine: its healthy flights, its false episodes, and how its fault was caught."""
    onsets = fleet.onsets
    for name, (flights, episodes) in assess(fleet.table(), ["oat_degc"]).items():
        onset = onsets.get(name, fleet.n_flights + 1)
        row = {
            "seed": fleet.seed,
            "healthy": flights["score"].loc[: onset - 1].count(),
            "false": sum(episode.first_cycle < onset for episode in episodes),
            "faulty": name in onsets,
        }
        if caught := [e for e in episodes if 0 <= e.first_cycle - onset <= CAUGHT_WITHIN]:
            row["delay"] = caught[0].first_cycle - onset
            row["onset_error"] = abs(caught[0].diagnosis.onset_cycle - onset)
            row["right_kind"] = float(caught[0].diagnosis.kind == fleet.fault)
        yield row


def simulated_row(fleet):
    engines = pd.DataFrame(row for seed in SEEDS for row in score_fleet(replace(fleet, seed=seed)))
    by_seed = engines.groupby("seed")[["false", "healthy"]].sum()
    n_false, n_caught = engines["false"].sum(), engines["delay"].count()
    return [
        1000 * n_false / engines["healthy"].sum(),
        (1000 * by_seed["false"] / by_seed["healthy"]).max(),
        n_caught / engines["faulty"].sum(),
        n_false / (n_false + n_caught),
        engines.loc[engines["faulty"], "delay"].fillna(np.inf).median(),
        engines["onset_error"].median(),
        engines["right_kind"].mean(),
    ]


def cmapss_row(path):
    context = ["altitude", "mach", "throttle"]
    names = ["engine_id", "cycle", *context, *(f"sensor_{i}" for i in range(1, 22))]
    engines = assess(pd.read_csv(path, sep=r"\s+", names=names), context).values()
    firsts = np.array([episodes[0].first_cycle if episodes else np.nan for _, episodes in engines])
    leads = np.array([len(flights) for flights, _ in engines]) - firsts
    return [
        np.mean([flights["alarm"].iloc[-21] for flights, _ in engines]),
        *np.nanpercentile(leads, [0, 10, 50, 90]),
        np.nanmedian(firsts),
    ]


def main():
    print_table(
        f"Simulated fleets at a budget of 1 ({len(SEEDS)} seeds of 100 engines, 50 of them faulty)",
        [
            *("Fleet", "False episodes per 1,000", "Worst seed", f"POD in {CAUGHT_WITHIN} flights"),
            *("PFA", "Median delay", "Median onset error", "Right kind"),
        ],
        ([name, *simulated_row(fleet)] for name, fleet in FLEETS.items()),
    )
    if data := reference_data():
        folder = data / "snapshots" / "cmapss"
        print_table(
            "C-MAPSS training engines, without labels",
            [
                *("Subset", "In alarm 20 cycles before failure", "Least warning, cycles"),
                *("10th percentile", "Median", "90th percentile", "Median cycle of first alarm"),
            ],
            ([name, *cmapss_row(folder / f"train_{name}.txt.gz")] for name in ("FD001", "FD002")),
        )


if __name__ == "__main__":
    main()
