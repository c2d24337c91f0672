"""Observations and exceedances in an engineer's words, for any page."""

from collections.abc import Iterable
from itertools import groupby

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Table, flight_link, link
from phm_platform.report.queries import Row
from phm_platform.report.units import Units
from phm_platform.report.wording import clock, in_a_list, lasting, moment, quantity

OBSERVATIONS = """
    SELECT *, flight_id IN (FROM drawn) AS has_page,
        min(rank) OVER (PARTITION BY engine_id, cylinder, against, subject) AS place
    FROM (
        SELECT *, if(quantity SIMILAR TO '.*_(divergence|offset)_.*', '', quantity) AS subject
        FROM observations
    )"""
BY_PLACE = "place, rank"
"""The levels of one engine or cylinder are told together, the weightiest first."""
EXCEEDANCES = """
    SELECT e.*, started_at, flight_id IN (FROM drawn) AS has_page
    FROM exceedances AS e JOIN flights USING (flight_id)"""

NO_LIMITS = "No limit is set: add [[limits]] to phm.toml to have every flight checked."
NOT_A_DIAGNOSIS = "Observations, not diagnoses: engines and their sensors differ for many reasons."

_CHANNELS = {
    "egt_divergence_degc": "egt_degc",
    "fuel_flow_divergence_pct": "fuel_flow_kg_h",
    "oil_temp_divergence_degc": "oil_temp_degc",
    "oil_pressure_divergence_kpa": "oil_pressure_kpa",
    "vib1_divergence_ips": "vib1_ips",
    "vib2_divergence_ips": "vib2_ips",
}
_EVENTS = {
    "start_peak_egt_degc": "Started {gap} hotter than {others}: EGT peaked at {value}.",
    "start_to_idle_s": "Took {gap} longer to reach idle than {others}: {value} in all.",
    "coast_down_s": "Ran down {gap} sooner than {others}: {value} from 40 to 10 %.",
    "valve_swing_degc": "Cylinder {cylinder}'s EGT swings regularly by {value}, about once a "
    "minute, at steady power.",
    "magneto_drop_1_rpm": "Lost {value} on the first magneto checked in the run-up.",
    "magneto_drop_2_rpm": "Lost {value} on the second magneto checked in the run-up.",
    "magneto_difference_rpm": "The two magneto drops of the run-up differed by {value}.",
    "egt_divergence_degc": "Its EGT has lately risen by {gap} against {sisters}, at the same "
    "power: one side has changed.",
}


def observation_table(rows: Iterable[Row], units: Units, *, with_engine: bool = True) -> Table:
    """From `OBSERVATIONS`, in the order `BY_PLACE`."""
    table = []
    for _, group in groupby(rows, key=lambda row: row.place):
        first, *others = group
        seen = f"{first.n_flights} of {first.of_flights} flights"
        table.append(
            [
                link("engines", first.engine_id) if with_engine else None,
                _describe(first, others, units),
                seen if first.of_flights > 1 else "1 flight",
                flight_link(first.flight_id, True, first.engine_id) if first.has_page else None,
            ]
        )
    return Table(["Engine", "What stands out", "Seen on", "For example"], table, is_plain=True)


def _describe(first: Row, others: list[Row], units: Units) -> str:
    named = quantity(first.quantity, units)
    sisters = "its sister" if first.n_others == 1 else "its sisters"
    if first.subject or first.against == "history":
        peers = "its sister" if first.n_others == 1 else "any sister"
        if first.against == "history":
            peers = f"on any of its {counted(first.n_others, 'flight')} before"
        amounts = {"gap": named.size(first.gap), "value": named.amount(first.value)}
        return _EVENTS[first.quantity].format(
            others=peers, sisters=sisters, cylinder=first.cylinder, **amounts
        )
    if first.cylinder:
        return _describe_cylinder([first, *others], units)
    if first.quantity == "egt_divergence_degc":
        opening = f"Runs {named.size(first.gap)} hotter (EGT) than {sisters} at the same power"
    else:
        channel, side = quantity(_CHANNELS[first.quantity]), "above" if first.gap > 0 else "below"
        opening = f"{channel.heading} is {named.size(first.gap)} {side} that of {sisters}"
    words = ("lower", "higher") if first.n_others == 1 else ("the lowest", "the highest")
    extras = []
    for row in others:
        own, name = quantity(row.quantity, units), quantity(_CHANNELS[row.quantity]).name
        rounded = float(f"{own.change(row.gap):.2g}")
        extras.append(f"{words[row.gap > 0]} {name} ({rounded:+g}\N{NO-BREAK SPACE}{own.unit})")
    return f"{opening}, with {in_a_list(extras)}." if extras else f"{opening}."


def _describe_cylinder(rows: list[Row], units: Units) -> str:
    def gap(row: Row) -> str:
        size, side = quantity(row.quantity, units).size(row.gap), ("lower", "higher")[row.gap > 0]
        return f"{'EGT' if '_egt_' in row.quantity else 'CHT'} {size} {side}"

    states = [
        f"{'hot' if own[0].gap > 0 else 'cold'} at {band} ({', '.join(map(gap, own))})"
        for band in dict.fromkeys(row.quantity.split("_")[0] for row in rows)
        if (own := [row for row in rows if row.quantity.startswith(band)])
    ]
    return f"Cylinder {rows[0].cylinder} is {in_a_list(states)} against the others."


def exceedance_table(rows: Iterable[Row], units: Units, *, of_flight: bool, caption: str) -> Table:
    """From `EXCEEDANCES`: those of one flight, or else of one engine."""
    table = []
    for row in rows:
        limited = quantity(row.channel, units)
        where = f"cylinder {row.cylinder} " if row.cylinder and row.channel != "tit_degc" else ""
        table.append(
            [
                Cell(row.rule, tone="alarm"),
                link("engines", row.engine_id)
                if of_flight
                else flight_link(row.flight_id, row.has_page, row.engine_id),
                None if of_flight else moment(row.started_at),
                Cell(clock(row.start_s), row.start_s),
                f"{lasting(row.duration_s)} {row.side} {limited.amount(row.limit_value)}: "
                f"{where}{limited.name} reached {limited.amount(row.worst)}",
            ]
        )
    columns = ["Limit", "Engine" if of_flight else "Flight", "Start (UTC)", "At", "Exceedance"]
    return Table(columns, table, caption)
