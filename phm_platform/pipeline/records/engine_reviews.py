"""Experts' verdicts on engines: recording them, pooling them with findings, and checking alarms."""

from datetime import UTC, datetime
from typing import NamedTuple

import pandas as pd

from phm_platform.errors import UsageError
from phm_platform.methods.fusion import Detection, vote
from phm_platform.methods.monitoring.results import HEALTHY_LABEL
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.health import EngineReviews

HORIZON = 30
"""Cycles within which opinions concern the same case, and an alarm announces a finding."""
_GRACE = 10
"""Cycles by which an alarm may follow a verdict: retraining moves its opening a little."""
_FINDING = "finding"

# Cycles are renumbered when earlier flights arrive, so a verdict follows its flight, or the
# delivery that came to stand for that, or else its date. One on a position follows the engine
# that has since been identified there. A finding concerns the last flight before it.
_PLACED_REVIEWS = """
    WITH given AS (
        SELECT review.* REPLACE (
            coalesce(
                (SELECT flight_id FROM flights WHERE flight_id = review.flight_id),
                (SELECT min(kept_flight_id) FROM superseded_flights
                    WHERE delivery_id = review.flight_id)
            ) AS flight_id
        )
        FROM engine_reviews AS review
    ),
    identified AS (
        SELECT given.* REPLACE (coalesce(place.engine_id, given.engine_id) AS engine_id)
        FROM given LEFT JOIN (FROM flight_engines JOIN flights USING (flight_id)) AS place
            ON place.flight_id = given.flight_id
            AND place.aircraft_id || '-' || place.position = given.engine_id
    )
    SELECT identified.* REPLACE (coalesce(flown.cycle, identified.cycle) AS cycle)
    FROM identified LEFT JOIN engine_cycles AS flown
        ON flown.engine_id = identified.engine_id
        AND (flown.flight_id = identified.flight_id
            OR (flown.flown_at NOT NULL AND identified.flown_at NOT NULL))
    QUALIFY 1 = row_number() OVER (
        PARTITION BY review
        ORDER BY (flown.flight_id = identified.flight_id) IS NOT TRUE,
            abs(epoch(flown.flown_at - identified.flown_at)), abs(flown.cycle - identified.cycle)
    )
"""
_OPINIONS = f"""
    SELECT engine_id, cycle, review, author, verdict, confidence FROM ({_PLACED_REVIEWS})
    UNION ALL
    SELECT found.engine_id, flown.cycle, 0, '{_FINDING}', coalesce(label, 'fault'), 1
    FROM events AS found ASOF JOIN engine_cycles AS flown
        ON found.engine_id = flown.engine_id AND found.cycle > flown.cycle
    WHERE kind = 'finding'
    ORDER BY ALL
"""


class LabelledCase(NamedTuple):
    engine_id: str
    cycle: int
    label: str | None
    """None for a tied vote."""
    authors: list[str]


class _Opinion(NamedTuple):
    engine_id: str
    cycle: int
    review: int
    author: str
    verdict: str
    confidence: float


def find_cycle(store: Store, engine_id: str, cycle: int | None) -> int:
    """`cycle` if the engine flew it; by default, where its latest alarm opened, else its last."""
    [(first, last, is_flown, opened)] = store.execute(
        "SELECT min(cycle), max(cycle), bool_or(cycle = $2), "
        "(SELECT max(first_cycle) FROM alarm_episodes WHERE engine_id = $1) "
        "FROM engine_health WHERE engine_id = $1",
        [engine_id, cycle],
    )
    if last is None:
        known = store.execute("SELECT DISTINCT engine_id FROM engine_health ORDER BY ALL LIMIT 5")
        examples = ", ".join(name for (name,) in known)
        hint = f"Engines include {examples}." if known else "Add data, then use `phm run`."
        raise UsageError(f"There is no assessed engine {engine_id!r}. {hint}")
    if cycle is None:
        return last if opened is None else opened
    if not is_flown:
        raise UsageError(f"{engine_id} has no cycle {cycle}: its cycles span {first} to {last}.")
    return cycle


def record_verdict(
    store: Store,
    engine_id: str,
    cycle: int,
    verdict: str,
    author: str,
    confidence: float,
    note: str | None,
) -> None:
    """Append a verdict. It supersedes the same author's earlier ones on the same case."""
    verdict, author = verdict.strip(), author.strip()
    if not verdict or author in ("", _FINDING) or not 0 <= confidence <= 1:
        raise UsageError("A review needs a verdict, an author's name and a confidence from 0 to 1.")
    with store.transaction():
        [(number, flight_id, flown_at)] = store.execute(
            "SELECT (SELECT count(*) + 1 FROM engine_reviews), any_value(flight_id), "
            "any_value(flown_at) FROM engine_cycles WHERE engine_id = ? AND cycle = ?",
            [engine_id, cycle],
        )
        row = {
            "review": number,
            "engine_id": engine_id,
            "cycle": cycle,
            "flight_id": flight_id,
            "verdict": verdict,
            "confidence": confidence,
            "author": author,
            "recorded_at": datetime.now(UTC).replace(tzinfo=None, microsecond=0),
            "note": note,
            "flown_at": flown_at,
        }
        store.insert(EngineReviews, pd.DataFrame([row]))


