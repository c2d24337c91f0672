import pytest

from phm_platform.errors import UsageError
from phm_platform.pipeline.records.alerts import answer_alert
from phm_platform_tests.pipeline.alerts.results import day


def answer(results, action, note=None, verdict=None, author="line"):
    answer_alert(results.store, results.one().alert_id, action, author, note, verdict)


def test_an_alarm_is_one_alert_through_late_data_and_refits(results):
    results.fly({"E1": range(40, 200), "E2": range(200)})
    raised = results.alarms((150, 199))
    assert list(raised.values()) == ["open"]
    assert (results.one().flown_at, results.one().cycle) == (day(150), 111)
    results.fly({"E1": range(200), "E2": range(200)})
    assert results.alarms((150, 199)) == raised
    assert (results.one().flown_at, results.one().cycle) == (day(150), 151)
    assert results.alarms((158, 199), variable="fuel") == raised
    assert results.actions() == ["raised", "revised"]


def test_undated_alarms_are_followed_by_their_cycles(results):
    results.fly({"E1": range(200)}, dated=False)
    assert results.alarms((150, 199)) == results.alarms((155, 199))
    assert results.actions() == ["raised"]


def test_an_alarm_that_vanishes_is_withdrawn_with_the_reason_and_can_come_back(results):
    [alert_id] = results.alarms((150, 199))
    assert results.alarms() == results.track() == {alert_id: "withdrawn"}
    [(reason,)] = results.store.execute("SELECT text FROM alert_log WHERE action = 'withdrawn'")
    assert "No longer found" in reason
    assert results.alarms((152, 199)) == {alert_id: "open"}
    assert results.actions() == ["raised", "withdrawn", "reopened"]


def test_work_that_was_set_aside_withdraws_nothing_of_its_own(results):
    raised = results.alarms((150, 199))
    results.store.execute(
        "INSERT INTO bookkeeping.ledger BY NAME SELECT 'engine_health' AS stage, 'E1' AS key, "
        "'blocked' AS status, '' AS fingerprint, '' AS digest, '' AS reason, '' AS fit_basis, "
        "0 AS fit_size"
    )
    assert results.alarms() == raised
    results.store.execute("UPDATE bookkeeping.ledger SET key = 'E2'")
    assert list(results.alarms().values()) == ["withdrawn"]


def test_an_alarm_that_ends_stays_until_a_person_closes_it(results):
    results.alarms((100, 120))
    assert (results.one().state, results.one().severity) == ("open", "watch")
    assert results.one().text.endswith("The alarm ended on 2025-05-01.")


def test_a_prompt_repeat_joins_its_alert_and_asks_for_attention_again(results):
    [alert_id] = results.alarms((100, 150))
    answer(results, "acknowledged")
    assert results.alarms((100, 150), (170, 199)) == {alert_id: "open"}
    assert (results.one().n_occurrences, results.actions()[-1]) == (2, "repeated")


def test_a_distant_repeat_and_another_system_are_alerts_of_their_own(results):
    assert len(results.alarms((20, 30), (170, 199))) == 2
    assert sorted(results.alarms((170, 199), system="oil").values()) == ["open", *["withdrawn"] * 2]


def test_a_closed_alarm_stays_closed_while_it_lasts_and_a_later_one_is_new(results):
    [alert_id] = results.alarms((100, 130))
    answer(results, "closed")
    assert results.alarms((98, 110), (115, 160)) == {alert_id: "closed"}
    assert sorted(results.alarms((98, 160), (161, 199)).values()) == ["closed", "open"]


def test_breaches_of_one_limit_are_one_alert_that_names_the_worst(results):
    raised = results.breaches((10, 940), (20, 910))
    assert results.one().text.endswith("reached 940\xa0°C. Seen 2 times, last on 2025-01-21.")
    assert results.breaches((10, 940), (20, 910), prefix="sent again as ") == raised
    assert results.actions() == ["raised"]
    answer(results, "acknowledged")
    assert results.breaches((10, 940), (20, 910), (30, 905)) == raised


def test_a_breach_that_arrives_late_is_not_hidden_by_a_closed_alert(results):
    results.breaches((10, 940), (20, 910))
    answer(results, "closed")
    assert sorted(results.breaches((10, 940), (15, 990), (20, 910)).values()) == ["closed", "open"]


