import numpy as np
import pandas as pd
import pytest

from phm_platform.warehouse.declaration import SchemaViolationError, layout_of, to_arrow
from phm_platform.warehouse.tables import all_tables
from phm_platform.warehouse.tables.flights.recordings import UnlabelledPhases

PHASES = pd.DataFrame(
    {
        "flight_id": "f",
        "engine_id": "e",
        "phase_index": [0, 1],
        "start_s": [0, 10],
        "end_s": [10, 30],
        "kind": ["S", "A"],
        "delta": [0.5, 40],
        "jump": [np.nan, 1],
    }
)


def test_rows_get_every_declared_column_with_nulls_for_what_is_absent():
    rows = to_arrow(UnlabelledPhases, PHASES)
    assert rows.schema == layout_of(UnlabelledPhases).arrow_schema
    assert rows["jump"].to_pylist() == [None, 1.0]
    assert rows["flight_modes"].to_pylist() == [None, None]


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (PHASES.assign(kind=["S", "X"]), "kind .* 'X' in row 1"),
        (PHASES.assign(start_s=[-1, 10]), "start_s .* in row 0"),
        (PHASES.assign(delta=[0, np.nan]), "delta"),
        (PHASES.assign(phase_index=0), "uniqueness"),
        (PHASES.assign(extra=1), "extra"),
        (PHASES.drop(columns="end_s"), "end_s"),
    ],
)
def test_a_violation_names_the_table_the_column_and_the_row(frame, words):
    with pytest.raises(SchemaViolationError, match=f"unlabelled_phases.*{words}"):
        to_arrow(UnlabelledPhases, frame)


def test_every_table_and_column_is_described():
    for table in all_tables().values():
        layout = layout_of(table)
        assert layout.description, layout.name
        assert all(column.description for column in layout.columns), layout.name
        assert set(layout.key) <= set(layout.column_names), layout.name
