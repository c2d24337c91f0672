"""The quick ways of validating and of publishing, against the slow ones."""

import numpy as np
import pandas as pd
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from phm_platform.warehouse import Home, open_published, publishing
from phm_platform.warehouse.conformity import conforms, plain_rows
from phm_platform.warehouse.declaration import Table, column, layout_of, validate
from phm_platform.warehouse.store import Store


class Example(Table):
    """A column of each kind."""

    name: str = column("A key.")
    count: int = column("Bounded.", ge=0, le=5)
    size: float = column("Positive.", gt=0, nullable=True)
    kind: str = column("Listed.", isin=["a", "b"], nullable=True)
    flag: bool = column("Plain.")

    class Config:
        name = "example"
        unique = ("name", "count")


GOOD = {"name": ["x", "y"], "count": [0, 5], "size": [0.5, None], "kind": ["a", None]}
ODD = [None, np.nan, np.inf, -1, 0, 5, 6, 0.5, 2.0, True, "a", "x", "1"]


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.sampled_from([*GOOD, "flag"]), st.integers(0, 1), st.sampled_from(ODD)),
        max_size=2,
    )
)
def test_what_arrow_proves_pandera_accepts_with_the_same_values(changes):
    columns = {name: list(values) for name, values in GOOD.items()} | {"flag": [True, False]}
    for name, row, value in changes:
        columns[name][row] = value
    frame, schema = pd.DataFrame(columns), layout_of(Example).arrow_schema
    rows = plain_rows(frame, schema)
    if rows is not None and conforms(rows, Example.to_schema()):
        assert rows.equals(pa.Table.from_pandas(validate(Example, frame), schema))
    else:
        assert changes


def test_rows_that_share_a_key_are_not_proved():
    frame = pd.DataFrame({"name": ["x", "x"], "count": 1, "flag": True})
    assert not conforms(plain_rows(frame, layout_of(Example).arrow_schema), Example.to_schema())


def test_a_copy_made_from_the_last_holds_the_rows_of_the_store(tmp_path, monkeypatch):
    store = Store(Home(tmp_path / "a [b]*"))
    add = "INSERT INTO segments SELECT 'f''' || i % ?, 'e', i, i + 1, 0, 0, 0 FROM range(?, ?) t(i)"
    monkeypatch.setattr(publishing, "LARGE_TABLE_ROWS", 20)
    changes = [
        (add, [3, 0, 9]),
        (add, [5, 9, 40]),
        ("UPDATE segments SET level_pct = 7 WHERE start_s = 11", []),
        ("DELETE FROM segments WHERE flight_id = 'f''2'", []),
        ("DELETE FROM segments", []),
    ]
    with store.session():
        for change in changes:
            store.execute(*change)
            publishing.publish(store)
            with open_published(store.home) as db:
                query = "FROM segments ORDER BY ALL"
                assert db.execute(query).fetchall() == store.execute(query)
