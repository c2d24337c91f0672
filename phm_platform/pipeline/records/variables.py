"""What each column of added snapshots is taken for: by the settings, its name or its values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from phm_platform.display import counted
from phm_platform.methods.snapshots.evidence import judge_columns
from phm_platform.readers.variables import (
    Variable,
    canonical_unit,
    phase_named,
    recognise,
    to_canonical,
)
from phm_platform.readers.variables_known import Role
from phm_platform.settings.snapshots import SnapshotSettings
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.snapshots import ADDED_REGIME
from phm_platform.warehouse.tables.engines.variables import SnapshotColumns

_ROLE_OF_FINDING: dict[str, Role] = {
    "counter": "ignored", "fixed": "ignored", "switch": "ignored",
    "shared": "context", "power": "context",
}  # fmt: skip
_POWER_SETTINGS = {"n1_pct", "epr", "rpm", "torque_pct", "torque_nm", "manifold_pressure_kpa"}
_REGIME_WORDS = {"takeoff": "Take-off"}

# The engines of 30 aircraft, and one engine for each column, tell as much as a whole fleet.
_SAMPLE = """
    WITH held AS MATERIALIZED (
        SELECT engine_id, regime, name, min(coalesce(aircraft, engine_id)) AS owner
        FROM added_snapshots GROUP BY ALL
    ),
    owners AS (
        (SELECT DISTINCT owner FROM held ORDER BY md5(owner) LIMIT 30)
        UNION SELECT arg_min(owner, md5(owner)) FROM held GROUP BY regime, name
    )
    FROM added_snapshots
    WHERE engine_id IN (SELECT engine_id FROM held SEMI JOIN owners USING (owner))
"""
_MEDIANS = f"""
    SELECT regime AS phase, name, median(value) AS median,
        (SELECT min(unit) FROM added_units WHERE added_units.name = sampled.name) AS unit
    FROM ({_SAMPLE}) AS sampled GROUP BY regime, name ORDER BY regime, name
"""
_VALUES = f"""
    SELECT engine_id, cycle, flown_at, occurrence, regime, name, min(value) AS value,
        min(source_file) AS source_file, min(aircraft) AS aircraft
    FROM ({_SAMPLE}) WHERE name IN (SELECT unnest(?)) GROUP BY ALL
