"""``phm add cracks``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from phm_platform.cli import crack_options as flags
from phm_platform.cli.common import HomeOption, finish_adding, open_client


def _unit(examples: str) -> Any:
    return typer.Option(metavar="UNIT", help=examples, rich_help_panel="Units the header lacks")


_Column = Annotated[
    str | None, typer.Option(metavar="COL", rich_help_panel="Columns with unusual names")
]


def add_cracks(
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, help="Tables.")],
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
    yield_stress_mpa: Annotated[
        float | None, typer.Option(help="Flag the points at which the ligament yields.")
    ] = None,
    length_unit: Annotated[str | None, _unit("mm, m, in, ...")] = None,
    delta_k_unit: Annotated[str | None, _unit("MPa-sqrt-m, ksi-sqrt-in, ...")] = None,
    rate_unit: Annotated[str | None, _unit("m/cycle, mm/cycle, in/cycle, ...")] = None,
    cycles_column: _Column = None,
    length_column: _Column = None,
    delta_k_column: _Column = None,
    rate_column: _Column = None,
    specimen_column: _Column = None,
    group: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Pool the files as one group of this name."),
    ] = None,
    group_by: Annotated[
        str | None,
        typer.Option(metavar="COL,COL", help="Grouping columns; by default material and the like."),
    ] = None,
    prefix: Annotated[str, typer.Option(metavar="TEXT", help="Goes before specimen ids.")] = "",
    paris_window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Delta K in MPa sqrt(m); by default it is found."),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Add crack-growth tests: length against cycles, or ready delta K against da/dN."""
    receipt = open_client(home).add_cracks(
        files,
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
        yield_stress_mpa=yield_stress_mpa,
        length_unit=length_unit,
        delta_k_unit=delta_k_unit,
        rate_unit=rate_unit,
        cycles_column=cycles_column,
        length_column=length_column,
        delta_k_column=delta_k_column,
        rate_column=rate_column,
        specimen_column=specimen_column,
        group=group,
        group_by=group_by,
        prefix=prefix,
        paris_window=paris_window,
    )
    finish_adding(receipt)
