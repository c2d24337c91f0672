"""Which of the transients that leave a tube are worth an engineer's time."""

import numpy as np
import pandas as pd

_TRANSIENT = ["flight_id", "engine_id", "phase_index"]
_LEAST_SCORE = np.log(2)
_LARGEST_SHARE = 0.03
_LEAST_EXCESS_PCT = 2.0
_CREWS_OWN = ("taxi", "start", "shutdown")


def rank_atypical(departures: pd.DataFrame, n_transients: int) -> pd.DataFrame:
    """The atypical transients, worst first, each as the row of its worst departure.

    About half of all transients leave some tube, since each has several that hold nine curves in
    ten. A transient's score is the sum of ``ln(1 + score)`` over the departures that count. It is
    listed from one tube width outside, up to 3 % of the fleet's `n_transients`. These do not count:

    - a departure while taxiing, starting or shutting down, when crews move the levers one by one;
    - a speed under 2 points outside its tube, however narrow that is;
    - the mirror image, in a sister's gap to the others, of a worse transient.

    Parameters
    ----------
    departures
        A row for each transient and tube that it leaves: `flight_id`, `engine_id`, `phase_index`,
        `during` (an event's name, or "taxi"), `is_reference`, `channel`, `comparison`,
        `outside_from_s`, `outside_to_s`, `excess` and `score`. Other columns are kept.

    Returns
    -------
    DataFrame
        With the transient's `score`, its `rank` from 1, and `variables`: whether the "reference",
        the "follower" or "both" left a tube.
    """
    is_slight = departures["is_reference"] & (departures["excess"].abs() < _LEAST_EXCESS_PCT)
    counted = departures[~is_slight & ~departures["during"].isin(_CREWS_OWN)]
    counted = counted.sort_values(["score", "channel", "comparison"], ascending=[False, True, True])
    weights = np.log1p(counted["score"])
    own = weights.where(counted["comparison"] != "siblings", 0)
    groups = counted.assign(weight=weights, own=own).groupby(_TRANSIENT, sort=False)
    share = groups["is_reference"].transform("mean")
    ranked = counted.assign(
        score=groups["weight"].transform("sum"),
        variables=np.select([share == 1, share == 0], ["reference", "follower"], "both"),
        own=groups["own"].transform("sum"),
    ).drop_duplicates(_TRANSIENT)
    ranked = ranked[ranked["score"] >= _LEAST_SCORE].reset_index(drop=True)
    ranked = ranked[~_is_mirror_image(ranked)].drop(columns="own")
    ranked = ranked.sort_values(["score", *_TRANSIENT], ascending=[False, True, True, True])
    ranked = ranked.head(max(int(_LARGEST_SHARE * n_transients), 1))
    return ranked.assign(rank=np.arange(len(ranked)) + 1)


def _is_mirror_image(ranked: pd.DataFrame) -> np.ndarray:
    """Of two engines that part, the one that also leaves its `own` tubes is the one that moved."""
    gaps = ranked[ranked["comparison"] == "siblings"]
    pairs = gaps.reset_index().merge(ranked, on="flight_id", suffixes=("", "2"))
    is_image = (
        (pairs["engine_id"] != pairs["engine_id2"])
        & (pairs["own"] < pairs["own2"])
        & (pairs["outside_from_s"] < pairs["outside_to_s2"])
        & (pairs["outside_from_s2"] < pairs["outside_to_s"])
        & (pairs["excess"] * pairs["excess2"] < 0)
        & (pairs["score"] < pairs["score2"])
    )
    return ranked.index.isin(pairs.loc[is_image, "index"])
