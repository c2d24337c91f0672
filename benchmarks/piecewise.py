"""Piecewise regression: Greciet's (2020) simulations, interval coverage, and speed against pwlf."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks._harness import cpu_seconds, peer, print_table
from phm_platform.methods.piecewise import bootstrap_piecewise, fit_piecewise
from phm_platform.simulate.cracks import PUBLISHED_MODELS

SEEDS = range(100)
# Right number of regimes in 100 runs, in the thesis's sections 4.2.2 to 4.2.4.
PUBLISHED = {
    "binary": {"E": 76, "F": 100, "G": 76, "H": 89},
    "left_to_right": {"E": 100, "F": 100, "G": 1, "H": 0},
    "dynamic": {"E": 100, "F": 61, "G": 0, "H": "none"},
}
DYNAMIC_MAX_REGIMES = {"E": 5, "F": 4, "G": 6, "H": 8}


def fits_of(model, **options):
    return [fit_piecewise(*model.draw(seed), degree=model.degree, **options) for seed in SEEDS]


def joined(values):
    return ", ".join(f"{value:.3g}" for value in values)


def two_regimes():
    a, b, c, d = (PUBLISHED_MODELS[name] for name in "ABCD")
    rows = []
    for n in (100, 200, 500):
        found = [f.breakpoints for f in fits_of(replace(a, n_points=n), method="two_regimes")]
        quartiles = joined(np.quantile(found, [0.25, 0.5, 0.75]))
        rows.append([f"A, n = {n}", "unbiased at 3, tighter with n", "quartiles of T", quartiles])

    def slope_with_strays(seed, membership):
        x, y = b.draw(seed)
        y[[22, 23]] += 3 - x[[22, 23]]  # two points before the break follow the second regime
        return fit_piecewise(x, y, method="two_regimes", membership=membership).coefficients[0, 0]

    slopes = [np.mean([slope_with_strays(s, kind) for s in SEEDS]) for kind in ("hard", "soft")]
    rows.append(
        [
            "B",
            "EM resists stray points",
            "slope (true 1): hard, EM",
            "{:.3f}, {:.3f}".format(*slopes),
        ]
    )
    soft = partial(fits_of, method="two_regimes", membership="soft")
    errors = [
        np.median([abs(f.breakpoints - 2.5) for f in soft(replace(c, variance=(0.04, variance)))])
        for variance in (0.09, 0.25, 0.64, 1.0)
    ]
    measure = "median error of T at 0.09, 0.25, 0.64, 1"
    rows.append(["C", "a change of variance is located", measure, joined(errors)])
    errors = [np.median([f.rmse for f in soft(d, continuity=order)]) for order in (1, 2)]
    rows.append(["D", "false slope continuity fits badly", "RMSE: value, slope", joined(errors)])
    print_table("Two regimes", ["Model", "Published", "Measure", "Ours"], rows)


def number_of_regimes():
    counts, accuracy = [], []
    for name in "EFGH":
        model = PUBLISHED_MODELS[name]

        def right(fits, model=model):
            return [fit for fit in fits if fit.n_regimes == len(model.coefficients)]

        default = right(fits_of(model))
        row = [name, len(default)]
        for method, published in PUBLISHED.items():
            most = DYNAMIC_MAX_REGIMES[name] if method == "dynamic" else 20
            ours = right(fits_of(model, method=method, membership="soft", max_regimes=most))
            row.append(f"{len(ours)} ({published[name]})")
        counts.append(row)
        errors = np.median([abs(fit.breakpoints - model.breakpoints) for fit in default], axis=0)
        rmse = np.median([fit.rmse for fit in default]) / np.sqrt(model.variance)
        accuracy.append([name, joined(errors), float(rmse)])
    header = ["Model", "polished", *(f"{method} (published)" for method in PUBLISHED)]
    print_table("Right number of regimes in 100 runs", header, counts)
    print_table("The default", ["Model", "Median breakpoint errors", "RMSE / noise"], accuracy)


def coverage():
    model, n_covered = PUBLISHED_MODELS["F"], 0
    for seed in SEEDS:
        x, y = model.draw(seed)
        fit = fit_piecewise(x, y, degree=2, n_regimes=2)
        [(low, high)] = bootstrap_piecewise(x, y, fit, n_resamples=100, level=0.9).breakpoints
        n_covered += low <= model.breakpoints[0] <= high
    print_table("Bootstrap", ["Model", "90 % intervals that hold T, of 100"], [["F", n_covered]])


def against_pwlf():
    if (pwlf := peer("pwlf")) is None:
        return
    rows = []
    for name in "EFGH":
        model, runs = PUBLISHED_MODELS[name], []
        for x, y in map(model.draw, range(3)):
            n_regimes = len(model.coefficients)
            ours = partial(fit_piecewise, x, y, degree=model.degree, n_regimes=n_regimes)
            theirs = pwlf.PiecewiseLinFit(x, y, degree=model.degree, seed=0)
            their_s = cpu_seconds(partial(theirs.fit, n_regimes), repeats=1)
            runs.append((cpu_seconds(ours), their_s, len(x) * ours().rmse ** 2 / theirs.ssr))
        our_s, their_s, _ = np.median(runs, axis=0)
        rows.append([name, our_s, their_s, their_s / our_s, f"{max(r[2] for r in runs):.4f}"])
    header = ["Model", "Ours, s", "pwlf, s", "Times as fast", "Worst residual ratio"]
    print_table("Against pwlf, with the number of regimes known", header, rows)


def scaling():
    rows = []
    for n in (300, 10_000, 100_000, 1_000_000):
        x, y = replace(PUBLISHED_MODELS["G"], n_points=n).draw(0)
        rows.append([f"{n:,}", cpu_seconds(partial(fit_piecewise, x, y, degree=2), repeats=1)])
    print_table("Model G, choosing among 1 to 8 regimes", ["Points", "CPU seconds"], rows)


def main():
    warnings.filterwarnings("ignore", "The BIC is not positive")
    two_regimes()
    number_of_regimes()
    coverage()
    against_pwlf()
    scaling()


if __name__ == "__main__":
    main()
