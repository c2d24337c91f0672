"""Sister engines, systems and maintenance, from files to the tables."""

import pandas as pd

import phm_platform
from phm_platform.methods.monitoring.causes import AIR_DATA
from phm_platform.pipeline.stages.engines import alarms, health_models, normalisation
from phm_platform_tests.methods.monitoring.test_service import EGT, aircraft
from phm_platform_tests.pipeline.engines.added import add, update

STAGES = (
    *(normalisation.normalisation_model, normalisation.residuals),
    *(health_models.fusion_model, health_models.engine_map_model),
    *(alarms.indicators, alarms.engine_health),
)
FIRST_CAUSES = """
    SELECT system, first_cycle, is_open, signatures[1] FROM alarm_episodes
    WHERE engine_id = 'A0-1' ORDER BY episode
"""


def reports():
    parts = []
    for number in range(3):
        for position, engine in enumerate(aircraft(number, 110), start=1):
            if number == 0:
                engine.loc[60:, EGT] += 35
                engine.loc[70:89, "vib1_ips"] += position % 2
            dates = pd.date_range("2024-01-01 08:00", periods=len(engine))
            keys = {"engine_id": f"A{number}-{position}", "aircraft": f"A{number}", "date": dates}
            parts.append(engine.reset_index().assign(**keys))
    return pd.concat(parts)


def test_a_sister_s_late_reports_change_the_cause_and_a_trim_closes_one_system(phm):
    rows = reports()
    add(phm, "snapshots", rows[rows["engine_id"] != "A0-2"])
    add(phm, "events", {"engine_id": ["A0-1"], "cycle": [90], "event": ["Fan trim balance"]})
    vibration = ("vibration", 71, False, "vibration sensor")
    found = update(phm, *STAGES).execute(FIRST_CAUSES)
    assert found == [("gas_path", 61, True, "EGT sensor"), vibration]

    add(phm, "snapshots", rows[rows["engine_id"] == "A0-2"])
    assert update(phm, *STAGES).execute(FIRST_CAUSES) == [
        ("gas_path", 61, True, AIR_DATA),
        vibration,
    ]
    told = phm_platform.connect(phm.folder).explain_engine("A0-1")
    [trim] = told.recoveries.itertuples()
    assert (trim.cycle, trim.event) == (90, "repair") and -1.1 < trim.change < -0.9
    assert "in alarm" in str(told) and "TAT probe" in told._repr_html_()