"""


def read_variables(store: Store) -> pd.DataFrame:
    """By variable of `snapshots`: regime, role, quantity, label, unit, scale, offset and system."""
    variables = store.query(
        "SELECT DISTINCT ON (variable) * EXCLUDE (engine_id) FROM snapshot_variables "
        "ORDER BY variable, engine_id"
    ).set_index("variable")
    return variables.rename(columns={"unit_scale": "scale", "unit_offset": "offset"})


def snapshot_warnings(store: Store) -> list[str]:
    """A sentence that counts the added reports which were not believed, if there are any."""
    [(n_whole, n_in_part)] = store.execute(
        "SELECT count(*) FILTER (is_whole), count(*) FILTER (NOT is_whole) FROM set_aside_reports"
    )
    parts = {
        f"{counted(n_whole, 'report')} from outside the stated phase of flight": n_whole,
        f"impossible values in {counted(n_in_part, 'report')}": n_in_part,
    }
    listed = ", and ".join(part for part, count in parts.items() if count)
    return [f"Set aside {listed}; the table set_aside_reports lists them."] if listed else []


def chosen_role(settings: SnapshotSettings, *names: str) -> Role | None:
    """The role that the settings give to the first of `names` that they spell, in any case."""
    chosen = {key.casefold(): role for key, role in settings.roles.items()}
    return next((chosen[name.casefold()] for name in names if name.casefold() in chosen), None)


def judge_added_columns(store: Store, settings: SnapshotSettings) -> pd.DataFrame:
    """The rows of `SnapshotColumns`."""
    columns = store.query(_MEDIANS)
    names = columns["name"].unique().tolist()
    by_name = {name: recognise(name, names) for name in names}
    findings = _findings(store, columns, by_name)
    rows = []
    for phase, own in columns.groupby("phase"):
        regime = phase_named(phase) or phase
        quantities = [by_name[name].quantity for name in own["name"]]
        medians = dict(zip(quantities, own["median"], strict=True))
        for name, median, stated in own[["name", "median", "unit"]].itertuples(index=False):
            is_bare = regime == ADDED_REGIME or name.startswith(f"{regime}_")
            variable, found = name if is_bare else f"{regime}_{name}", by_name[name]
            basis = findings.get((phase, name), "name" if found.is_recognised else "default")
            role = _ROLE_OF_FINDING.get(basis, found.role)
            if chosen := chosen_role(settings, variable, name):
                role, basis = chosen, "settings"
            unit = stated if pd.notna(stated) else found.unit
            guess = "" if unit else _guess_unit(found.quantity, median, medians)
            found = replace(found, role=role, unit=unit or guess)
            if quantities.count(found.quantity) > 1 and found.label:
                found = replace(found, label=f"{found.label} ({name})")
            rows.append(
                describe(variable, regime, found, name.removeprefix(f"{regime}_"))
                | {"phase": phase, "name": name, "basis": basis, "is_unit_guessed": bool(guess)}
                | {"is_near_ground": not phase_named(regime) and _is_near_ground(medians)}
            )
    judged = pd.DataFrame(rows, columns=layout_of(SnapshotColumns).column_names)
    # Columns such as s1 to s21 are the engine's main readings, if it has no others.
    if not judged["system"].eq("gas_path").any():
        is_unknown = (judged["basis"] != "name") & (judged["system"] == "other")
        judged.loc[is_unknown, "system"] = "gas_path"
    return judged


def describe(variable: str, regime: str, found: Variable, name: str) -> dict[str, object]:
    """A row of `SnapshotVariables`. `name` serves as a label where the quantity gives none."""
    scale, offset = to_canonical(found.quantity, found.unit) or (np.nan, np.nan)
    is_phase = phase_named(regime) or regime.startswith("snapshot")
    when = _REGIME_WORDS.get(regime, regime.capitalize()) if is_phase else ""
    what = found.label or name
    return {
        "variable": variable,
        "regime": regime,
        "role": found.role,
        "quantity": found.quantity,
        "label": f"{when} {what}" if when else what[:1].upper() + what[1:] if found.label else what,
        "unit": canonical_unit(found.quantity) if (scale, offset) == (1, 0) else found.unit or None,
        "unit_scale": scale,
        "unit_offset": offset,
        "system": (found.system or "other") if found.role == "engine" else None,
    }


def _findings(
    store: Store, columns: pd.DataFrame, by_name: dict[str, Variable]
) -> dict[tuple[str, str], str]:
    """What the values show of the columns whose names say nothing, by phase and name."""
    unknown = [name for name, found in by_name.items() if not found.is_recognised]
    if not unknown:
        return {}
    findings: dict[tuple[str, str], str] = {}
    for phase, values in store.query(_VALUES, [unknown]).groupby("regime"):
        rows = values.groupby(["engine_id", "cycle", "flown_at", "occurrence"], dropna=False)
        keys = rows[["source_file", "aircraft"]].first().reset_index()
        moments = keys.groupby(["aircraft", "flown_at", "occurrence"], dropna=False).ngroup()
        keys["moment"] = moments.where(keys["flown_at"].notna(), -1 - keys.index)
        codes, names = pd.factorize(values["name"], sort=True)
        table = np.full((len(keys), len(names)), np.nan)
        table[rows.ngroup(), codes] = values["value"]
        index = pd.MultiIndex.from_frame(keys[["engine_id", "source_file", "moment"]])
        present = columns.loc[columns["phase"] == phase, "name"]
        has_power = any(by_name[name].quantity in _POWER_SETTINGS for name in present)
        found = judge_columns(pd.DataFrame(table, index, names), names, seek_power=not has_power)
        findings |= {(phase, name): finding for name, finding in found.items()}
    return findings


def _is_near_ground(medians: dict[str | None, float]) -> bool:
    """Whether reports come from low, slow and not very cold air, as far as they say."""
    air = medians.get("tat_degc", medians.get("sat_degc", 15))
    scale, offset = to_canonical("tat_degc", _guess_unit("tat_degc", air, {})) or (1, 0)
    is_slow = medians.get("mach", 0) < 0.4 and medians.get("altitude_ft", 0) < 8000
    return is_slow and air * scale + offset > -10


def _guess_unit(quantity: str | None, median: float, medians: dict[str | None, float]) -> str:
    """The unit that a column's level points to. Gas temperatures follow the air's scale."""
    if quantity in ("n1_pct", "n2_pct", "n3_pct"):
        return "%" if 15 < median < 125 else ""
    if quantity in ("tat_degc", "sat_degc"):
        return "degR" if median > 370 else "K" if median > 180 else "degC"
    if quantity in ("egt_degc", "t25_degc", "t3_degc", "t5_degc"):
        air = medians.get("tat_degc", medians.get("sat_degc", 0))
        hottest = medians.get("egt_degc", median)
        return _guess_unit("tat_degc", air, {}) if air > 180 else "degC" if hottest < 1150 else ""
    return {"egt_margin_degc": "degC", "mach": "mach" if median < 3 else ""}.get(quantity or "", "")
