"""Fixed dictionaries: selection by vote, K-SVD and online learning (Pilastre 2020)."""

import warnings

import numpy as np

from phm_platform.methods.common.inputs import as_count, as_table
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.sparse.lasso import sparse_code


def select_atoms(
    signals: Floats, n_atoms: int, *, sparsity: float, n_rounds: int = 5, random_state: int = 0
) -> Ints:
    """The rows of `signals` that random dictionaries explain worst (section 2.3.5.1).

    Each round draws `n_atoms` signals afresh, codes the others on them and gives a vote to the
    `n_atoms` largest residuals. The most voted come first. They deserve a look, since the vote
    also favours anomalies hidden in the healthy data.
    """
    signals, n_atoms = as_table(signals, "signals", finite=True), as_count(n_atoms, "n_atoms")
    n_rounds = as_count(n_rounds, "n_rounds", 0)
    rng = np.random.default_rng(random_state)
    votes = np.zeros(len(signals))
    for _ in range(n_rounds):
        drawn, others = np.split(rng.permutation(len(signals)), [n_atoms])
        atoms = unit_norm(signals[drawn])
        rebuilt = sparse_code(signals[others], atoms, sparsity=sparsity) @ atoms
        errors = np.linalg.norm(signals[others] - rebuilt, axis=1)
        votes[others[np.argsort(-errors)[:n_atoms]]] += 1
    return np.lexsort([rng.random(len(signals)), -votes])[:n_atoms]


def learn_ksvd(
    signals: Floats, n_atoms: int, *, n_nonzero: int = 5, n_rounds: int = 5, random_state: int = 0
) -> Floats:
    """Unit atoms (rows) by K-SVD, on codes of `n_nonzero` atoms from matching pursuit (annex A)."""
    from sklearn.linear_model import orthogonal_mp_gram

    signals, n_atoms = as_table(signals, "signals", finite=True), as_count(n_atoms, "n_atoms")
    n_nonzero, n_rounds = as_count(n_nonzero, "n_nonzero"), as_count(n_rounds, "n_rounds", 0)
    atoms = _draw_atoms(signals, n_atoms, np.random.default_rng(random_state))
    for _ in range(n_rounds):
        with warnings.catch_warnings():  # a signal that is itself an atom needs no second one
            warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")
            codes = orthogonal_mp_gram(
                atoms @ atoms.T, atoms @ signals.T, n_nonzero_coefs=min(n_nonzero, len(atoms))
            ).reshape(len(atoms), len(signals))
        residuals = signals - codes.T @ atoms
        for atom, weights in zip(atoms, codes, strict=True):
            users = np.flatnonzero(weights)
            if users.size:
                without = residuals[users] + np.outer(weights[users], atom)
                atom[:] = np.linalg.svd(without, full_matrices=False)[2][0]
                residuals[users] = without - np.outer(without @ atom, atom)
    return atoms


def learn_online(
    signals: Floats,
    n_atoms: int,
    *,
    sparsity: float,
    n_passes: int = 2,
    batch_size: int = 256,
    random_state: int = 0,
) -> Floats:
    """Atoms (rows) of norm at most 1, by online dictionary learning in mini-batches (annex A)."""
    signals, n_atoms = as_table(signals, "signals", finite=True), as_count(n_atoms, "n_atoms")
    n_passes, batch_size = as_count(n_passes, "n_passes"), as_count(batch_size, "batch_size")
    rng = np.random.default_rng(random_state)
    atoms = _draw_atoms(signals, n_atoms, rng)
    code_products, signal_products = np.zeros((len(atoms), len(atoms))), np.zeros_like(atoms)
    order = np.concatenate([rng.permutation(len(signals)) for _ in range(n_passes)])
    for first in range(0, len(order), batch_size):
        batch = signals[order[first : first + batch_size]]
        codes = sparse_code(batch, atoms, sparsity=sparsity)
        code_products += codes.T @ codes
        signal_products += codes.T @ batch
        for j in np.flatnonzero(code_products.diagonal()):
            moved = atoms[j] + (signal_products[j] - code_products[j] @ atoms) / code_products[j, j]
            atoms[j] = moved / max(1, np.linalg.norm(moved))
    return atoms


def unit_norm(atoms: Floats) -> Floats:
    """Scale each atom (the first axis) to norm 1; a zero atom stays zero."""
    norms = np.sqrt((atoms**2).sum(axis=tuple(range(1, atoms.ndim)), keepdims=True))
    return atoms / np.where(norms > 0, norms, 1)


def _draw_atoms(signals: Floats, n_atoms: int, rng: np.random.Generator) -> Floats:
    return unit_norm(signals[rng.permutation(len(signals))[:n_atoms]])
