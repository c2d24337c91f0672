"""Telemetry anomalies: speed, then accuracy on simulated and on public data.

``python -m benchmarks.telemetry events flags`` runs only the studies named.
"""

import resource
import sys
import warnings
from typing import get_args

import numpy as np
import pandas as pd
from sklearn.decomposition import sparse_encode
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import roc_auc_score

from benchmarks import _telemetry_data as data
from benchmarks._harness import cpu_seconds, peer, print_table, reference_data
from benchmarks._telemetry_events import HEADER, figures, judge, mean_average_precision, rates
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
    """Every method's ranking of rows. The thesis's four are slow, and get a longer stride."""
    if (folder := reference_data()) is None:
        return
    sets = [data.half(read(folder / "telemetry"), "report") for read in (data.smap_msl, data.skab)]
    rows = []
    for method in get_args(MethodName):
        stride = WINDOW // 2 if method.endswith("addict") else None
        judged = (judge(cases, method=method, stride=stride)[0] for cases in sets)
        rows.append([method, *(f"{mean_average_precision(each):.3f}" for each in judged)])
    print_table("AUC-PR on the reported half", ["Method", "SMAP/MSL", "SKAB"], rows)


def events(half="report"):
    if (folder := reference_data()) is None:
        return
    folder /= "telemetry"
    for read in (data.asd, data.smd, data.smap_msl, data.nab, data.skab, data.tep, data.alfa):
        cases = data.half(read(folder), half)
        ours, alarms = judge(cases)
        rows = [figures("default", ours), figures("its runs of alarms", alarms)]
        for method in ("nearest-neighbour", "limits"):
            rows.append(figures(method, judge(cases, method=method, set_aside=False)[1]))
        if read is data.smap_msl:
            rows.append(telemanom(folder, cases))
        print_table(f"{read.__name__}, {len(cases)} series to {half}", HEADER, rows)
        for each in ours:
            if each.case.name == "d00" or "engine_failure" in each.case.name:
                print(each.case.name, "anomalies", each.case.spans.tolist(), "events", each.events)


def design():
    events("design")


def telemanom(folder, cases):
    """Its published counts on the same channels."""
    results = pd.read_csv(folder / "smap_msl" / "telemanom_results.csv")
    own = results[results["chan_id"].isin([case.name for case in cases])]
    counts = own[["true_positives", "false_positives", "false_negatives"]].sum().tolist()
    return ["telemanom, as published", "", *rates(*counts), "", "", "", ""]


def flags():
    if (folder := reference_data()) is None:
        return
    rows = []
    for label, with_flags in [("value alone", False), ("with the command flags", True)]:
        cases = data.half(data.smap_msl(folder / "telemetry", with_flags=with_flags), "report")
        rows.append(figures(label, judge(cases)[0]))
    print_table("SMAP/MSL, reported half", HEADER, rows)


def budgets():
    """Events on new healthy rows, against the budget and against the detector's own trial."""
    healthy, new, rows = simulate_healthy(20_000), simulate_healthy(60_000, random_state=1), []
    for budget in (None, "1 per 2000 rows", "1 per 10000 rows"):
        detector = TelemetryDetector(event_budget=budget).fit(healthy)
        n_new = len(detector.find_events(new))
        rows.append([budget, 1e4 * detector.n_trial_events_ / len(healthy), 1e4 * n_new / len(new)])
    print_table("False events per 10,000 simulated rows", ["Budget", "In trial", "Later"], rows)


def unrelated_rows():
    if (folder := reference_data()) is None:
        return
    cases, rows = list(data.opssat(folder / "telemetry")), []
    for method in ("fused", "local", "nearest-neighbour"):
        rows.append(
            [method, float(mean_average_precision(judge(cases, window=1, method=method)[0]))]
        )
    print_table("OPS-SAT's segment features, window 1", ["Method", "AUC-PR"], rows)


def main():
    for category in (CalibrationWarning, ConvergenceWarning):
        warnings.simplefilter("ignore", category)
    on_simulations = scale, coding, feedback, simulated, variants, budgets
    for study in (*on_simulations, events, design, flags, public, unrelated_rows):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()


if __name__ == "__main__":
    main()
