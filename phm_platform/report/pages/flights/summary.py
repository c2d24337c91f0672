"""The top of a flight's page: its events, exceedances and key values, engines side by side."""

from collections.abc import Iterator
from functools import partial

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Columns, Section, Table, Text, Tile, Tone
from phm_platform.report.pages.flights import findings
from phm_platform.report.queries import Data, Query, Row, Rows
from phm_platform.report.units import Units, units_of
from phm_platform.report.wording import clock, in_a_list, lasting, quantity, sentence
from phm_platform.warehouse.tables.flights.summaries import ENGINE_EVENTS, FLYING_EVENTS

_own = partial(Query, key="flight_id")

QUERIES = {
    "values": _own("FROM flight_summaries"),
    "cylinders": _own("FROM cylinder_summaries"),
    "flight_events": _own("FROM flight_events", "flight_id, start_s, name, engine_id"),
    "exceedances": _own(findings.EXCEEDANCES, "flight_id, start_s, engine_id, rule"),
    "limits": Query("FROM limits"),
    "recorded": _own(
        "SELECT DISTINCT flight_id, canonical FROM channel_quality WHERE missing_share < 1"
    ),
}

_EVENTS_OF_PHASES = {
    "start": {"start", "hung start", "wet start"},
    "takeoff": {"take-off", "touch-and-go", "go-around", "rejected take-off"},
}
_CHANNELS = (
    "egt_degc", "cht_degc", "tit_degc", "torque_pct", "torque_nm", "n1_pct", "n2_pct", "n3_pct",
    "np_pct", "rpm", "epr", "manifold_pressure_kpa", "oil_temp_degc", "vib1_ips", "vib2_ips",
)  # fmt: skip
_GROUPS = {
    "Whole flight": (
        "max_egt_degc", "held_egt_degc", *(f"max_{name}" for name in _CHANNELS[1:]),
        "min_oil_pressure_kpa",
    ),
    "Take-off": (
        *(f"takeoff_peak_{name}" for name in _CHANNELS), "takeoff_air_temp_degc",
        "hot_day_egt_degc", "takeoff_derate_pct",
    ),
    "At the same power as its sisters": (
        "egt_divergence_degc", "n2_divergence_pct", "fuel_flow_divergence_pct",
        "oil_temp_divergence_degc", "oil_pressure_divergence_kpa", "vib1_divergence_ips",
        "vib2_divergence_ips",
    ),
    "Start and shutdown": (
        "start_peak_egt_degc", "start_to_light_s", "start_to_idle_s", "coast_down_s",
    ),
    "Between cylinders, and run-up": (
        "idle_egt_spread_degc", "power_egt_spread_degc", "idle_cht_spread_degc",
        "power_cht_spread_degc", "magneto_drop_1_rpm", "magneto_drop_2_rpm",
    ),
    "Use": ("running_s", "fuel_used_kg", "cycles_since_new", "hours_since_new"),
}  # fmt: skip
_OF_CYLINDERS = (
    "max_egt_degc", "max_cht_degc", "idle_egt_offset_degc", "power_egt_offset_degc",
    "idle_cht_offset_degc", "power_cht_offset_degc", "valve_swing_degc",
)  # fmt: skip


def tiles(data: Data) -> Iterator[Tile]:
    units, values = units_of(data), data["values"]
    for name in ("max_egt_degc", "max_cht_degc"):
        if rows := list(values.where("quantity", name)):
            named, top = quantity(name, units), max(rows, key=lambda row: row.value)
            whose = f"engine {top.engine_id}, " if len(rows) > 1 else ""
            yield Tile(named.heading, named.amount(top.value), f"{whose}at {clock(top.at_s)}")
    if len(fuel := values.where("quantity", "fuel_used_kg")) == len(data["engines"]) > 0:
        named = quantity("fuel_used_kg", units)
        yield Tile(named.heading, named.amount(fuel["value"].sum()))
    if n_found := len(data["exceedances"]):
        yield Tile("Exceedances", f"{n_found:,}", data["exceedances"].first.rule, "alarm")


