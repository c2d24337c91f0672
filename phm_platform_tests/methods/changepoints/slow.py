"""The definitions, written as plainly as possible, and signals that stress them."""

import numpy as np
from hypothesis import strategies as st

FLOOR = 1 / (2 * np.pi)


def rss(y, start, end, n_lags=0):
    padded = np.r_[np.full(n_lags, y[0]), y] - y[start]
    lags = [padded[start + k : end + k] for k in range(n_lags)]
    design = np.column_stack([np.ones(end - start), np.arange(end - start), *lags])
    target = y[start:end] - y[start]
    return np.sum((target - design @ np.linalg.lstsq(design, target, rcond=1e-9)[0]) ** 2)


def line_rss_table(y):
    """RSS by [start, end], from sums that restart at each start, in extended precision."""
    table = np.zeros((len(y) + 1, len(y) + 1))
    for start in range(len(y) - 2):
        z = y[start:].astype(np.longdouble) - y[start]
        n = np.arange(1, len(z) + 1, dtype=np.longdouble)
        covariance = np.cumsum(z * n) - np.cumsum(z) * (n + 1) / 2
        explained = covariance[1:] ** 2 / (n * (n * n - 1) / 12)[1:]
        table[start, start + 2 :] = (np.cumsum(z * z) - np.cumsum(z) ** 2 / n)[1:] - explained
    return np.maximum(table, 0)


def cost_table(y, cost, min_size, floor=FLOOR, n_parameters=3):
    n = np.arange(len(y) + 1) - np.arange(len(y) + 1)[:, None]
    is_legal = n >= min(min_size, len(y))
    table = line_rss_table(y)
    if cost == "ar":
        n_parameters = 5
        for start, end in np.argwhere(is_legal):
            table[start, end] = rss(y, start, end, n_lags=2)
    if cost != "rss":
        n = np.maximum(n, 1)
        inside = 1 + 2 * np.pi * table / n if cost == "mdl1p" else 2 * np.pi * (table / n + floor)
        table = n_parameters * np.log(n) + n * np.log(inside)
    return np.where(is_legal, table, np.inf)


def least_objective(costs, penalty):
    best = [-penalty]
    for end in range(1, len(costs)):
        best.append(np.min(best + costs[:end, end]) + penalty)
    return best[-1]


def objective_of(change_points, costs, penalty):
    bounds = np.r_[0, change_points, len(costs) - 1]
    return costs[bounds[:-1], bounds[1:]].sum() + penalty * len(change_points)


@st.composite
def signals(draw, max_length=400):
    """Lines with jumps anywhere, noise from none to much, quantised or not, maybe far from 0."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.one_of(st.integers(1, 40), st.just(max_length), st.just(max_length // 2 + 1)))
    cuts = np.sort(rng.choice(np.r_[1:4, n - 3 : n, rng.integers(0, n, 12)], rng.integers(0, 8)))
    pieces = [
        rng.uniform(0, 100) * rng.choice([0.02, 1])
        + rng.choice([0, 0.02, -0.5]) * np.arange(len(piece))
        + rng.choice([0, 0.1, 1, 10]) * rng.normal(size=len(piece))
        for piece in np.split(np.arange(n), cuts.clip(0, n))
    ]
    y = np.concatenate(pieces)
    if step := draw(st.sampled_from([0, 0.125, 2])):
        y = np.round(y / step) * step
    return y + draw(st.sampled_from([0, 1e6]))
