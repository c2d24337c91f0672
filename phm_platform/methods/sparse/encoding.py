"""From a user's channels to scaled columns, and back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.commands import FEWEST_UNSENT, in_pulse, is_pulsed, keeps_a_beat

ScalingName = Literal["minmax", "zscore", "none"]

_MOST_NUMERIC_STATES = 8
_MOST_STATES = 64
_UNSEEN = 2.0  # in every column of a channel: at least 1 away from each known state
_ONE_HOT = np.sqrt(0.5)  # so that a squared distance counts mismatches
_LARGEST_SCALED = 1e9  # keeps sums of squares far from overflow


def as_frame(data: Any) -> pd.DataFrame:
    """A frame with text labels; the channels of an array are named "0", "1" and so on."""
    if not isinstance(data, pd.DataFrame):
        try:
            data = pd.DataFrame(data).infer_objects()
        except (ValueError, TypeError) as error:
            raise InputError("Telemetry must be a table of rows by channels.") from error
    table = data.rename(columns=str)
    if table.columns.has_duplicates:
        raise InputError(f"Channel {table.columns[table.columns.duplicated()][0]!r} appears twice.")
    return table


def respell(found: Iterable[str], known: Iterable[str]) -> list[str]:
    """Each name as it is known, if only its case or the spaces around it differ.

    >>> respell(["Flow ", "t", "T", "new"], ["flow", "t"])
    ['flow', 't', 'T', 'new']
    """
    found, known = list(found), list(known)
    free = {name.strip().casefold(): name for name in known if name not in found}
    return [name if name in known else free.pop(name.strip().casefold(), name) for name in found]


@dataclass(frozen=True)
class Encoder:
    """Scales and states, learned once on healthy rows.

    Attributes
    ----------
    channels : array of str
        Discrete channels first.
    states, n_states : arrays
        The states of all discrete channels end to end, and how many each channel has.
    offsets, spans : arrays
        A continuous channel is encoded as ``(value - offset) / span``.
    is_command : array of shape (n_channels,)
        Pulses that are context, and never at fault. Of a command's two states the second is sent.
        One that was never sent is a continuous 0, whose pulses to 1 are excused.
    """

    channels: NDArray[np.str_]
    states: NDArray[np.str_]
    n_states: Ints
    offsets: Floats
    spans: Floats
    is_command: Bools

    @classmethod
    def fit(
        cls,
        table: pd.DataFrame,
        unwatched: Sequence[str],
        scaling: ScalingName,
        discrete: Sequence[str],
        continuous: Sequence[str],
    ) -> "Encoder":
        """Tell discrete channels from continuous ones, except those named, and learn both."""
        discrete, continuous = (
            [name for name in respell(names, [*table, *unwatched]) if name not in unwatched]
            for names in (discrete, continuous)
        )
        if unknown := [name for name in (*discrete, *continuous) if name not in table]:
            raise InputError(f"These channels are missing or empty: {', '.join(unknown)}.")
        if both := sorted({*discrete} & {*continuous}):
            raise InputError(f"Channel {both[0]!r} cannot be both discrete and continuous.")
        states = {
            name: _known_states(table[name])
            for name in table
            if name in discrete or (name not in continuous and _looks_discrete(table[name]))
        }
        commands = _find_commands(table.drop(columns=[*discrete, *continuous]), states)
        states = {n: known for n, known in (states | commands).items() if known}
        scales = {name: _scale(table[name], scaling) for name in table if name not in states}
        offsets, spans = np.reshape(list(scales.values()), (-1, 2)).T
        return cls(
            channels=np.array([*states, *scales], dtype=str),
            states=np.array([state for known in states.values() for state in known], dtype=str),
            n_states=np.array([len(known) for known in states.values()], dtype=np.int64),
            offsets=offsets,
            spans=spans,
            is_command=np.array([name in commands for name in (*states, *scales)]),
        )

    @property
    def n_discrete(self) -> int:
        return len(self.n_states)

    @property
    def widths(self) -> Ints:
        """Columns per channel: one per state beyond two states, else one."""
        discrete = np.where(self.n_states > 2, self.n_states, 1)
        return np.concatenate([discrete, np.ones(len(self.offsets), dtype=np.int64)])

    def encode(self, table: pd.DataFrame) -> Floats:
        """Rows by columns, with NaN where a value or a whole channel is missing.

        Other channels are left out, and a command is at rest even while it is sent.
        """
        blocks = []
        for channel, name in enumerate(self.channels.tolist()):
            if name not in table or table[name].isna().all():
                blocks.append(np.full((len(table), self.widths[channel]), np.nan))
            elif channel < self.n_discrete:
                known = self._states_of(channel)
                codes, found = _factorize(table[name], known.tolist())
                position = pd.Index(known).get_indexer(found)
                vectors = _state_vectors(len(known)) * ~self.is_command[channel]
                vectors = np.where(position[:, None] < 0, _UNSEEN, vectors[position])
                blocks.append(np.where(codes[:, None] < 0, np.nan, vectors[codes]))
            else:
                k, numbers = channel - self.n_discrete, _numbers(table[name])
                if self.is_command[channel]:
                    numbers[in_pulse(numbers == 1)] = 0
                with np.errstate(over="ignore"):
                    scaled = (numbers - self.offsets[k]) / self.spans[k]
                blocks.append(scaled.clip(-_LARGEST_SCALED, _LARGEST_SCALED)[:, None])
        return np.hstack(blocks)

    def commands_sent(self, table: pd.DataFrame) -> dict[str, Bools]:
        """For each command that the table has, the rows in which it is sent."""
        sent = {}
        for channel in np.flatnonzero(self.is_command).tolist():
            if (name := str(self.channels[channel])) in table:
                active = self._states_of(channel)[1] if channel < self.n_discrete else 1
                sent[name] = self.as_read(channel, table[name]) == active
        return sent

    def decode(self, channel: int, block: Floats) -> NDArray[Any]:
        """A channel's columns in the user's units, or as the names of the nearest states."""
        if channel >= self.n_discrete:
            k = channel - self.n_discrete
            return block[:, 0] * self.spans[k] + self.offsets[k]
        known = self._states_of(channel)
        distances = np.linalg.norm(block[:, None] - _state_vectors(len(known)), axis=2)
        return np.where(np.isnan(block[:, 0]), np.array(None), known[distances.argmin(axis=1)])

    def as_read(self, channel: int, column: pd.Series) -> NDArray[Any]:
        """A recorded channel in the form that `decode` gives."""
        if channel >= self.n_discrete:
            return _numbers(column)
        codes, found = _factorize(column, self._states_of(channel).tolist())
        return np.array([*found, None], dtype=object)[codes]

    def _states_of(self, channel: int) -> NDArray[np.str_]:
        return np.split(self.states, np.cumsum(self.n_states))[channel]


def _find_commands(table: pd.DataFrame, states: dict[str, list[str]]) -> dict[str, list[str]]:
    """Each command with its states, at rest and sent; with none if it was never sent."""
    commands: dict[str, list[str]] = {}
    unsent, n_beats = [], 0
    for name in table:
        if len(known := states.get(name, [])) == 2:
            codes, found = _factorize(table[name], known)
            is_first = np.array(found)[codes[codes >= 0]] == known[0]
            is_on, order = (is_first, -1) if is_first.mean() < 0.5 else (~is_first, 1)
            if is_pulsed(is_on):
                commands[name] = known[::order]
                n_beats += keeps_a_beat(is_on)
        elif known == ["0"] or not (known or np.nansum(abs(_numbers(table[name])))):
            unsent.append(name)
    if len(commands) == n_beats and len(unsent) < FEWEST_UNSENT:
        return {}
    return commands | {name: [] for name in unsent}


def _looks_discrete(column: pd.Series) -> bool:
    """Text, booleans, or two to eight whole numbers. A constant number stays a number."""
    if pd.api.types.is_bool_dtype(column) or not pd.api.types.is_numeric_dtype(column):
        return True
    values = pd.Series(_numbers(column)).dropna().unique()
    return 2 <= len(values) <= _MOST_NUMERIC_STATES and bool(np.all(values % 1 == 0))


def _factorize(column: pd.Series, known: Sequence[str] = ()) -> tuple[Ints, list[str]]:
    """Codes (-1 where missing) and state names. 1, "1.0" and True are one, as are ON and on."""
    codes, found = pd.factorize(column)
    names = []
    for state in found:
        try:
            names.append(f"{float(state) + 0.0:.15g}")
        except (TypeError, ValueError):
            names.append(str(state).strip())
    spelling = {name.casefold(): name for name in reversed([*known, *sorted(names)])}
    return codes, [name if name in known else spelling[name.casefold()] for name in names]


def _known_states(column: pd.Series) -> list[str]:
    states = sorted(set(_factorize(column)[1]))
    if len(states) > _MOST_STATES:
        raise InputError(
            f"Channel {column.name!r} has {len(states)} states, and a discrete channel may have "
            f"{_MOST_STATES}: leave it out, or mend it if it should hold numbers."
        )
    return states


def _state_vectors(n_states: int) -> Floats:
    if n_states > 2:
        return _ONE_HOT * np.eye(n_states)
    return np.arange(n_states, dtype=float)[:, None]


def _numbers(column: pd.Series) -> Floats:
    if column.dtype.kind in "mM":
        raise InputError(f"Channel {column.name!r} holds times: make it the index, or drop it.")
    numbers = pd.to_numeric(column, errors="coerce")
    text = column[numbers.isna().to_numpy() & column.notna().to_numpy()]
    if len(text):
        raise InputError(f"Channel {column.name!r} is continuous, but holds {text.iloc[0]!r}.")
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _scale(column: pd.Series, scaling: ScalingName) -> tuple[float, float]:
    values = _numbers(column)
    values = values[~np.isnan(values)]
    if not values.size:
        raise InputError(f"Channel {column.name!r} has no finite value.")
    low, high = values.min(), values.max()
    if scaling == "none":
        return 0.0, 1.0
    if low == high:
        return low, abs(low) or 1.0
    return (low, high - low) if scaling == "minmax" else (values.mean(), values.std())
