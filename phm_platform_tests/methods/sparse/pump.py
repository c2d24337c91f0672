"""A pump whose pressure follows its valve, and whose flow swings on its own."""

import numpy as np
import pandas as pd


def pump(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    row = np.arange(n_rows) + rng.integers(1000)
    is_open = np.repeat(np.arange(n_rows) % 2 == 1, rng.integers(15, 30, n_rows))[:n_rows]
    return pd.DataFrame(
        {
            "valve": np.where(is_open, "open", "shut"),
            "pressure": 1 + is_open + rng.normal(0, 0.03, n_rows),
            "flow": 20 + np.sin(row / 5) + rng.normal(0, 0.05, n_rows),
        }
    )