def sections(data: Data) -> list[Section]:
    units, engine_ids = units_of(data), list(data["engines"]["engine_id"])
    exceedances = findings.exceedance_table(data["exceedances"], units, of_flight=True, caption="")
    by_engine = {
        engine_id: data["values"].where("engine_id", engine_id) for engine_id in engine_ids
    }
    groups = [_side_by_side(title, names, by_engine, units) for title, names in _GROUPS.items()]
    cylinders = [
        _side_by_side(
            f"Cylinder, of {engine_id}" if len(engine_ids) > 1 else "Cylinder",
            _OF_CYLINDERS,
            dict(sorted(own.by("cylinder").items())),
            units,
        )
        for engine_id, own in data["cylinders"].by("engine_id").items()
    ]
    return [
        Section("Events and exceedances", exceedances, _verdict(data), _events(data, engine_ids)),
        Section("Cylinders", *cylinders),
        Section("Key values", Columns(groups)),
    ]


def _verdict(data: Data) -> Text:
    """That no limit was passed, and which could not be checked."""
    if not len(data["values"]):
        return Text("")
    if not len(data["limits"]):
        return Text(findings.NO_LIMITS)
    recorded = set(data["recorded"]["canonical"])
    unchecked, idle = [], []
    for limit in data["limits"]:
        if limit.channel.replace("_spread", "") not in recorded:
            unchecked.append(limit.rule)
        elif not _applied(data, limit):
            idle.append(limit.rule)
    told, n_checked = [], len(data["limits"]) - len(unchecked) - len(idle)
    if not len(data["exceedances"]) and n_checked:
        told.append(f"Checked against {counted(n_checked, 'limit')}: no exceedance.")
    if unchecked:
        told.append(f"Not checked, for want of the channel: {in_a_list(unchecked)}.")
    if idle:
        told.append(f"Not checked, as that phase of flight was not recorded: {in_a_list(idle)}.")
    return Text(" ".join(told))


def _applied(data: Data, limit: Row) -> bool:
    """False if the flight plainly lacks the phase in which a limit applies."""
    if limit.applies in ("airborne", "cruise"):
        airborne_s = data["values"].where("quantity", "airborne_s")["value"]
        return bool(airborne_s.any() or not len(airborne_s))
    marks = _EVENTS_OF_PHASES.get(limit.applies)
    is_breached = limit.rule in data["exceedances"]["rule"]
    return is_breached or not marks or not marks.isdisjoint(data["flight_events"]["name"])


def event_cell(name: str) -> Cell:
    tone: Tone = "alarm" if name in ENGINE_EVENTS else "watch" if name in FLYING_EVENTS else ""
    return Cell(sentence(name), tone=tone)


def _events(data: Data, engine_ids: list[str]) -> Table:
    """What several engines did in turn takes one row."""
    groups: list[list[Row]] = []
    for event in data["flight_events"]:
        for group in groups[-2:]:
            is_new = event.engine_id not in {each.engine_id for each in group}
            if group[0].name == event.name and is_new:
                group.append(event)
                break
        else:
            groups.append([event])
    rows: list[list[Cell | str]] = []
    for group in groups:
        start_s, lengths_s = group[0].start_s, sorted(e.end_s - e.start_s for e in group)
        whose = in_a_list([each.engine_id for each in group])
        if len(group) == len(engine_ids):
            whose = "" if len(group) == 1 else "both" if len(group) == 2 else "all"
        lasted = " to ".join(dict.fromkeys(map(lasting, (lengths_s[0], lengths_s[-1]))))
        at, length = Cell(clock(start_s), start_s), Cell(lasted, lengths_s[-1])
        rows.append([at, event_cell(group[0].name), length, whose])
    return Table(["At", "Event", "Lasted", "Engines"], rows, is_plain=len(rows) <= 16)


def _side_by_side(
    title: str, names: tuple[str, ...], columns: dict[str, Rows], units: Units
) -> Table:
    values = [{row.quantity: row.value for row in rows} for rows in columns.values()]
    rows = [
        [quantity(name, units).title, *(value_cell(name, own.get(name), units) for own in values)]
        for name in names
        if any(name in own for own in values)
    ]
    return Table([title, *map(str, columns)], rows, is_plain=True)


def value_cell(name: str, value: float | None, units: Units) -> Cell | float | None:
    if value is None:
        return None
    if name == "running_s":
        return Cell(clock(value), value)
    shown = float(quantity(name, units).level(value))
    return round(shown, 2 if abs(shown) < 10 else 1) + 0.0
