"""Random adds, repeats, corrections, removals, reviews, refits and kills, against a model."""

import sys
import tempfile
from pathlib import Path

from benchmarks._harness import print_table
from phm_platform_tests.pipeline.upkeep.ordinary_year import STEPS, Operator

N_ROUNDS = 4


def main(n_homes: int = 2) -> None:
    """A step that loses or doubles anything, or an end unlike a fresh home's, raises an error."""
    n_flights = n_entries = 0
    for seed in range(1, n_homes + 1):
        with tempfile.TemporaryDirectory() as scratch:
            operator = Operator(Path(scratch), seed)
            operator.live(N_ROUNDS)
            operator.compare_with_a_fresh_home()
            n_flights += len(operator.flights)
            n_entries += len(operator.log)
    print_table(
        "An ordinary year",
        ["Homes that ended as a fresh one", "Steps", "Flights held", "Entries of the alert log"],
        [[n_homes, n_homes * N_ROUNDS * len(STEPS), n_flights, n_entries]],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
