"""Telemetry anomalies: speed, then accuracy on simulated and on public data.

``python -m benchmarks.telemetry simulated public`` runs only the studies named.
"""

import resource
import sys
import warnings
from typing import get_args

import numpy as np
import pandas as pd
from sklearn.decomposition import sparse_encode
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import average_precision_score, roc_auc_score

from benchmarks import _telemetry_data as data
from benchmarks._harness import cpu_seconds, peer, print_table, reference_data
from phm_platform.methods.sparse import (
    CalibrationWarning,
    MethodName,
    MethodOptions,
    TelemetryDetector,
    sparse_code,
)
from phm_platform.simulate.telemetry import simulate_healthy, simulate_manoeuvres

SEEDS = (1, 2, 3)
WINDOW = 50
ROWS_PER_DAY = 2700
METHODS = [(method, {}) for method in get_args(MethodName)]
VARIANTS = [
    ("g-addict", {}),
    *[(method, {"score": "norm"}) for method in ("local", "g-addict", "c-addict")],
    *[("g-addict", {"dictionary": name}) for name in ("selection", "k-svd", "online")],
    *[("g-addict", {"tuning": name}) for name in ("oc-sdt", "sure")],
]


def scale():
    TelemetryDetector().fit(simulate_healthy(500), warn=False)
    healthy, new = (simulate_healthy(n * ROWS_PER_DAY, random_state=n) for n in (61, 180))
    detector = TelemetryDetector()
    fit_s = cpu_seconds(lambda: detector.fit(healthy), 1)
    rows = [["Fit on 61 days", fit_s, peak_memory_mb()]]
    for days in (18, 180):
        part = new[: days * ROWS_PER_DAY]
        seconds = cpu_seconds(lambda part=part: detector.detect(part), 2)
        rows.append([f"Score {days} days", seconds, peak_memory_mb()])
    header = ["Step", "CPU seconds", "Peak memory so far (MB)"]
    print_table("10 channels, one row every 32 s", header, rows)


def peak_memory_mb():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // (2**20 if sys.platform == "darwin" else 2**10)


def coding():
    rng = np.random.default_rng(0)
    gaussian = rng.normal(size=(400, 100))
    gaussian /= np.linalg.norm(gaussian, axis=1, keepdims=True)
    weights = rng.normal(size=(2000, 400)) * (rng.random((2000, 400)).argsort(axis=1) < 5)
    mixtures = weights @ gaussian + rng.normal(0, 0.02, (2000, 100))
    values = simulate_healthy(900 * WINDOW).filter(like="c")
    windows = ((values - values.min()) / (values.max() - values.min())).to_numpy().reshape(900, -1)
    patterns = windows[:400] / np.linalg.norm(windows[:400], axis=1, keepdims=True)
    rows = [
        *coding_rows("2,000 mixtures of Gaussian atoms", mixtures, gaussian, 0.1),
        *coding_rows("500 telemetry windows", windows[400:], patterns, 0.05),
    ]
    header = ["Signals", "Solver", "CPU seconds", "Over ours", "Objective"]
    print_table("LASSO on 400 atoms", header, rows)


def coding_rows(name, signals, atoms, sparsity):
    def by_scikit_learn(algorithm):
        return lambda: sparse_encode(signals, atoms, algorithm=algorithm, alpha=sparsity)

    solvers = {
        "sparse_code": lambda: sparse_code(signals, atoms, sparsity=sparsity),
        "scikit-learn, lasso_cd": by_scikit_learn("lasso_cd"),
        "scikit-learn, lasso_lars": by_scikit_learn("lasso_lars"),
    }
    if spams := peer("spams"):
        y, d = np.asfortranarray(signals.T), np.asfortranarray(atoms.T)
        solvers["SPAMS"] = lambda: spams.lasso(y, D=d, lambda1=sparsity, mode=2, numThreads=1).T
    ours = None
    for label, solve in solvers.items():
        results = []
        seconds = cpu_seconds(lambda results=results, solve=solve: results.append(solve()), 2)
        ours = ours or seconds
        objective = 0.5 * ((signals - results[0] @ atoms) ** 2).sum()
        objective += sparsity * abs(results[0]).sum()
        yield [name, label, seconds, seconds / ours, f"{objective:.4f}"]


def simulated():
    """Windows that do not overlap, as the thesis scores them, apart from the default's row."""
    cases = [data.simulated(seed) for seed in SEEDS]
    default = {"fused, default stride": TelemetryDetector()}
    compare("Simulated satellite, three seeds", default | side_by_side(METHODS), cases)


def variants():
    cases = [data.simulated(100)]
    compare("Scores, dictionaries and tuning rules, one seed", side_by_side(VARIANTS), cases)


def side_by_side(choices):
    return {
        ", ".join([method, *map("=".join, options.items())]): TelemetryDetector(
            method=method, stride=WINDOW, options=MethodOptions(**options)
        )
        for method, options in choices
    }


def compare(title, detectors, cases):
    rows = []
    for label, detector in detectors.items():
        auc, found, false = np.mean([window_figures(detector, *case) for case in cases], axis=0)
        rows.append([label, f"{auc:.3f}", f"{found:.2f}", f"{false:.1%}"])
    print_table(title, ["Method", "AUC", "Detected", "False alarms"], rows)


