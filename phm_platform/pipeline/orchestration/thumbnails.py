"""The small figure that each main asset shows in the Dagster UI."""

import base64
from collections.abc import Sequence

import dagster as dg

from phm_platform.report.sketch import sketch
from phm_platform.warehouse.store import Store

_MOST_CURVES = 8

# A title, and a query of (curve, x, y). $1 holds a few of the keys that were just computed.
# No flight-partitioned asset has a figure: Dagster would store a copy for each partition.
_FIGURES = {
    "labelled_phases": (
        "Engine speed (%) by minute as straight pieces, for one flight",
        """SELECT engine_id, (start_s + offset_s) / 60, level_pct + slope_pct_s * offset_s
        FROM segments JOIN flight_engines USING (flight_id, engine_id),
            unnest([0, end_s - start_s - 1 / rate_hz]) AS ends(offset_s)
        WHERE flight_id = $1[1]""",
    ),
    "phase_maps": (
        "The largest classes of rises and falls: speed (%) by second",
        """SELECT label, unnest(range(len(reference_curve))) * step_s, unnest(reference_curve)
        FROM phase_classes WHERE level2 IS NULL AND level1 <= 4""",
    ),
    "flight_scores": (
        "Scores of the engine flights, from the most ordinary",
        "SELECT 0, row_number() OVER (ORDER BY score), score FROM flight_scores",
    ),
    "engine_health": (
        "Fault score by cycle, for some engines",
        "SELECT engine_id, cycle, score FROM engine_health WHERE engine_id IN (SELECT unnest($1))",
    ),
    "remaining_life": (
        "Cycles left by cycle, for some engines",
        """SELECT engine_id, cycle, cycles_left FROM remaining_life
        WHERE engine_id IN (SELECT unnest($1))""",
    ),
    "telemetry_events": (
        "Peak scores of the events, from the strongest",
        """SELECT source, row_number() OVER (PARTITION BY source ORDER BY peak_score DESC),
            peak_score
        FROM telemetry_events WHERE source IN (SELECT unnest($1))""",
    ),
    "crack_rates": (
        "log10 da/dN (m/cycle) by log10 delta K, for some specimens",
        """SELECT specimen_id, log10(delta_k), log10(da_dn) FROM crack_rates
        WHERE flag IS NULL AND delta_k > 0 AND da_dn > 0""",
    ),
}


def thumbnail(store: Store, stage_name: str, keys: Sequence[str]) -> dg.MetadataValue | None:
    """A figure of a stage's results for some of `keys`; None if it has none, or nothing to show."""
    if stage_name not in _FIGURES or not keys:
        return None
    title, query = _FIGURES[stage_name]
    curves = store.execute(
        "SELECT list(x ORDER BY x, y), list(y ORDER BY x, y) "
        f"FROM ({query}) AS points(curve, x, y) GROUP BY curve ORDER BY curve LIMIT {_MOST_CURVES}",
        [sorted(keys)[:_MOST_CURVES]] if "$1" in query else [],
    )
    if (image := sketch(title, [(x, y) for x, y in curves])) is None:
        return None
    encoded = base64.b64encode(image.encode()).decode()
    return dg.MetadataValue.md(f"![{title}](data:image/svg+xml;base64,{encoded})")
