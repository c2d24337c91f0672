"""The phase atlas: the classes behind the labels, and the map of flights."""

from phm_platform.report.blocks import Page, PageKind, Plot, Section, Tab, Table, Tabs, flight_link
from phm_platform.report.phase_wording import describe_class
from phm_platform.report.plots import atlas as plots
from phm_platform.report.queries import Data, Query
from phm_platform.report.units import UNITS, units_of
from phm_platform.report.wording import quantity

QUERIES = {
    "maps": Query("SELECT map, feature_names FROM phase_maps WHERE level = 1"),
    "channels": Query("""
        SELECT coalesce(min(reference), 'n1_pct') AS reference, getvariable('follower') AS follower
        FROM flight_engines"""),
    "units": UNITS,
    "map_units": Query(
        """SELECT phase_map_units.*, level1 FROM phase_map_units JOIN phase_classes USING (label)
        WHERE map IN ('A', 'D')""",
        "map, unit",
    ),
    "classes": Query("FROM phase_classes", "kind, level1, level2 NULLS FIRST"),
    "flight_units": Query("""
        SELECT unit, grid_row, grid_column, flight_class, coalesce(n, 0) AS n_flights, unusual
        FROM flight_map_units LEFT JOIN (
            SELECT unit, count(*) AS n,
                list_sort(list(DISTINCT flight_id) FILTER (is_unusual)) AS unusual
            FROM flight_map LEFT JOIN flight_scores USING (flight_id, engine_id) GROUP BY unit
        ) USING (unit)"""),
    "flight_classes": Query(
        "SELECT *, typical_flight_id IN (FROM drawn) AS has_page FROM flight_classes",
        "flight_class",
    ),
}


def draw(data: Data) -> Page:
    tabs = [
        Tab("Rises (A)", "rises", _kind(data, "A", "rise")),
        Tab("Falls (D)", "falls", _kind(data, "D", "fall")),
        Tab("Whole flights", "whole-flights", [_flights(data)]),
    ]
    summary = (
        "Flights are cut into rises, falls and steady phases of engine speed. Similar phases "
        "share a class, with a label such as A3.2."
    )
    return Page("Phase atlas", summary, [], [Tabs([tab for tab in tabs if any(tab.blocks)])])


def _kind(data: Data, kind: str, noun: str) -> list[Section]:
    classes = data["classes"].where("kind", kind)
    second = quantity(data["channels"].first.follower, units_of(data))
    reference, follower = quantity(data["channels"].first.reference).name, second.name
    columns = ["Class", "Phases", "Its median member"]
    rows = [([c.label, c.n_phases, describe_class(c, second)], c.level2) for c in classes]
    grid = Plot(
        plots.phase_map(data, kind),
        f"Each cell gathers similar {noun}s and shows a typical one: {reference} from 0 to full, "
        "over its duration. Neighbouring cells are alike, a colour is a class, and no phase fell "
        "in a blank cell.",
    )
    planes = Plot(
        plots.feature_planes(data, kind),
        f"The same map, coloured by each feature of {reference}: dark is low, yellow high.",
    )
    pairs = Plot(
        plots.level2_pairs(data, kind),
        f"Each class is divided by what {follower} does meanwhile, which gives the number after "
        f"the dot. Each pair shows the median {reference}, then the median {follower}.",
    )
    return [
        Section(
            f"The map of {noun}s", grid, Table(columns, [row for row, part in rows if not part])
        ),
        Section("What varies across the map", planes),
        Section(
            f"Classes divided by {follower}", pairs, Table(columns, [r for r, part in rows if part])
        ),
    ]


def _flights(data: Data) -> Section:
    rows = [
        [
            f"Class {c.flight_class}",
            c.n_sequences,
            c.mean_rises,
            c.mean_falls,
            c.mean_steady,
            flight_link(c.typical_flight_id, c.has_page, c.typical_engine_id),
        ]
        for c in data["flight_classes"]
    ]
    columns = ["Class", "Engine flights", "Rises", "Falls", "Steady phases", "Typical flight"]
    grid = Plot(
        plots.flight_map(data),
        "Flights with similar sequences of phases share a cell or lie close. A number counts the "
        "engine flights in a cell, and a colour is a class.",
    )
    caption = "The mean number of phases in a flight, among those that the map learned from."
    return Section("The map of flights", grid, Table(columns, rows, caption))


ATLAS = PageKind(
    "atlas",
    "SELECT '' FROM phase_maps UNION SELECT '' FROM flight_map_units",
    QUERIES,
    draw,
    "Phase atlas",
)
