"""Rare moves and edits, in an engineer's words."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.sequences.matching import Edit
from phm_platform.methods.sequences.passages import (
    ASPECTS,
    BUSY_WINDOW_S,
    LONGEST_HOLD_S,
    as_points,
)

_CLAUSES = {
    "from": "it starts from {}",
    "to": "it goes to {}",
    "previous": "the move before it began at {}",
    "next": "the next move goes to {}",
    "peak_before": "the flight had already reached {}",
    "peak_after": "the rest of the flight reaches {}",
    "duration": "it takes {}",
    "hold_before": "the level before it was held for {}",
    "hold_after": "the new level is held for {}",
    "busyness": f"the engine makes {{}} within {BUSY_WINDOW_S / 60:.0f} min",
}
_AT_ONCE = {
    "hold_before": "it follows another move without a pause",
    "hold_after": "another move follows without a pause",
}
_N_CLAUSES = 2


def describe_move(move: Floats) -> str:
    """Such as "a rise from 34 to 96 % at 0:52:10"."""
    start_s, _, before, after = move
    direction = "rise" if after > before else "fall"
    minutes, seconds = divmod(round(start_s), 60)
    clock = f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return f"a {direction} from {round(before)} to {round(after)} % at {clock}"


def describe_contrast(passage: Floats, closest: Floats) -> str:
    """What most sets a passage apart from the `closest` ones of other flights, a row each."""
    usual = np.median(closest, axis=0)
    gaps = np.abs(np.diff(as_points(np.array([usual, passage])), axis=0)[0])
    clauses = []
    for i in np.argsort(-gaps, kind="stable")[:_N_CLAUSES]:
        aspect = list(ASPECTS)[i]
        own, others = _quantity(aspect, passage[i]), _quantity(aspect, usual[i])
        if own != others and gaps[i] >= gaps.max() / 2:
            told = _AT_ONCE[aspect] if own == "0 s" and aspect in _AT_ONCE else _CLAUSES[aspect]
            clauses.append(f"{told.format(own)} (in similar moves, {others})")
    return " and ".join(clauses)


def describe_edits(edits: Sequence[Edit], source: Sequence[str], target: Sequence[str]) -> str:
    """What the target has that the source has not, such as "2 rises more, 1 fall fewer"."""
    balance = Counter(label[0] for label in target)
    balance.subtract(label[0] for label in source)
    parts = [
        f"{count_of(abs(balance[kind]), noun)} {'more' if balance[kind] > 0 else 'fewer'}"
        for kind, noun in (("A", "rise"), ("D", "fall"), ("S", "steady stretch"))
        if balance[kind]
    ]
    operations = Counter(edit.operation for edit in edits)
    if n_moved := min(operations["insert"], operations["delete"]):
        parts.append(f"{count_of(n_moved, 'phase')} elsewhere")
    if operations["substitute"]:
        parts.append(f"{count_of(operations['substitute'], 'phase')} of another class")
    return ", ".join(parts) or "the same sequence"


def describe_events(names: Sequence[str]) -> str:
    """Such as "Rejected take-off (twice), go-around. ", to open a reason; empty without any."""
    times = {1: "", 2: " (twice)"}
    parts = [name + times.get(n, f" ({n} times)") for name, n in Counter(names).items()]
    return f"{', '.join(parts).capitalize()}. " if parts else ""


def count_of(n: int, noun: str) -> str:
    """Such as "1 rise" or "3 steady stretches"."""
    return f"{n} {noun}" + ("" if n == 1 else "es" if noun.endswith("ch") else "s")


def _quantity(aspect: str, value: float) -> str:
    if aspect == "busyness":
        return count_of(round(value), "move")
    if aspect.startswith("hold") and value >= LONGEST_HOLD_S:
        return f"{LONGEST_HOLD_S / 60:.0f} min or more"
    return f"{round(value)} {'s' if aspect.startswith(('hold', 'duration')) else '%'}"
