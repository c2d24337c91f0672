"""Asking the published database."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from phm_platform.client.base import Calls
from phm_platform.errors import PhmError
from phm_platform.warehouse import Home, open_published

if TYPE_CHECKING:
    import duckdb
    import pandas as pd


class QueryCalls(Calls):
    def sql(self, query: str, parameters: Sequence[object] = ()) -> "pd.DataFrame":
        """The result of one read-only query. Each ``?`` in it stands for one of `parameters`."""
        with open_query(self._home, query, parameters) as result:
            return result.df()


@contextmanager
def open_query(
    home: Home, query: str, parameters: Sequence[object] = ()
) -> Iterator["duckdb.DuckDBPyRelation"]:
    """A query's result, to be read as a stream."""
    import duckdb

    with open_published(home) as db:
        try:
            statements = db.extract_statements(query)
            readers = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
            if len(statements) != 1 or statements[0].type not in readers:
                raise PhmError("`phm sql` is read-only: it takes one query, such as a SELECT.")
            yield db.sql(query, params=list(parameters) or None)
        except duckdb.IOException as error:
            raise PhmError(f"{error}\nIf the home was moved, `phm run` mends it.") from error
        except duckdb.Error as error:
            raise PhmError(str(error)) from error
