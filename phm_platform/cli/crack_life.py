"""``phm crack-life``."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from phm_platform.cli import crack_options as flags
from phm_platform.cli.common import HomeOption, open_client, print_frame, warn

_TITLES = {
    "group_id": "group",
    "specimen_id": "specimen",
    "load_ratio": "R",
    "from_mm": "from mm",
    "to_mm": "to mm",
    "n_specimens": "specimens",
    "life": "{unit}",
    "life_low": "{unit} 5 %",
    "life_median": "median",
    "life_high": "95 %",
    "inspection_interval": "inspect every",
    "extrapolated_share": "extrapolated",
}


def _service(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Life in service")


def crack_life(
    from_mm: Annotated[float | None, typer.Option(help="The initial crack length.")] = None,
    to_mm: Annotated[float | None, typer.Option(help="The final crack length.")] = None,
    toughness: Annotated[
        float | None, typer.Option(help="Stop at fracture, where K max is this, in MPa sqrt(m).")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="No growth up to this delta K, in MPa sqrt(m).")
    ] = None,
    model: Annotated[
        Literal["regimes", "paris", "walker", "forman", "bpqd", "nasgro"] | None,
        typer.Option(
            help="Each specimen's regimes (default) or Paris line, or a law of its group."
        ),
    ] = None,
    group: Annotated[str | None, typer.Option(metavar="ID", help="Only this group.")] = None,
    specimen: Annotated[str | None, typer.Option(metavar="ID", help="Only this specimen.")] = None,
    each: Annotated[bool, typer.Option("--each", help="A row for each specimen.")] = False,
    paris_c: Annotated[
        float | None, _service("C, in m/cycle for MPa sqrt(m). With --paris-m, no test is needed.")
    ] = None,
    paris_m: Annotated[float | None, _service("The Paris exponent m.")] = None,
    spectrum: Annotated[
        Path | None, _service("A history in a column stress_mpa; the life is in passes.", "FILE")
    ] = None,
    engine: Annotated[
        str | None, _service("The life is in flights, as this engine is flown.", "ID")
    ] = None,
    full_speed_stress_mpa: Annotated[
        float | None, _service("For --engine: the part's stress at 100 % speed.")
    ] = None,
    geometry: flags.Geometry = None,
    width_mm: flags.Width = None,
    thickness_mm: flags.Thickness = None,
    max_load_kn: flags.MaxLoad = None,
    load_ratio: flags.LoadRatio = None,
    stress_range_mpa: flags.StressRange = None,
    geometry_factor: flags.GeometryFactor = None,
    geometry_table: flags.GeometryTable = None,
    aspect_ratio: flags.AspectRatio = None,
    hole_diameter_mm: flags.HoleDiameter = None,
    home: HomeOption = None,
) -> None:
    """Cycles, passes or flights for a crack to grow. What is unset is as tested."""
    answer = open_client(home).crack_life(
        from_mm=from_mm,
        to_mm=to_mm,
        toughness=toughness,
        threshold=threshold,
        model=model,
        group=group,
        specimen=specimen,
        paris_c=paris_c,
        paris_m=paris_m,
        spectrum=spectrum,
        engine=engine,
        full_speed_stress_mpa=full_speed_stress_mpa,
        geometry=geometry,
        width_mm=width_mm,
        thickness_mm=thickness_mm,
        max_load_kn=max_load_kn,
        load_ratio=load_ratio,
        stress_range_mpa=stress_range_mpa,
        geometry_factor=geometry_factor,
        geometry_table=geometry_table,
        aspect_ratio=aspect_ratio,
        hole_diameter_mm=hole_diameter_mm,
    )
    frame = answer.lives.drop(columns="group_id") if each else answer.summary
    if paris_c is not None:
        frame = frame.rename(columns={"life_median": "life"})
        frame = frame.drop(columns="n_specimens", errors="ignore")
    if paris_c is not None or spectrum or engine:
        frame = frame.dropna(axis="columns", how="all")
    shown = frame.astype(object)
    for name in frame.filter(regex="^life|interval"):
        shown[name] = frame[name].astype(object).map(_count, na_action="ignore").astype(object)
    for name in frame.filter(like="share"):
        shown[name] = frame[name].map("{:.0%}".format)
    print_frame([_TITLES[name].format(unit=answer.unit) for name in shown], shown)
    for note in answer.notes:
        warn(note)


def _count(life: float) -> float | str:
    if math.isinf(life):
        return "infinite"
    return round(life) if life >= 1000 else float(f"{life:.4g}")
