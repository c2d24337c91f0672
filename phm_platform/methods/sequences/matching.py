"""Optimal matching: the cheapest way to edit one sequence into another."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats, Ints, kernel

_LANES = 32  # sequences matched at once, one in each SIMD lane


@dataclass(frozen=True)
class Edit:
    """One step from a source sequence to a target.

    `source` and `target` are positions from 0. An insertion has no source, and a deletion no
    target. A match pairs equal states.
    """

    operation: Literal["match", "substitute", "insert", "delete"]
    source: int | None
    target: int | None
    cost: float


class Packed(NamedTuple):
    """Sequences laid end to end: number i is ``codes[starts[i]:starts[i] + lengths[i]]``."""

    codes: Ints
    starts: Ints
    lengths: Ints

    @classmethod
    def of(cls, codes: Ints, lengths: Ints) -> "Packed":
        return cls(codes, np.cumsum(lengths) - lengths, lengths)

    def take(self, which: Ints) -> "Packed":
        return Packed(self.codes, self.starts[which], self.lengths[which])

    def sequence(self, i: int) -> Ints:
        return self.codes[self.starts[i] : self.starts[i] + self.lengths[i]]


def optimal_matching(
    sequences: Iterable[ArrayLike],
    substitution: ArrayLike,
    indel: float,
    *,
    references: Iterable[ArrayLike] | None = None,
) -> Floats:
    """The least total cost of the edits that turn each sequence into each other one.

    Faure (2018), section 6.3. Distances are exact in double precision and not normalised.

    Parameters
    ----------
    sequences
        Vectors of states, coded from 0, of any lengths; empty ones are allowed.
    substitution : array of shape (n_states, n_states)
        ``substitution[a, b]`` is the cost of replacing a by b. Any non-negative costs will do:
        neither symmetry nor the triangle inequality is assumed, and infinity forbids an edit.
    indel
        The cost of inserting or deleting a state.
    references
        If given, match the sequences with these instead of with each other.

    Returns
    -------
    ndarray of shape (len(sequences), len(sequences)), or (len(sequences), len(references))

    Raises
    ------
    InputError
        If a state has no row in `substitution`, or a cost is negative or NaN.

    Examples
    --------
    >>> optimal_matching([[0, 1, 1], [0, 0]], [[0, 0.5], [0.5, 0]], 1.0)
    array([[0. , 1.5],
           [1.5, 0. ]])
    """
    costs = as_costs(substitution, indel)
    rows = pack(sequences, len(costs))
    return match(rows, rows if references is None else pack(references, len(costs)), costs, indel)


def align(
    source: ArrayLike, target: ArrayLike, substitution: ArrayLike, indel: float
) -> list[Edit]:
    """The steps, in order, of a cheapest way from `source` to `target`.

    Their costs add up to the distance of `optimal_matching`, whose arguments these are.
    """
    costs = as_costs(substitution, indel)
    a, b = (pack([sequence], len(costs)).codes for sequence in (source, target))
    pair_costs = costs[np.ix_(a, b)]
    table = _fill_table(np.ascontiguousarray(pair_costs), float(indel))
    edits, i, j = [], a.size, b.size
    while i or j:
        if i and j and table[i, j] == table[i - 1, j - 1] + pair_costs[i - 1, j - 1]:
            i, j = i - 1, j - 1
            cost = float(pair_costs[i, j])
            edits.append(Edit("match" if a[i] == b[j] else "substitute", i, j, cost))
        elif not j or (i and table[i - 1, j] <= table[i, j - 1]):
            i -= 1
            edits.append(Edit("delete", i, None, float(indel)))
        else:
            j -= 1
            edits.append(Edit("insert", None, j, float(indel)))
    return edits[::-1]


def as_costs(substitution: ArrayLike, indel: float) -> Floats:
    """Check the costs, and return the substitution matrix as floats."""
    costs = as_floats(substitution, "substitution costs").copy()
    if costs.ndim != 2 or costs.shape[0] != costs.shape[1]:
        raise InputError(f"The substitution costs must be square; their shape is {costs.shape}.")
    if not (costs >= 0).all():
        raise InputError("The substitution costs must not be negative or NaN.")
    if np.ndim(indel) or not 0 <= indel < math.inf:
        raise InputError(f"indel must be one finite number, not negative; got {indel}.")
    return costs


def pack(sequences: Iterable[ArrayLike], n_states: int) -> Packed:
    """Check that every state has costs, and lay the sequences end to end."""
    vectors = [as_floats(each, "sequence of integer codes") for each in sequences]
    if any(vector.ndim != 1 for vector in vectors):
        raise InputError("Each sequence must be a vector of integer codes.")
    codes = np.concatenate([np.empty(0), *(vector for vector in vectors if vector.size)])
    is_known = (codes >= 0) & (codes < n_states) & (codes == np.floor(codes))
    if not is_known.all():
        raise InputError(
            f"State {codes[~is_known][0]:g} has no costs: codes run from 0 to {n_states - 1}."
        )
    lengths = np.array([vector.size for vector in vectors], dtype=np.int64)
    return Packed.of(codes.astype(np.int64), lengths)


def match(rows: Packed, columns: Packed, costs: Floats, indel: float) -> Floats:
    """`optimal_matching` on checked input; half the work if `rows` is `columns`."""
    is_mirrored = rows is columns and np.array_equal(costs, costs.T)
    order = np.argsort(columns.lengths, kind="stable")  # lanes of like lengths waste little
    distances = np.empty((rows.lengths.size, order.size))
    width = (columns.lengths.max(initial=0) + 1) * _LANES
    used, codes = np.unique(rows.codes, return_inverse=True)
    _match(
        Packed(codes, rows.starts, rows.lengths),
        columns,
        order,
        costs[used],
        float(indel),
        is_mirrored,
        np.empty((used.size, width)),
        np.empty((2, width)),
        distances,
    )
    return distances


@kernel
def _match(
    rows: Packed,
    columns: Packed,
    order: Ints,
    costs: Floats,
    indel: float,
    is_mirrored: bool,
    profile: Floats,
    lines: Floats,
    distances: Floats,
) -> None:
    """Match every row with `_LANES` columns at a time, whose tables are interleaved.

    ``profile[a, j * _LANES + lane]`` is the cost of replacing a by state j of that lane's column.
    """
    for first in range(0, order.size, _LANES):
        n_lanes = min(_LANES, order.size - first)
        n_cells = columns.lengths[order[first + n_lanes - 1]] * _LANES
        for state in range(costs.shape[0]):
            for cell in range(n_cells):
                profile[state, cell] = 0.0
            for lane in range(n_lanes):
                column = order[first + lane]
                for j in range(columns.lengths[column]):
                    code = columns.codes[columns.starts[column] + j]
                    profile[state, j * _LANES + lane] = costs[state, code]

        for rank in range(first if is_mirrored else 0, rows.lengths.size):
            row = order[rank] if is_mirrored else rank
            length = rows.lengths[row]
            for cell in range(n_cells + _LANES):
                lines[0, cell] = (cell // _LANES) * indel
            for i in range(length):
                state, old, new = rows.codes[rows.starts[row] + i], i & 1, (i + 1) & 1
                for lane in range(_LANES):
                    lines[new, lane] = (i + 1) * indel
                for cell in range(n_cells):
                    gap = min(lines[old, cell + _LANES], lines[new, cell]) + indel
                    lines[new, cell + _LANES] = min(lines[old, cell] + profile[state, cell], gap)
            for lane in range(n_lanes):
                column = order[first + lane]
                distances[row, column] = lines[length & 1, columns.lengths[column] * _LANES + lane]
                if is_mirrored:
                    distances[column, row] = distances[row, column]


@kernel
def _fill_table(pair_costs: Floats, indel: float) -> Floats:
    table = np.empty((pair_costs.shape[0] + 1, pair_costs.shape[1] + 1))
    for i in range(table.shape[0]):
        for j in range(table.shape[1]):
            if i == 0 or j == 0:
                table[i, j] = (i + j) * indel
            else:
                gap = min(table[i - 1, j], table[i, j - 1]) + indel
                table[i, j] = min(table[i - 1, j - 1] + pair_costs[i - 1, j - 1], gap)
    return table