def review_history(store: Store) -> pd.DataFrame:
    """Every verdict, oldest first, at the cycle that its flight has now."""
    return store.query(
        "SELECT recorded_at, author, engine_id, cycle, verdict, confidence, note "
        f"FROM ({_PLACED_REVIEWS}) ORDER BY review"
    )


def labelled_cases(store: Store) -> list[LabelledCase]:
    """Findings and verdicts, pooled by engine within the horizon, and put to the vote."""
    groups: list[list[_Opinion]] = []
    for opinion in map(_Opinion._make, store.execute(_OPINIONS)):
        first = groups[-1][0] if groups else None
        if (
            not first
            or first.engine_id != opinion.engine_id
            or opinion.cycle > first.cycle + HORIZON
        ):
            groups.append([])
        groups[-1].append(opinion)
    return [case for case in map(_settle, groups) if case.authors]


def _settle(opinions: list[_Opinion]) -> LabelledCase:
    latest = {each.author: each for each in sorted(opinions, key=lambda each: each.review)}
    votes = [each for each in latest.values() if each.confidence > 0]
    label = vote((each.verdict.casefold(), each.confidence) for each in votes)
    winners = [each for each in votes if each.verdict.casefold() == label]
    cycle = max(each.cycle for each in winners or opinions)
    spelling = winners[0].verdict if winners and label != HEALTHY_LABEL else label
    return LabelledCase(opinions[0].engine_id, cycle, spelling, [each.author for each in votes])


def compare_cases(store: Store) -> pd.DataFrame:
    """The labelled cases, each with whether the model, as last run, was in alarm then."""
    episodes = store.execute("SELECT engine_id, first_cycle, last_cycle FROM alarm_episodes")
    cases = labelled_cases(store)
    alarms = [any(_concerns(case, *episode) for episode in episodes) for case in cases]
    return pd.DataFrame(cases, columns=LabelledCase._fields).assign(alarm=alarms)


def _concerns(case: LabelledCase, engine_id: str, first_cycle: int, last_cycle: int) -> bool:
    """Whether an episode bears on a case. An alarm that opens after a finding is too late."""
    start, end = case.cycle - HORIZON, case.cycle + (0 if case.authors == [_FINDING] else _GRACE)
    return engine_id == case.engine_id and first_cycle <= end and last_cycle >= start


def open_questions(store: Store) -> list[tuple[str, int, str, str, str]]:
    """What awaits an expert: engine, cycle, question, label and what the model says."""
    episodes = store.execute(
        "SELECT engine_id, first_cycle, last_cycle, diagnosis FROM alarm_episodes ORDER BY ALL"
    )
    cases = labelled_cases(store)
    questions = [
        (engine_id, first, "alarm without a label", "", diagnosis)
        for engine_id, first, last, diagnosis in episodes
        if not any(_concerns(case, engine_id, first, last) for case in cases)
    ]
    for case in cases:
        said = [text for *episode, text in episodes if _concerns(case, *episode)]
        if case.label is None:
            question = "tied vote"
        elif bool(said) == (case.label == HEALTHY_LABEL):
            question = "alarm on a healthy engine" if said else "fault without an alarm"
        else:
            continue
        model = said[-1] if said else "no alarm"
        questions.append((case.engine_id, case.cycle, question, case.label or "", model))
    return sorted(questions)


def current_performance(store: Store) -> dict[str, float | None]:
    """The last run's alarms against the labels as they stand now, then the model's own figures."""
    cases = compare_cases(store).dropna(subset="label")
    found = Detection.count(cases["label"] != HEALTHY_LABEL, cases["alarm"])
    [(n_episodes,)] = store.execute("SELECT count(*) FROM alarm_episodes")
    return {
        "Labelled cases that the model agrees with": found.accuracy,
        "Labelled faults with an alarm (POD)": found.pod,
        "Labelled alarms that were false (PFA)": found.pfa,
        "Cases labelled healthy with an alarm": found.false_positive_rate,
        "Alarm episodes in the fleet": n_episodes,
        **dict(store.execute("SELECT meaning, value FROM health_model_performance ORDER BY ALL")),
    }
