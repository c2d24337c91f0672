"""Alarms on an airline's CFM56 reports and on PHM 2025, from the files and with no settings.

The aircraft are sorted by id. Defaults were chosen on the first, third... and the figures are
those of the others; `--half choosing` gives the former. The fit has no labels, and sees both.
"""

import argparse
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks._harness import print_table, reference_data
from benchmarks._health import assess_files, charts, openings, threshold_for
from phm_platform.methods.monitoring.trials import CAUGHT_WITHIN, choose_onsets, run_trials
from phm_platform.pipeline.stages.engines.health_models import stored_monitor
from phm_platform.pipeline.stages.engines.residual_frames import read_engines, read_timelines

EGT = ["takeoff_ZT49", "cruise_ZT49"]
METHODS = ("phm_platform", "EWMA", "CUSUM")
RUNS_ON_FILES = {11: 3, 20: 1}
"""Steps in °C, and the runs of each. A run plants one step in every engine, and fits afresh."""
TRIALS_ON_RESIDUALS = {6: 200, 11: 400, 20: 100}

ALARM_RATES = """
    SELECT count(*), avg(alarm::INT),
        (SELECT count(*) FROM alarm_episodes WHERE engine_id IN (SELECT unnest($1))),
        (SELECT count(*) FROM alarm_episodes
         WHERE engine_id IN (SELECT unnest($1)) AND system = 'gas_path')
    FROM engine_health WHERE engine_id IN (SELECT unnest($1))
"""


class Charts:
    """EWMA and CUSUM on the product's residuals of EGT, pooled, at a given number of alarms."""

    def __init__(self, store, engine_ids, n_alarms):
        series = list(self.pooled(store, engine_ids).values())
        differences = np.concatenate([np.diff(each) for each in series])
        self.noise = np.nanmedian(np.abs(differences)) / 0.6745 / 2**0.5
        statistics = [charts(each / self.noise) for each in series]
        self.thresholds = [threshold_for([s[k] for s in statistics], n_alarms) for k in (0, 1)]

    @staticmethod
    def pooled(store, engine_ids):
        engines = read_engines(store, read_timelines(store, engine_ids))
        return {key: e.history.residuals[EGT].mean(axis=1).to_numpy() for key, e in engines.items()}

    def delays(self, series, onset):
        found = zip(charts(series / self.noise), self.thresholds, strict=True)
        return [first_after(openings(*each), onset) for each in found]


def first_after(openings, onset):
    return min((at - onset for at in openings if 0 <= at - onset <= CAUGHT_WITHIN), default=np.inf)


def summary(size, delays):
    """For each method, the share caught and the median delay; a miss counts as endless."""
    cells = (f"{np.isfinite(each).mean():.0%} ({np.median(each):g})" for each in np.array(delays).T)
    return [f"+{size} °C", len(delays), *cells]


def on_residuals(store, engine_ids, peers, size, count):
    monitor = stored_monitor(store)
    engines = list(read_engines(store, read_timelines(store, engine_ids)).values())
    pooled = list(Charts.pooled(store, engine_ids).values())
    onsets = choose_onsets(monitor, engines, count, np.random.default_rng(size))
    ours = run_trials(monitor, engines, size, onsets).delays
    return [
        [delay, *peers.delays(pooled[n] + size * (np.arange(len(pooled[n])) >= onset), onset)]
        for delay, (n, onset) in zip(ours, onsets, strict=True)
    ]


def on_files(files, cycles, engine_ids, peers, size, seed):
    """Sisters' steps are 40 flights apart or more, or they would be a fault of the aircraft."""
    rng, onsets = np.random.default_rng([size, seed]), {}
    for _, own in cycles.groupby("aircraft"):
        dates = [rows["flown_at"].to_numpy() for _, rows in own.groupby("engine_id")]
        places = np.zeros(2, dtype=int)
        while abs(places[0] - places[1]) < 40:
            places = rng.integers(10, [len(each) - CAUGHT_WITHIN for each in dates])
        for key, flown, place in zip(sorted(set(own["engine_id"])), dates, places, strict=True):
            onsets[key] = place, flown[place]
    with TemporaryDirectory() as folder:
        for path in files:
            rows = pd.read_csv(path, index_col=0)
            since = rows["engine_id"].map(lambda key: onsets[key][1])
            rows["ZT49"] += size * (pd.to_datetime(rows["flight_datetime"]) >= since)
            rows.to_csv(f"{folder}/{path.stem}")
        store = assess_files(folder, [f"{folder}/{path.stem}" for path in files])
        pooled = Charts.pooled(store, engine_ids)
        opened = store.query("FROM alarm_episodes WHERE system = 'gas_path'")
        flown = store.query("FROM engine_cycles ORDER BY engine_id, cycle").groupby("engine_id")
    for key in engine_ids:
        own = flown.get_group(key)
        onset = int((own["flown_at"] < onsets[key][1]).sum())
        places = own["cycle"].searchsorted(opened.loc[opened["engine_id"] == key, "first_cycle"])
        yield [first_after(places, onset), *peers.delays(pooled[key], onset)]


