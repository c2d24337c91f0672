"""The stretches of the fleet's flights that are most like one, overlaid on it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from starlette.responses import Response

from phm_platform.client.editions import Edition
from phm_platform.errors import UsageError
from phm_platform.report.blocks import Cell, Page, Plot, Section, Table, link
from phm_platform.report.charts import INK, LINE_COLOURS, Chart, Spec, cycled
from phm_platform.report.decimation import decimate
from phm_platform.report.wording import CHANNELS, clock, quantity
from phm_platform.warehouse.quoting import identifier
from phm_platform.web.views.flights import window_of
from phm_platform.web.visits import Visit, address

_N_HITS = 6
_FEW_FLIGHTS = 100
"""In a larger fleet only the likeliest moves are searched, unless the person asks for all."""


def search(visit: Visit) -> Response:
    edition, flight_id, window = visit.edition, visit.fields.get("id", ""), window_of(visit)
    engines = edition.rows(
        "FROM flight_engines JOIN flights USING (flight_id) WHERE flight_id = ? "
        "ORDER BY engine_id IS DISTINCT FROM ?, position",
        *(flight_id, visit.fields.get("engine", "")),
    )
    if not engines:
        raise UsageError(f"Flight {flight_id!r} has no samples to search for.")
    own = engines.first
    find = partial(
        visit.fleet.similar,
        flight_id,
        engine=own.engine_id,
        from_s=window.start_s,
        to_s=window.end_s,
        by_shape=bool(visit.text("shape")),
        same_flight=True,
        top=_N_HITS,
    )
    found, n_flights = None, edition.rows("SELECT count(*) AS n FROM flights").first.n
    if n_flights > _FEW_FLIGHTS and not visit.text("everywhere"):
        with suppress(UsageError):  # there is no class of its kind
            found = find(by_class=True)
    is_partial, hits = found is not None, list((found or find()).hits.itertuples())
    asked = flight_id, own.engine_id, max(window.start_s, 0), min(window.end_s, own.duration_s)
    stretches = [asked, *((h.flight_id, h.engine_id, h.start_s, h.end_s) for h in hits)]
    shown = [name for name in visit.fields.getlist("show") if name in CHANNELS] or [own.reference]
    plot = Plot(_overlay(edition, stretches, shown), "Each stretch is drawn from its own start.")
    summary = (
        f"Engine {own.engine_id} of flight {flight_id}, {clock(asked[2])} to {clock(asked[3])}, "
        f"compared by {quantity(own.reference).name} "
        + ("with the moves of its kind." if is_partial else "with every flight.")
        + ("" if hits else " No other stretch is that long without a gap.")
    )
    fields = visit.fields.multi_items()
    links = [("Back to the flight", address("/explore/flight", *fields))]
    if not visit.text("shape"):
        links.append(("Compare shapes, at any level", address("/explore/likes", *fields, shape=1)))
    if is_partial:
        links.append(("Search every flight", address("/explore/likes", *fields, everywhere=1)))
    section = Section("The most alike", plot, _table(hits, shown))
    page = Page("Stretches like this one", summary, [], [section])
    return visit.show(page, visit.part("links", links=links))


def _table(hits: Sequence[Any], shown: Sequence[str]) -> Table:
    rows: list[list[Cell | float]] = []
    for rank, hit in enumerate(hits, start=1):
        span = ("from", hit.start_s), ("to", hit.end_s)
        place = address("explore/flight", *span, id=hit.flight_id, engine=hit.engine_id, show=shown)
        whose = link("flights", hit.flight_id), link("engines", hit.engine_id)
        rows.append([rank, *whose, Cell(clock(hit.start_s), hit.start_s, place), hit.distance])
    return Table(["Rank", "Flight", "Engine", "At", "Typical difference"], rows)


def _overlay(
    edition: Edition, stretches: Sequence[tuple[str, str, float, float]], shown: Sequence[str]
) -> Spec:
    quantities = {name: quantity(name, edition.units) for name in shown}
    chart = Chart([max(380 // len(quantities), 130)] * len(quantities), "Seconds from the start")
    panels = {name: chart.panel(each.title) for name, each in quantities.items()}
    for rank, (flight_id, engine_id, start_s, end_s) in reversed(list(enumerate(stretches))):
        rows = edition.rows(
            f"SELECT t_s, {', '.join(map(identifier, quantities))} FROM samples "
            "WHERE flight_id = ? AND engine_id = ? AND t_s >= ? AND t_s < ? ORDER BY t_s",
            *(flight_id, engine_id, start_s, end_s),
        )
        title = f"{rank}: {engine_id}" if rank else "This stretch"
        colour, width = (cycled(LINE_COLOURS, rank - 1), 1.2) if rank else (INK, 2.8)
        for name, panel in panels.items():
            kept = decimate(rows[name], 1000)
            x, y = rows["t_s"][kept] - start_s, quantities[name].level(rows[name][kept])
            panel.line(x, y, colour, title, width=width, legendrank=rank)
    return chart.figure()
