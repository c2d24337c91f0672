"""The monitor in service: false alarms and delays on simulated fleets, warnings on C-MAPSS."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks._harness import print_table, reference_data
from phm_platform.methods.monitoring import MonitorOptions, fit_monitor
from phm_platform.methods.normalisation import Normaliser
from phm_platform.simulate.snapshots import SnapshotFleet

SEEDS = (201, 202, 203)
"""None of them served to choose a default."""
CAUGHT_WITHIN = 60
PROBABILITY_BANDS = (0, 0.01, 0.1, 0.5, 0.9, 1)

BASE = SnapshotFleet(n_engines=100, n_flights=400, n_variables=3, wear=0.01, n_faulty=50)


@dataclass(frozen=True)
class Scenario:
    fleet: SnapshotFleet = BASE
    budget: float = 1.0
    is_dirty: bool = False


SCENARIOS = {
    "All healthy": Scenario(replace(BASE, n_faulty=0)),
    "2-sigma step in 1 of 3 variables": Scenario(),
    "with 1 variable": Scenario(replace(BASE, n_variables=1)),
    "with 21 variables": Scenario(replace(BASE, n_variables=21)),
    "with 150 flights an engine": Scenario(replace(BASE, n_flights=150)),
    "with 10 % of values missing and 1 % wild": Scenario(is_dirty=True),
    "with a budget of 0.2": Scenario(budget=0.2),
    "with an unrecorded season of 0.5 sigma": Scenario(replace(BASE, hidden_season=0.5)),
    "with an unrecorded season of 1 sigma": Scenario(replace(BASE, hidden_season=1.0)),
    "Drift of 3 sigma in 50 flights": Scenario(replace(BASE, fault="drift", fault_size=3)),
    "Scatter times 2.5": Scenario(replace(BASE, fault="scatter", fault_size=2.5)),
}


def assess(table, context, options=None):
    """Fit on a whole table without labels, as the pipeline does, and assess each engine."""
    histories = dict(list(table.set_index("cycle").groupby("engine_id")))
    variables = table.columns.difference(["engine_id", "cycle", *context], sort=False)
    normaliser = Normaliser(dict.fromkeys(variables, context)).fit(list(histories.values()))
    normalised = {name: normaliser.transform(history) for name, history in histories.items()}
    monitor = fit_monitor(list(normalised.values()), normaliser.baselines_, options)
    return {name: monitor.assess(history) for name, history in normalised.items()}


@cache
def simulate(scenario):
    """Each engine's seed, onset (infinite if it stays healthy) and assessment."""
    engines = []
    for seed in SEEDS:
        fleet = replace(scenario.fleet, seed=seed)
        table = fleet.table()
        if scenario.is_dirty:
            rng = np.random.default_rng(seed)
            for name in table.columns.difference(["engine_id", "cycle", "oat_degc"]):
                table[name] *= rng.choice([1, np.nan, 1.2], len(table), p=[0.89, 0.1, 0.01])
        found = assess(table, ["oat_degc"], MonitorOptions(budget=scenario.budget))
        engines += [(seed, fleet.onsets.get(name, np.inf), each) for name, each in found.items()]
    return engines


def score_engine(onset, assessment, fault):
    """An engine's healthy flights, its false episodes, and how its fault was caught."""
    flights, episodes = assessment
    row = {
        "healthy": flights.loc[flights.index < onset, "score"].count(),
        "false": sum(episode.first_cycle < onset for episode in episodes),
        "faulty": onset < np.inf,
    }
    if caught := [e for e in episodes if 0 <= e.first_cycle - onset <= CAUGHT_WITHIN]:
        row["delay"] = caught[0].first_cycle - onset
        row["onset_error"] = abs(caught[0].diagnosis.onset_cycle - onset)
        row["right_kind"] = float(caught[0].diagnosis.kind == fault)
    return row


def simulated_row(scenario):
    engines = pd.DataFrame(
        score_engine(onset, assessment, scenario.fleet.fault) | {"seed": seed}
        for seed, onset, assessment in simulate(scenario)
    )
    by_seed = engines.groupby("seed")[["false", "healthy"]].sum()
    n_false = engines["false"].sum()
    rates = [
        1000 * n_false / engines["healthy"].sum(),
        (1000 * by_seed["false"] / by_seed["healthy"]).max(),
    ]
    if not scenario.fleet.n_faulty:
        return [*rates, *[""] * 5]
    n_caught = engines["delay"].count()
    return [
        *rates,
        n_caught / engines["faulty"].sum(),
        n_false / (n_false + n_caught),
        engines.loc[engines["faulty"], "delay"].fillna(np.inf).median(),
        engines["onset_error"].median(),
        engines["right_kind"].mean(),
    ]


def calibration_rows():
    """Stated against observed probabilities, with faulty flights weighted to the prior."""
    flights = pd.concat(
        each.flights.assign(age=each.flights.index - onset)
        for _, onset, each in simulate(Scenario())
    ).query(f"age <= {CAUGHT_WITHIN} and probability.notna()")
    is_faulty, prior = flights["age"] >= 0, MonitorOptions().prevalence
    flights["faulty"] = is_faulty * prior / is_faulty.sum()
    flights["weight"] = flights["faulty"] + ~is_faulty * (1 - prior) / (~is_faulty).sum()
    for band, rows in flights.groupby(pd.cut(flights["probability"], PROBABILITY_BANDS)):
        stated = np.average(rows["probability"], weights=rows["weight"])
        observed = rows["faulty"].sum() / rows["weight"].sum()
        yield [f"{band.left:g} to {band.right:g}", stated, observed]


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
        f"Simulated fleets ({len(SEEDS)} seeds of 100 engines, 50 of them faulty)",
        [
            *("Fleet", "False episodes per 1,000", "Worst seed", f"POD in {CAUGHT_WITHIN} flights"),
            *("PFA", "Median delay", "Median onset error", "Right kind"),
        ],
        ([name, *simulated_row(scenario)] for name, scenario in SCENARIOS.items()),
    )
    print_table("Calibration on 2-sigma steps", ["Band", "Stated", "Observed"], calibration_rows())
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
