"""The published tables, each as CSV. No query comes from the browser."""

from collections.abc import Iterator

from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from phm_platform.client.exports import csv_lines
from phm_platform.client.queries import open_query
from phm_platform.pipeline.runner.compute import batches
from phm_platform.report.blocks import Cell, Page, Section, Table
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.quoting import identifier
from phm_platform.web.visits import Visit

_TABLES = """
    SELECT table_name AS name, comment, estimated_size AS n_rows FROM duckdb_tables()
    WHERE NOT temporary UNION ALL
    SELECT view_name, comment, NULL FROM duckdb_views() WHERE NOT internal AND NOT temporary
    ORDER BY name
"""


def listing(visit: Visit) -> Response:
    rows = [
        [Cell(table.name, href=f"tables/{table.name}.csv"), table.n_rows, table.comment]
        for table in visit.edition.rows(_TABLES)
        if table.n_rows != 0
    ]
    summary = "Each downloads as CSV. Those without a count are views, and may hold every sample."
    section = Section("Results", Table(["Table", "Rows", "What a row is"], rows))
    return visit.show(Page("Tables", summary, [], [section]))


def download(visit: Visit) -> Response:
    name = visit.path.removeprefix("tables/").removesuffix(".csv")
    if name not in {table.name for table in visit.edition.rows(_TABLES)}:
        raise HTTPException(404, f"There is no table {name!r}.")

    def chunks() -> Iterator[str]:
        with open_query(Home(visit.fleet.home), f"FROM {identifier(name)}") as result:
            yield from map("".join, batches(csv_lines(result), 2000))

    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return StreamingResponse(chunks(), media_type="text/csv", headers=headers)
