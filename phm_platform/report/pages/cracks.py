"""The page of one group of crack-growth specimens."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from phm_platform.display import counted
from phm_platform.report.blocks import Page, PageKind, Plot, Section, Table, Text, Tile
from phm_platform.report.crack_warnings import fit_warnings
from phm_platform.report.plots import cracks as plots
from phm_platform.report.queries import Data, Query
from phm_platform.report.wording import number

_own = partial(Query, key="group_id")
_GROUPS = "(SELECT specimen_id, group_id, load_ratio FROM crack_specimens) USING (specimen_id)"

QUERIES = {
    "specimens": _own(
        f"""FROM (SELECT * EXCLUDE (group_id, load_ratio) FROM crack_fits)
        RIGHT JOIN {_GROUPS} LEFT JOIN crack_lives USING (specimen_id)""",
        "specimen_id",
    ),
    "rates": _own(f"""
        SELECT group_id, load_ratio, delta_k, da_dn FROM crack_rates JOIN {_GROUPS}
        WHERE flag IS NULL AND delta_k > 0 AND da_dn > 0"""),
    "regimes": _own(f"FROM crack_regimes JOIN {_GROUPS}", "specimen_id, regime"),
    "laws": _own(
        """FROM crack_laws JOIN (
            SELECT group_id, law,
                string_agg(format('{} = {:.4g}', parameter, value), ', ' ORDER BY parameter) AS text
            FROM crack_law_parameters GROUP BY ALL
        ) USING (group_id, law)""",
        "group_id, rank",
    ),
    "law_curves": _own("""
        SELECT group_id, rank, law, load_ratio, point_index, delta_k, da_dn
        FROM crack_law_curves JOIN crack_laws USING (group_id, law) WHERE da_dn > 0"""),
    "records": _own(f"""
        SELECT group_id, specimen_id, point_index, cycles, length_mm
        FROM crack_readings JOIN {_GROUPS} WHERE cycles IS NOT NULL AND length_mm IS NOT NULL"""),
    "lives": _own(f"FROM crack_lives JOIN {_GROUPS}"),
}


def draw(data: Data) -> Page:
    rates = Plot(
        plots.rate_curves(data),
        "Both axes are logarithmic, so a Paris regime is a straight line. Click a law in the "
        "legend to show or hide it.",
    )
    lives = Plot(
        plots.lives(data),
        "A specimen's life is the count of cycles from its first valid reading to its last.",
    )
    doubtful = [(each.specimen_id, each.is_straight, each.life_ratio) for each in data["specimens"]]
    blocks = [
        Section("Doubts", *map(Text, fit_warnings(doubtful))),
        Section("Growth rates", rates, _laws(data)),
        Section("Lives", lives),
        Section("Specimens", _specimens(data)),
    ]
    n_specimens, n_rates = len(data["specimens"]), len(data["rates"])
    summary = f"{counted(n_specimens, 'specimen')}, {counted(n_rates, 'valid rate')}."
    return Page(f"Crack growth in {data.key}", summary, list(_tiles(data)), blocks)


def _tiles(data: Data) -> Iterator[Tile]:
    for label, column in (
        ("Paris exponent m", "paris_m"),
        ("Threshold ΔK (MPa √m)", "threshold_delta_k"),
        ("Life (cycles)", "observed_cycles"),
    ):
        values = data["specimens"][column]
        if len(known := values[np.isfinite(values)]):
            spread = f"median; from {number(known.min())} to {number(known.max())}"
            yield Tile(label, number(float(np.median(known))), spread if len(known) > 1 else "")
    for law in data["laws"].head(1):
        yield Tile(
            "Best law", plots.law_name(law.law), f"typical error: a factor of {10**law.rmse:.2f}"
        )


def _laws(data: Data) -> Table:
    rows = [[plots.law_name(law.law), law.bic, law.rmse, law.text] for law in data["laws"]]
    caption = "The best law first: a lower BIC is a better fit for the number of parameters."
    columns = ["Law", "BIC", "RMS error (decades)", "Parameters, for m/cycle and MPa √m"]
    return Table(columns, rows, caption)


def _specimens(data: Data) -> Table:
    columns = {
        "specimen_id": "Specimen",
        "load_ratio": "Load ratio R",
        "paris_m": "Paris m",
        "paris_c": "Paris C (m/cycle)",
        "delta_k_low": "Paris from (MPa √m)",
        "delta_k_high": "Paris to (MPa √m)",
        "threshold_delta_k": "Threshold (MPa √m)",
        "n_regimes": "Regimes",
        "observed_cycles": "Observed life (cycles)",
        "predicted_cycles": "Integrated life (cycles)",
        "n_flagged": "Points left out",
    }
    rows = [[getattr(specimen, name) for name in columns] for specimen in data["specimens"]]
    return Table(list(columns.values()), rows)


GROUPS = PageKind(
    "cracks", "SELECT DISTINCT group_id FROM crack_specimens", QUERIES, draw, "Cracks"
)
