"""Asking the published database."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING

from phm_platform.client.base import Calls
from phm_platform.errors import PhmError
from phm_platform.warehouse import Home, open_published

if TYPE_CHECKING:
    import duckdb
    import pandas as pd

_EXPLAIN = re.compile(
    r"explain( analy[sz]e)?( \( (analy[sz]e|format)\b[^()]*\))? (?P<query>.*)", re.I | re.S
)
_OPENINGS = ("pivot", "pivot_wider", "select", "from", "with", "(", "describe", "summarize")
_ACTING_FUNCTION = re.compile(
    r"enable_\w+|\w+_external_resource\w*|query|json_execute_serialized_sql"
)
"""These write logs, or run a text as a query."""
_REMEDY = "If the home was moved, or one of its files is lost, `phm check --repair` mends it."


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
            if not _only_reads(db, query):
                raise PhmError("`phm sql` is read-only: it takes one query, such as a SELECT.")
            yield db.sql(query, params=list(parameters) or None)
        except duckdb.IOException as error:
            raise PhmError(f"{error}\n{_REMEDY}") from error
        except duckdb.Error as error:
            is_stored = str(home.sample_files) in str(error)
            raise PhmError(f"{error}\n{_REMEDY}" if is_stored else str(error)) from error


def _only_reads(db: "duckdb.DuckDBPyConnection", query: str) -> bool:
    """A read-only connection guards its database, but would still write any other file."""
    import duckdb

    statements = db.extract_statements(query)
    if len(statements) != 1:
        return False
    if explained := _EXPLAIN.match(" ".join(words := _words(query))):
        return _only_reads(db, explained["query"])  # with ANALYZE, it is carried out
    for word, following in pairwise(word.lower() for word in words):
        is_call = following == "(" and _ACTING_FUNCTION.fullmatch(word.strip('"'))
        if is_call or (word in "()" and following == "copy"):
            return False
    is_pivot = statements[0].type == duckdb.StatementType.MULTI and words[0].lower() in _OPENINGS
    return is_pivot or statements[0].type == duckdb.StatementType.SELECT


def _words(query: str) -> list[str]:
    """The query as DuckDB splits it, without comments."""
    import duckdb

    encoded, tokens = query.encode(), duckdb.tokenize(query)
    ends = [start for start, _ in tokens[1:]] + [len(encoded)]
    return [
        encoded[start:end].decode().strip()
        for (start, kind), end in zip(tokens, ends, strict=True)
        if kind != duckdb.token_type.comment
    ]
