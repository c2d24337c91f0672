"""The default indicator grid against scipy's vectorised tests: speed, and the same decisions."""

import time
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from benchmarks._harness import cpu_seconds, print_table
from phm_platform.methods.indicators import SEVEN_TESTS, IndicatorGrid, binary_indicators
from phm_platform.simulate.snapshots import thesis_set

N_COMPARED = 200


def scipy_p_values(test, windows):
    first, second = np.split(windows, 2, axis=1)
    if test == "u":
        return stats.mannwhitneyu(first, second, False, axis=1, method="asymptotic").pvalue
    if test == "ks":
        with warnings.catch_warnings(action="ignore"):  # of p-values that round to over 1
            return stats.ks_2samp(first, second, axis=1, method="exact").pvalue
    ratios, degrees = first.var(axis=1) / second.var(axis=1), first.shape[1] - 1
    return 2 * stats.f.cdf(np.minimum(ratios, 1 / ratios), degrees, degrees)


def confirm(rejected):
    """The ten rules, in the grid's order."""
    edges = np.flatnonzero(np.diff(rejected, prepend=False, append=False))
    longest = np.max(edges[1::2] - edges[::2], initial=0)
    return [
        rejected.any(),
        *(
            10 * n >= tenths * len(rejected)
            for n in (rejected.sum(), longest)
            for tenths in (1, 3, 5)
        ),
        *(np.convolve(rejected, np.ones(n)).max() >= k for k, n in ((2, 3), (3, 5), (4, 5))),
    ]


def scipy_indicators(series, grid):
    """The bits, and the CPU seconds of each test. All series' windows go to scipy in one call."""
    columns, seconds = [], dict.fromkeys(grid.tests, 0.0)
    for test in grid.tests:
        for points in grid.smoothings:
            smoothed = [sliding_window_view(values, points).mean(axis=1) for values in series]
            for width in grid.windows:
                windows = [sliding_window_view(values, width) for values in smoothed]
                stacked, start = np.concatenate(windows), time.process_time()
                p_values = scipy_p_values(test, stacked)
                seconds[test] += time.process_time() - start
                rows = np.split(p_values, np.cumsum([len(each) for each in windows])[:-1])
                for alpha in grid.alphas:
                    columns += [[confirm(p[::step] < alpha) for p in rows] for step in grid.steps]
    return np.hstack(columns), seconds


def main():
    series, grid = thesis_set("D", seed=100).series, IndicatorGrid()
    compared = [values for values in series if len(values) >= 106][:N_COMPARED]
    expected, seconds = scipy_indicators(compared, grid)
    rows = []
    for tests in (grid.tests, ("u", "f")):
        part, wanted = IndicatorGrid(tests), expected[:, [bit.test in tests for bit in grid]]
        ours = cpu_seconds(lambda part=part: binary_indicators(compared, part), repeats=7)
        theirs = sum(seconds[test] for test in tests)
        differing = int((binary_indicators(compared, part) != wanted).sum())
        rows.append([", ".join(tests), theirs, ours, theirs / ours, wanted.size, differing])
    print_table(
        f"The default grid on {N_COMPARED} series (scipy is timed without smoothing or rules)",
        ["Tests", "scipy, s", "binary_indicators, s", "Ratio", "Bits", "Differing"],
        rows,
    )
    seven = IndicatorGrid(SEVEN_TESTS)
    print_table(
        f"{len(series):,} series of 100 to 200 points",
        ["Bits", "CPU seconds"],
        [[len(g), cpu_seconds(lambda g=g: binary_indicators(series, g), 2)] for g in (grid, seven)],
    )


if __name__ == "__main__":
    main()
