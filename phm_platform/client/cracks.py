"""Adding crack tests, and asking for lives."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from phm_platform.client.base import AnyPath, Calls, Paths, existing_paths
from phm_platform.errors import UsageError

if TYPE_CHECKING:
    from phm_platform.client.crack_life import CrackLifeResult
    from phm_platform.pipeline.intake.receipt import Receipt


class CrackCalls(Calls):
    def add_cracks(
        self,
        files: Paths,
        *,
        geometry: str | None = None,
        width_mm: float | None = None,
        thickness_mm: float | None = None,
        max_load_kn: float | None = None,
        load_ratio: float | None = None,
        stress_range_mpa: float | None = None,
        geometry_factor: float | None = None,
        geometry_table: AnyPath | None = None,
        aspect_ratio: float | None = None,
        hole_diameter_mm: float | None = None,
        yield_stress_mpa: float | None = None,
        length_unit: str | None = None,
        delta_k_unit: str | None = None,
        rate_unit: str | None = None,
        cycles_column: str | None = None,
        length_column: str | None = None,
        delta_k_column: str | None = None,
        rate_column: str | None = None,
        specimen_column: str | None = None,
        group: str | None = None,
        group_by: str | Sequence[str] | None = None,
        prefix: str = "",
        paris_window: tuple[float, float] | None = None,
    ) -> "Receipt":
        """Add crack-growth tests: length against cycles, or ready delta K against da/dN.

        The keywords are the flags of ``phm add cracks``.
        """
        from phm_platform.pipeline.intake.cracks.files import add_cracks
        from phm_platform.pipeline.intake.cracks.options import CrackOptions

        paths = existing_paths(files, folders=False)
        loading = _shape(geometry, geometry_factor, geometry_table, length_unit) | _given(
            width_mm=width_mm,
            thickness_mm=thickness_mm,
            max_load_kn=max_load_kn,
            load_ratio=load_ratio,
            stress_range_mpa=stress_range_mpa,
            aspect_ratio=aspect_ratio,
            hole_diameter_mm=hole_diameter_mm,
            yield_stress_mpa=yield_stress_mpa,
        )
        grouping = group_by.split(",") if isinstance(group_by, str) else group_by
        options = CrackOptions(
            loading=loading,
            units=_given(length=length_unit, delta_k=delta_k_unit, rate=rate_unit),
            columns=_given(
                cycles=cycles_column,
                length=length_column,
                delta_k=delta_k_column,
                rate=rate_column,
                specimen=specimen_column,
            ),
            group=group,
            group_by=None if grouping is None else tuple(filter(None, grouping)),
            prefix=prefix,
            paris_window=paris_window,
        )
        return add_cracks(self._home, paths, options, self._progress)

    def crack_life(
        self,
        *,
        from_mm: float | None = None,
        to_mm: float | None = None,
        toughness: float | None = None,
        threshold: float | None = None,
        model: str | None = None,
        group: str | None = None,
        specimen: str | None = None,
        paris_c: float | None = None,
        paris_m: float | None = None,
        spectrum: AnyPath | None = None,
        engine: str | None = None,
        full_speed_stress_mpa: float | None = None,
        geometry: str | None = None,
        width_mm: float | None = None,
        thickness_mm: float | None = None,
        max_load_kn: float | None = None,
        load_ratio: float | None = None,
        stress_range_mpa: float | None = None,
        geometry_factor: float | None = None,
        geometry_table: AnyPath | None = None,
        aspect_ratio: float | None = None,
        hole_diameter_mm: float | None = None,
    ) -> "CrackLifeResult":
        """Cycles, passes of a `spectrum` or flights of an `engine` for a crack to grow.

        The keywords are the flags of ``phm crack-life``, and what is unset is as in each
        specimen's test. `paris_c` and `paris_m` stand in for specimens, and need no home.
        """
        from phm_platform.client.crack_life import answer_question
        from phm_platform.client.crack_question import LifeQuestion

        loading = _shape(geometry, geometry_factor, geometry_table) | _given(
            width_mm=width_mm,
            thickness_mm=thickness_mm,
            max_load_kn=max_load_kn,
            load_ratio=load_ratio,
            stress_range_mpa=stress_range_mpa,
            aspect_ratio=aspect_ratio,
            hole_diameter_mm=hole_diameter_mm,
        )
        question = LifeQuestion(
            model=model,
            group_id=group,
            specimen_id=specimen,
            initial_length_mm=from_mm,
            final_length_mm=to_mm,
            toughness=toughness,
            threshold=threshold,
            loading=loading,
            paris_c=paris_c,
            paris_m=paris_m,
            spectrum=None if spectrum is None else existing_paths(spectrum, folders=False)[0],
            engine_id=engine,
            full_speed_stress_mpa=full_speed_stress_mpa,
        )
        return answer_question(self._home, question)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _shape(
    geometry: str | None,
    factor: float | None,
    table: AnyPath | None,
    length_unit: str | None = None,
) -> dict[str, Any]:
    """The fields of `Loading` for whichever of the three ways names the geometry."""
    if sum(way is not None for way in (geometry, factor, table)) > 1:
        raise UsageError("Give only one of --geometry, --geometry-factor and --geometry-table.")
    if table is not None:
        from phm_platform.pipeline.intake.cracks.part_files import read_factor_table

        [path] = existing_paths(table, folders=False)
        return {"geometry": "factor", **read_factor_table(path, length_unit)}
    if factor is not None:
        return {"geometry": "factor", "factors": (factor,)}
    return _given(geometry=geometry)