def airline(files, half, with_files):
    with TemporaryDirectory() as folder:
        store = assess_files(folder, files)
        cycles = store.query("FROM engine_cycles ORDER BY engine_id, cycle")
        aircraft = sorted(set(cycles["aircraft"]))[half == "reported" :: 2]
        engine_ids = sorted(set(cycles.loc[cycles["aircraft"].isin(aircraft), "engine_id"]))
        rows = []
        for name, keys in [("All", sorted(set(cycles["engine_id"]))), (half, engine_ids)]:
            [(n_cycles, in_alarm, n_all, n_gas)] = store.execute(ALARM_RATES, [keys])
            rates = [1000 * n_gas / n_cycles, 1000 * n_all / n_cycles, f"{in_alarm:.1%}"]
            rows.append([name.capitalize(), n_cycles, *rates])
        header = ["Aircraft", "Cycles", "Gas-path alarms per 1,000", "All alarms", "In alarm"]
        print_table("The airline's files as they are", header, rows)
        print_table(
            "Engine c2207b, which gains about 15 °C between its flights 380 and 440",
            ["From", "To", "Diagnosis"],
            store.execute(
                "SELECT first_cycle, last_cycle, diagnosis FROM alarm_episodes "
                "WHERE engine_id LIKE 'c2207b%' ORDER BY episode"
            ),
        )
        claims = "SELECT meaning, value FROM health_model_performance WHERE measure LIKE 'inj%'"
        print_table("What the product claims", ["Measure", "Value"], store.execute(claims))
        peers, header = Charts(store, engine_ids, n_gas), ["Step", "Trials", *METHODS]
        print_table(
            f"Steps on the residuals, at {n_gas} alarms each: caught within 30 flights (delay)",
            header,
            (
                summary(size, on_residuals(store, engine_ids, peers, size, count))
                for size, count in TRIALS_ON_RESIDUALS.items()
            ),
        )
    if with_files:
        trials = {
            size: [d for k in range(n) for d in on_files(files, cycles, engine_ids, peers, size, k)]
            for size, n in RUNS_ON_FILES.items()
        }
        print_table("Steps in the files", header, (summary(*each) for each in trials.items()))


def phm_2025(folder):
    events, rows = pd.read_csv(folder / "events.csv", dtype={"ESN": str}), []
    for logged in ([folder / "events.csv"], []):
        with TemporaryDirectory() as scratch:
            store = assess_files(scratch, [folder / "training_data_cleaned.csv.gz"], logged)
            [shares] = store.execute(
                "SELECT count(score) / count(*), avg(alarm::INT) FROM engine_health"
            )
            found = store.execute("SELECT DISTINCT engine_id, cycle FROM recoveries")
        is_found = pd.Series(
            any(key == engine and abs(at - cycle) <= 50 for key, at in found)
            for engine, cycle, _ in events.to_numpy()
        )
        is_wash = events["event"].str.contains("wash")
        counts = (f"{is_found[kind].sum()} of {kind.sum()}" for kind in (~is_wash, is_wash))
        percentages = (f"{share:.1%}" for share in shares)
        rows.append(["Logged" if logged else "Not logged", *percentages, *counts, len(found)])
    header = ["Events", "Rows scored", "In alarm", "Shop visits", "Washes", "All recoveries"]
    print_table("PHM 2025: recoveries within five rows of an event", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=["reported", "choosing"], default="reported")
    parser.add_argument("--quick", action="store_true", help="Leave out all but the first run.")
    arguments = parser.parse_args()
    if data := reference_data():
        files = sorted((data / "snapshots" / "airline_cfm56_7b").glob("*.csv.gz"))
        airline(files, arguments.half, not arguments.quick)
        if not arguments.quick:
            phm_2025(data / "snapshots" / "phm2025")


if __name__ == "__main__":
    main()
