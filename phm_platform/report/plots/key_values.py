"""An engine's key values over its cycles."""

import numpy as np

from phm_platform.report.charts import BLUE, LINE_COLOURS, Chart, Spec, cycled
from phm_platform.report.decimation import decimate
from phm_platform.report.queries import Data
from phm_platform.report.units import units_of
from phm_platform.report.wording import quantity

OF_CYLINDERS = ("idle_egt_offset_degc", "power_egt_offset_degc", "max_cht_degc")
OF_ENGINE = (
    "hot_day_egt_degc", "egt_divergence_degc", "fuel_flow_divergence_pct", "start_peak_egt_degc",
    "start_to_idle_s", "coast_down_s", "min_oil_pressure_kpa", "max_oil_temp_degc", "max_vib1_ips",
    "max_vib2_ips", "max_tit_degc",
)  # fmt: skip

_MOST_POINTS = 600
_FEW_CYCLES = 8
_LEAST_SPANS = {"_degc": 20.0, "_kpa": 60.0, "_pct": 4.0, "_ips": 0.2, "_s": 4.0}
"""An axis is never narrower, so that a sensor's last digit does not look like a trend."""


def trends(data: Data) -> Spec | None:
    """A panel for each key value, with the cylinders together."""
    found, units = data["key_values"].by("quantity"), units_of(data)
    names = [name for name in (*OF_CYLINDERS, *OF_ENGINE) if name in found]
    if not names:
        return None
    cycles = data["key_values"]["cycle"]
    is_short = np.ptp(cycles) < _FEW_CYCLES
    ticks = {"dtick": 1, "range": [cycles.min() - 0.5, cycles.max() + 0.5]} if is_short else {}
    chart = Chart.grid(len(names), 3, 95, "Cycle", share_x=True)
    for name in names:
        named, values = quantity(name, units), found[name]["value"]
        least = next(span for unit, span in _LEAST_SPANS.items() if name.endswith(unit))
        middle, reach = (values.min() + values.max()) / 2, max(1.2 * np.ptp(values), least) / 2
        shown = [named.level(middle - reach), named.level(middle + reach)]
        panel = chart.panel(named.title, x=ticks, y={"range": shown})
        for cylinder, rows in found[name].by("cylinder").items():
            kept = decimate(rows["value"], _MOST_POINTS)
            colour = cycled(LINE_COLOURS, cylinder - 1) if cylinder else BLUE
            label = f"Cylinder {cylinder}" if cylinder else ""
            x, y = rows["cycle"][kept], named.level(rows["value"][kept])
            panel.dots(x, y, colour, label, size=7 if is_short else 3, hoverinfo="x+y")
    return chart.figure()