def window_figures(detector, healthy, new):
    """A window is anomalous with a spike or five altered rows, and left out with fewer."""
    scores = detector.fit(healthy).score_rows(new.table).reshape(-1, WINDOW).mean(axis=1)
    n_altered = new.altered.reshape(-1, WINDOW).sum(axis=1)
    is_anomalous = n_altered >= 5
    for planted in new.planted:
        if "spikes" in planted.name:
            is_anomalous[planted.start_row // WINDOW : planted.end_row // WINDOW] = True
    is_kept, alarms = is_anomalous | (n_altered == 0), scores > detector.threshold_
    auc = roc_auc_score(is_anomalous[is_kept], scores[is_kept])
    return auc, alarms[is_anomalous].mean(), alarms[n_altered == 0].mean()


def feedback():
    rows = []
    for seed in SEEDS:
        new = simulate_manoeuvres(random_state=seed)
        taught = before = TelemetryDetector().fit(
            simulate_healthy(85_000, random_state=seed).assign(flag=0)
        )
        for planted in new.planted[:2]:
            taught = taught.with_false_alarm(new.table, planted.start_row, planted.end_row)
        rows.append([seed])
        for detector in (before, taught):
            alarms = detector.detect(new.table).alarms
            *later, unflagged = (alarms[p.start_row : p.end_row].any() for p in new.planted[2:])
            rows[-1] += [sum(later), "yes" if unflagged else "no"]
    header = [
        "Seed",
        "Later five in alarm",
        "Unflagged in alarm",
        "Five, taught",
        "Unflagged, taught",
    ]
    print_table("Learning two manoeuvres", header, rows)


def public():
    if (folder := reference_data()) is None:
        return
    folder /= "telemetry"
    sets = [(list(data.smap_msl(folder)), 100), (list(data.skab(folder)), 60)]
    rows = []
    for method in get_args(MethodName):
        rows.append([method])
        for cases, window in sets:
            stride = window // 2 if method.endswith("addict") else None  # these four are slow
            detector = TelemetryDetector(window, method=method, stride=stride)
            figures = np.mean([row_figures(detector, case) for case in cases], axis=0)
            rows[-1] += [f"{figure:.3f}" for figure in figures]
    header = ["Method", "SMAP/MSL AUC-PR", "AUC-ROC", "SKAB AUC-PR", "AUC-ROC"]
    print_table("Public data, row by row", header, rows)
    events(folder, sets[0][0])
    alarm_rates(folder, sets)


def flags():
    if (folder := reference_data()) is None:
        return
    cases = data.smap_msl(folder / "telemetry", with_flags=True)
    figures = np.mean([row_figures(TelemetryDetector(100), case) for case in cases], axis=0)
    print_table("SMAP/MSL with its command flags", ["AUC-PR", "AUC-ROC"], [figures.tolist()])


def unrelated_rows():
    if (folder := reference_data()) is None:
        return
    cases, rows = list(data.opssat(folder / "telemetry")), []
    for method in ("fused", "local", "nearest-neighbour"):
        figures = [row_figures(TelemetryDetector(1, method=method), case) for case in cases]
        rows.append([method, *np.mean(figures, axis=0).tolist()])
    print_table("OPS-SAT's segment features, window 1", ["Method", "AUC-PR", "AUC-ROC"], rows)


def row_figures(detector, case):
    scores = detector.fit(case.healthy, warn=False).score_rows(case.data)
    return [
        measure(case.is_anomalous, scores) for measure in (average_precision_score, roc_auc_score)
    ]


def events(folder, cases):
    """Counted as telemanom does: any overlap finds an anomaly."""
    counts = np.zeros(3, dtype=int)
    for case in cases:
        found = TelemetryDetector(100).fit(case.healthy, warn=False).find_events(case.data)
        is_hit = [
            any(event.start_row <= last and first < event.end_row for event in found)
            for first, last in case.ranges
        ]
        n_false = sum(not case.is_anomalous[e.start_row : e.end_row].any() for e in found)
        counts += sum(is_hit), n_false, len(is_hit) - sum(is_hit)
    published = pd.read_csv(folder / "smap_msl" / "telemanom_results.csv")
    theirs = published[["true_positives", "false_positives", "false_negatives"]].sum()
    rows = [
        [name, hits, false, missed, f"{hits / (hits + false):.0%}", f"{hits / (hits + missed):.0%}"]
        for name, (hits, false, missed) in {"fused": counts, "telemanom": theirs}.items()
    ]
    print_table(
        "SMAP/MSL events", ["Method", "Found", "False", "Missed", "Precision", "Recall"], rows
    )


def alarm_rates(folder, sets):
    groups = dict(zip(["SMAP/MSL", "SKAB experiments"], sets, strict=True))
    groups["SKAB's anomaly-free run, half to train"] = [data.skab_anomaly_free(folder)], 60
    rows = []
    for name, (cases, window) in groups.items():
        rates = []
        for case in cases:
            detector = TelemetryDetector(window).fit(case.healthy, warn=False)
            alarms = detector.detect(case.data).alarms[~case.is_anomalous]
            rates.append([detector.false_alarm_rate_, alarms.mean()])
        figures = *np.median(rates, axis=0), np.mean(rates, axis=0)[1]
        rows.append([name, *(f"{figure:.1%}" for figure in figures)])
    header = ["Data", "Rate in force, median", "In alarm, median", "In alarm, mean"]
    print_table("Rows labelled normal", header, rows)


def main():
    for category in (CalibrationWarning, ConvergenceWarning):
        warnings.simplefilter("ignore", category)
    for study in (scale, coding, feedback, simulated, public, flags, unrelated_rows, variants):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()


if __name__ == "__main__":
    main()
