"""Labelled telemetry as the benchmark reads it, and the split of each set into two halves."""

import gzip
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm_platform.simulate.telemetry import simulate_anomalies, simulate_healthy

SKAB_TRAINING_ROWS = 400
TEP_FAULT_ROW = 160
NAB_MOST_HEALTHY_SHARE = 0.3


@dataclass(frozen=True)
class Labelled:
    """`at_fault` holds ``(first row, last row, channel names)`` where the set tells them."""

    name: str
    healthy: object
    data: object
    is_anomalous: np.ndarray
    at_fault: tuple = ()

    @property
    def spans(self):
        """The ``[start, end)`` of each anomaly."""
        edges = np.diff(self.is_anomalous, prepend=False, append=False)
        return np.flatnonzero(edges).reshape(-1, 2)


def half(cases, name):
    """Every other series, in the order read: "design" chose the default, "report" did not."""
    return list(cases)[("design", "report").index(name) :: 2]


def smap_msl(folder, *, with_flags=False):
    """By default the value column alone. Labelled ranges include both ends."""
    folder, columns = folder / "smap_msl", slice(None if with_flags else 1)
    for name, rows in pd.read_csv(folder / "labeled_anomalies.csv").groupby("chan_id"):
        healthy, data = (
            _load(folder / part / f"{name}.npy.gz")[:, columns] for part in ("train", "test")
        )
        is_anomalous = np.zeros(len(data), dtype=bool)
        for text in rows["anomaly_sequences"]:
            for first, last in json.loads(text):
                is_anomalous[first : last + 1] = True
        yield Labelled(name, healthy, data, is_anomalous)


def asd(folder):
    return _servers(folder / "asd")


def smd(folder):
    return _servers(folder / "smd")


def _servers(folder):
    names = [path.name.removesuffix("_train.csv.gz") for path in folder.glob("*_train.csv.gz")]
    for name in sorted(names, key=lambda name: (len(name), name)):
        healthy, data = (pd.read_csv(folder / f"{name}_{p}.csv.gz") for p in ("train", "test"))
        at_fault = []
        for line in (folder / f"{name}_channels_at_fault.txt").read_text().split():
            rows, numbers = line.split(":")
            channels = [healthy.columns[int(number) - 1] for number in numbers.split(",")]
            at_fault.append((*map(int, rows.split("-")), channels))
        is_anomalous = data.pop("label").to_numpy() > 0
        yield Labelled(name, healthy, data, is_anomalous, tuple(at_fault))


def nab(folder):
    """Healthy: the rows before the first labelled window, and 30 % at most."""
    windows = json.loads((folder / "nab" / "combined_windows.json").read_text())
    for path in sorted((folder / "nab").glob("*.csv.gz")):
        table = pd.read_csv(path, parse_dates=["timestamp"])
        [own] = [spans for name, spans in windows.items() if name.endswith(f"/{path.stem}")]
        is_anomalous = np.any([table["timestamp"].between(*span) for span in own], axis=0)
        cut = min(is_anomalous.argmax(), int(NAB_MOST_HEALTHY_SHARE * len(table)))
        values = table[["value"]].to_numpy()
        yield Labelled(path.stem, values[:cut], values[cut:], is_anomalous[cut:])


def tep(folder):
    """Faults 1 to 21, then the fault-free run, which thus falls in the reported half."""
    healthy = np.loadtxt(folder / "tep" / "d00.dat.gz").T
    for fault in [*range(1, 22), 0]:
        data = np.loadtxt(folder / "tep" / f"d{fault:02}_te.dat.gz")
        is_anomalous = (np.arange(len(data)) >= TEP_FAULT_ROW) & (fault > 0)
        yield Labelled(f"d{fault:02}", healthy, data, is_anomalous)


def alfa(folder):
    """The channels that all flights have. Engine failures come first."""
    healthy = [pd.read_csv(path) for path in sorted((folder / "alfa" / "healthy").iterdir())]
    channels = [name for name in healthy[0] if name != "%time" and all(name in h for h in healthy)]
    healthy = [table[channels] for table in healthy]
    paths = (folder / "alfa" / "faulty").iterdir()
    for path in sorted(paths, key=lambda path: ("engine" not in path.name, path.name)):
        table = pd.read_csv(path)
        yield Labelled(path.stem, healthy, table[channels], table["field.data"].to_numpy() > 0)


def skab(folder):
    """The eight sensors of each experiment, trained on its first rows as SKAB prescribes."""
    for path in sorted((folder / "skab").glob("*/[0-9]*.csv*")):
        table = pd.read_csv(path, sep=";")
        sensors = table.drop(columns=["datetime", "anomaly", "changepoint"]).to_numpy()
        healthy, data = np.split(sensors, [SKAB_TRAINING_ROWS])
        is_anomalous = table["anomaly"].to_numpy()[SKAB_TRAINING_ROWS:] > 0
        yield Labelled(f"{path.parent.name}/{path.name}", healthy, data, is_anomalous)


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
