"""Training a self-organising map, beside MiniSom and numbasom."""

import contextlib
import io
from collections.abc import Callable

import numpy as np
from minisom import MiniSom
from scipy.spatial.distance import cdist

from benchmarks._harness import cpu_seconds, peer, print_table
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.som import RelationalMap, SelfOrganizingMap

SHAPE, N_STEPS = (11, 11), 20_000


def clusters(n_items: int, seed: int) -> Floats:
    """Eight Gaussian clusters in ten dimensions, standardised."""
    generator = np.random.default_rng(seed)
    centres = generator.normal(0, 3, (8, 10))
    items = centres[generator.integers(8, size=n_items)] + generator.normal(size=(n_items, 10))
    return (items - items.mean(axis=0)) / items.std(axis=0)


def trainers() -> dict[str, Callable[[Floats], Floats]]:
    """Each library's call, from items to prototypes."""

    def with_minisom(items: Floats) -> Floats:
        network = MiniSom(*SHAPE, items.shape[1], sigma=3, learning_rate=0.5, random_seed=0)
        network.train(items, N_STEPS, random_order=True)
        return network.get_weights()

    def with_numbasom(items: Floats) -> Floats:
        with contextlib.redirect_stdout(io.StringIO()):
            return numbasom.SOM(SHAPE).train(items, N_STEPS)

    calls = {
        "phm_platform": lambda items: SelfOrganizingMap(SHAPE, N_STEPS).fit(items).prototypes_,
        "MiniSom": with_minisom,
    }
    if numbasom := peer("numbasom"):
        calls["numbasom"] = with_numbasom
    return calls


def compare_with_peers() -> None:
    samples = [clusters(4000, seed) for seed in (1, 2, 3)]
    figures = {}
    for name, train in trainers().items():
        errors = [cdist(X, train(X).reshape(-1, 10)).min(axis=1).mean() for X in samples]
        seconds = cpu_seconds(lambda train=train: train(samples[0]), repeats=5)
        figures[name] = seconds, float(np.mean(errors))
    ours = figures["phm_platform"][0]
    print_table(
        "11 x 11 map, 4,000 x 10 items, 20,000 steps",
        ["Library", "CPU seconds", "Times ours", "Mean distance to the winner"],
        [(name, seconds, seconds / ours, error) for name, (seconds, error) in figures.items()],
    )


def time_relational_maps() -> None:
    rows = []
    for n_items in (250, 500, 1000):
        matrix = cdist(*[clusters(n_items, seed=1)] * 2, "cityblock")
        rows.append((n_items, cpu_seconds(lambda m=matrix: RelationalMap((10, 10)).fit(m))))
    print_table("10 x 10 relational map, 20 steps an item", ["Items", "CPU seconds"], rows)


def main() -> None:
    compare_with_peers()
    time_relational_maps()


if __name__ == "__main__":
    main()