def test_a_silent_engine_is_missed_until_it_reports_or_is_removed(results):
    results.fly({"E1": range(175), "E2": range(200)})
    assert results.track() == {}
    results.fly({"E1": range(150), "E2": range(200), "visitor": range(3)})
    [alert_id] = results.track()
    assert (results.one().engine_id, results.one().origin) == ("E1", "silence")
    results.put("events", {"engine_id": "E1", "cycle": 151, "kind": "removal"})
    assert results.track() == {alert_id: "withdrawn"}


def test_a_low_margin_and_one_that_is_gone_are_each_told_until_a_wash(results):
    def margins(*values):
        rows = [
            {"engine_id": "E1", "cycle": cycle, "smoothed_margin_degc": value, "is_low": value < 10}
            for cycle, value in enumerate(values, start=1)
        ]
        results.put("egt_margins", *rows)
        return results.track()

    [alert_id] = margins(9.0, 15.0, 8.0)
    assert (results.one().cycle, results.one().severity) == (3, "watch")
    answer(results, "closed")
    [graver] = set(margins(9.0, 15.0, 8.0, -1.0)) - {alert_id}
    assert margins(9.0, 15.0, 8.0, -1.0, 0.5) == {alert_id: "closed", graver: "open"}
    assert results.store.execute("SELECT severity FROM alerts WHERE state = 'open'") == [
        ("action",)
    ]
    assert margins(9.0, 15.0, 8.0, -1.0, 20.0) == {alert_id: "closed", graver: "withdrawn"}


def test_an_engine_that_ran_to_failure_raises_none(results):
    results.store.execute("UPDATE engine_cycles SET ran_to_failure = true")
    assert results.alarms((150, 199)) == {}


def test_a_hot_start_raises_one_and_a_plain_start_does_not(results):
    results.put("flights", {"flight_id": "F"})
    own = {"flight_id": "F", "engine_id": "E1", "start_s": 65.0, "end_s": 90.0}
    results.put("flight_events", own | {"name": "start"}, own | {"name": "hot start"})
    results.track()
    assert results.one().text == "Hot start, 0:01:05 into the recording."


def test_telemetry_events_are_alerts_by_channel(results):
    results.put("telemetry_files", {"source": "pump", "source_file": "a.csv"})
    results.put(
        "telemetry_events",
        *(
            {"event_id": f"e{row}", "source": "pump", "source_file": "a.csv", "nature": "passing"}
            | {"start_row": row, "end_row": row + 10, "channels": [channel]}
            for row, channel in [(0, "flow"), (50, "temp"), (90, "flow")]
        ),
    )
    results.track()
    found = dict(results.store.execute("SELECT event_ids[1], alert_id FROM alerts"))
    assert sorted(found) == ["e0", "e50"]
    with pytest.raises(UsageError, match="one of false-alarm"):
        answer_alert(results.store, found["e0"], "closed", "ops", None, "healthy")
    answer_alert(results.store, found["e0"].lower(), "closed", "ops", None, "false-alarm")
    reviewed = results.store.execute("SELECT event_id FROM telemetry_reviews ORDER BY ALL")
    assert reviewed == [("e0",), ("e90",)]


def test_the_log_says_who_answered_and_which_model_spoke(results):
    results.alarms((150, 199))
    results.put("engine_health", *({"engine_id": "E1", "cycle": c} for c in (150, 151)))
    answer(results, "noted", "'); DROP TABLE alerts; --")
    answer(results, "closed", verdict="hot section", author="shop")
    assert results.store.execute("SELECT author, text, verdict, model FROM alert_log") == [
        (None, "Egt is up.", None, "fusion_model version 0"),
        ("line", "'); DROP TABLE alerts; --", None, None),
        ("shop", None, "hot section", None),
    ]
    reviews = results.store.execute("SELECT engine_id, cycle, verdict FROM engine_reviews")
    assert reviews == [("E1", 151, "hot section")]


@pytest.mark.parametrize(
    ("action", "more", "message"),
    [
        ("closed", {"author": " "}, "who answers"),
        ("noted", {}, "needs a text"),
        ("acknowledged", {}, "is closed"),
    ],
)
def test_a_wrong_answer_changes_nothing(results, action, more, message):
    results.alarms((150, 199))
    answer(results, "closed")
    with pytest.raises(UsageError, match=message):
        answer(results, action, **more)
    assert results.actions() == ["raised", "closed"]
