"""Labelled telemetry as the benchmark reads it: SMAP/MSL, SKAB, OPS-SAT and a simulation."""

import gzip
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm_platform.simulate.telemetry import simulate_anomalies, simulate_healthy

SKAB_TRAINING_ROWS = 400


@dataclass(frozen=True)
class Labelled:
    name: str
    healthy: object
    data: object
    is_anomalous: np.ndarray
    ranges: tuple = ()


def smap_msl(folder, *, with_flags=False):
    """By default the value column alone. Labelled ranges include both ends."""
    folder, columns = folder / "smap_msl", slice(None if with_flags else 1)
    for name, rows in pd.read_csv(folder / "labeled_anomalies.csv").groupby("chan_id"):
        healthy, data = (
            _load(folder / part / f"{name}.npy.gz")[:, columns] for part in ("train", "test")
        )
        is_anomalous = np.zeros(len(data), dtype=bool)
        ranges = tuple(pair for text in rows["anomaly_sequences"] for pair in json.loads(text))
        for first, last in ranges:
            is_anomalous[first : last + 1] = True
        yield Labelled(name, healthy, data, is_anomalous, ranges)


def skab(folder):
    """The eight sensors of each experiment, trained on its first rows as SKAB prescribes."""
    for path in sorted((folder / "skab").glob("*/[0-9]*.csv*")):
        table = pd.read_csv(path, sep=";")
        sensors = table.drop(columns=["datetime", "anomaly", "changepoint"]).to_numpy()
        healthy, data = np.split(sensors, [SKAB_TRAINING_ROWS])
        is_anomalous = table["anomaly"].to_numpy()[SKAB_TRAINING_ROWS:] > 0
        yield Labelled(f"{path.parent.name}/{path.name}", healthy, data, is_anomalous)


def skab_anomaly_free(folder):
    [path] = (folder / "skab" / "anomaly-free").glob("*.csv*")
    healthy, data = np.array_split(pd.read_csv(path, sep=";", index_col=0).to_numpy(), 2)
    return Labelled(path.name, healthy, data, np.zeros(len(data), dtype=bool))


def opssat(folder):
    """The features of each channel's segments, where enough are tested and some are anomalous."""
    table = pd.read_csv(folder / "opssat" / "dataset.csv")
    for name, rows in table.groupby("channel"):
        features = rows.drop(columns=["segment", "anomaly", "train", "channel", "sampling"])
        is_anomalous, is_test = rows["anomaly"].to_numpy() > 0, rows["train"].to_numpy() == 0
        if is_test.sum() >= 10 and is_anomalous[is_test].any():
            healthy, data = features[~is_test & ~is_anomalous], features[is_test]
            yield Labelled(name, healthy.to_numpy(), data.to_numpy(), is_anomalous[is_test])


def simulated(seed):
    """85,000 healthy rows, and 50,000 with the seven anomalies."""
    return simulate_healthy(85_000, random_state=seed), simulate_anomalies(random_state=seed)


def _load(path):
    with gzip.open(path) as file:
        return np.load(file)
