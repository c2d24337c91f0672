"""The telemetry part of ``phm demo``: a simulated satellite, and what was found in it."""

from pathlib import Path

import pandas as pd

from phm_platform.display import counted
from phm_platform.pipeline.intake.telemetry.files import TelemetryOptions, add_telemetry
from phm_platform.simulate.telemetry import simulate_anomalies, simulate_healthy
from phm_platform.warehouse import Home, open_published

_SOURCE = "demo-satellite"
_N_HEALTHY_ROWS, _N_ROWS = 10_000, 15_000


def add(home: Home, folder: Path) -> None:
    healthy = simulate_healthy(_N_HEALTHY_ROWS)
    rows = pd.concat([healthy, simulate_anomalies(_N_ROWS).table]).round(5)
    rows.index = pd.date_range("2025-01-01", periods=len(rows), freq="32s", name="time")
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in [("healthy", rows[: len(healthy)]), ("new", rows[len(healthy) :])]:
        path = folder / f"{_SOURCE}-{name}.csv"
        table.to_csv(path)
        add_telemetry(home, [path], TelemetryOptions(_SOURCE, is_healthy=name == "healthy"))


def compare(home: Home) -> list[tuple[str, str, str, bool]]:
    """Rows of subject, planted, found, and whether an event there puts that channel first."""
    query = (
        "SELECT count(*), min(start_row), max(end_row) FROM telemetry_events "
        "WHERE source = ? AND channels[1] = ? AND end_row > ? AND start_row < ?"
    )
    rows = []
    with open_published(home) as db:
        for anomaly in simulate_anomalies(_N_ROWS).planted:
            [channel], span = anomaly.channels, (anomaly.start_row, anomaly.end_row)
            [(n_events, start, end)] = db.execute(query, [_SOURCE, channel, *span]).fetchall()
            planted = f"{anomaly.name} in {channel}, rows {span[0]} to {span[1]}"
            found = f"{counted(n_events, 'event')} in {channel}, rows {start} to {end}"
            rows.append(("telemetry", planted, found if n_events else "nothing", n_events > 0))
    return rows


def remark(home: Home) -> str:
    """What was found though not planted."""
    planted = simulate_anomalies(_N_ROWS).planted
    with open_published(home) as db:
        query = "SELECT start_row, end_row FROM telemetry_events WHERE source = ?"
        events = db.execute(query, [_SOURCE]).fetchall()
    lengths = [
        end - start
        for start, end in events
        if not any(start < each.end_row and each.start_row < end for each in planted)
    ]
    return (
        f"{counted(len(lengths), 'false event')} in telemetry: {sum(lengths)} of {_N_ROWS:,} rows."
    )
