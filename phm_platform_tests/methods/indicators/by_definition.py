"""The indicators written from their definition, with scipy's tests: the kernels' slow twin."""

import warnings
from fractions import Fraction
from itertools import groupby
from math import ceil

import numpy as np
from scipy import stats


def p_value(test, first, second):
    both, half = np.concatenate([first, second]), len(first)
    name, _, side = test.partition("_")
    alternative = {"up": "greater", "down": "less"}.get(side, "two-sided")
    if name == "level":
        return stats.norm.sf((1 if side == "up" else -1) * both.sum() / np.sqrt(2 * half))
    if name == "cusum":
        ratios = []
        for rise in (0.8, 1.6, 3.2):
            page = 0.0
            for value in both:
                page = max(page + stats.norm.logpdf(value, rise) - stats.norm.logpdf(value), 0)
            ratios.append(page)
        return np.exp(-max(ratios))
    if np.ptp(both) == 0:
        return 1.0
    if name == "scatter":
        return stats.chi2.sf(both.var() * 2 * half, 2 * half - 1)
    if name == "u":
        return stats.mannwhitneyu(second, first, False, alternative, method="asymptotic").pvalue
    if name == "ks":
        return stats.ks_2samp(first, second, method="exact").pvalue
    if name == "f":
        ratio = np.var(first - first[0]) / np.var(second - second[0])
        return 2 * min(
            stats.f.cdf(ratio, half - 1, half - 1), stats.f.sf(ratio, half - 1, half - 1)
        )
    if name == "t":
        found = stats.ttest_ind(first, second)
        return 2 * stats.norm.sf(abs(found.statistic)) if side else found.pvalue
    if side == "change":
        a, b = (stats.linregress(np.arange(half), part) for part in (first, second))
        error = np.hypot(np.nan_to_num(a.stderr), np.nan_to_num(b.stderr))
        return 2 * stats.t.sf(abs(b.slope - a.slope) / error, 2 * half - 4)
    return stats.linregress(np.arange(2 * half), both, alternative=alternative).pvalue


def p_values(series, test, smoothing, window):
    """One per window, at step 1. Averages are exact in the decimals that the values print as."""
    exact = [Fraction(str(value)) for value in series if np.isfinite(value)]
    ends = range(smoothing, len(exact) + 1)
    z = np.array([float(sum(exact[end - smoothing : end]) / smoothing) for end in ends])
    half = min(window, len(z) - 2) // 2
    starts = range(len(z) - 2 * half + 1) if half > 0 else []
    with warnings.catch_warnings(action="ignore"):
        return np.array([p_value(test, *np.split(z[i : i + 2 * half], 2)) for i in starts])


def confirm(rule, rejected):
    if not any(rejected):
        return False
    if rule == "plain":
        return True
    if rule == "latest":
        return bool(rejected[-1])
    name, arguments = rule[:4], rule[5:-1]
    if name == "conf":
        k, among = map(int, arguments.split(","))
        return any(sum(rejected[i : i + among]) >= k for i in range(len(rejected)))
    longest = max(len(list(run)) for hit, run in groupby(rejected) if hit)
    needed = ceil(Fraction(arguments) * len(rejected))
    return (sum(rejected) if name == "rate" else longest) >= needed


def indicators(series, grid):
    row = []
    for test in grid.tests:
        for smoothing in grid.smoothings:
            for window in grid.windows:
                p = p_values(series, test, smoothing, window)
                for alpha in grid.alphas:
                    for step in grid.steps:
                        row += [confirm(rule, list(p[::step] < alpha)) for rule in grid.rules]
    return row
