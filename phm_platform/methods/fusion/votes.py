"""One label from several experts (Rabenoro 2015, section 6.2.4)."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf, isclose

from phm_platform.errors import InputError


def vote(opinions: Iterable[tuple[str, float]]) -> str | None:
    """The label with the greatest total confidence; None for a tie, which is left for review.

    Each opinion is a label and a confidence. A model may vote like anyone else.

    Examples
    --------
    >>> vote([("healthy", 0.9), ("bleed leak", 0.5), ("bleed leak", 0.6)])
    'bleed leak'
    """
    totals: dict[str, float] = defaultdict(float)
    for label, confidence in opinions:
        if not 0 <= confidence < inf:
            raise InputError(f"A confidence must be a number from 0, not {confidence}.")
        totals[label] += confidence
    best = max(totals.values(), default=0.0)
    leaders = [label for label, total in totals.items() if isclose(total, best)]
    return leaders[0] if best > 0 and len(leaders) == 1 else None
