"""Reads and checks what a user says about a chain: rates, states, starts, rewards and times."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from numbers import Integral
from reprlib import repr as brief
from typing import Any

import numpy as np

from mdd.errors import ModelError, unknown
from mdd.markov.generator import Generator, sum_by

_TOLERANCE = 1e-9  # of sums that people write down


class States:
    """The names of a chain's states."""

    def __init__(self, names: Iterable[Hashable], listed: bool = True) -> None:
        self.names = tuple(names)
        self.listed = listed  # false where their order is only that in which they were met

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {name: number for number, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: object) -> bool:
        try:
            return name in self._numbers
        except TypeError:
            return False

    def number(self, name: Any) -> int:
        if name not in self:
            raise unknown("state", name, self.names)
        return self._numbers[name]

    def marked(self, chosen: Any) -> np.ndarray:
        """Marks one state, several, those a function accepts, or those with a true flag."""
        if chosen in self or isinstance(chosen, str):
            chosen = [chosen]
        elif callable(chosen):
            return np.array([bool(chosen(name)) for name in self.names])
        chosen = list(chosen) if isinstance(chosen, Iterable) else [chosen]
        flags = chosen and all(isinstance(item, bool | np.bool_) for item in chosen)
        if flags and not isinstance(self.names[0], bool):
            if len(chosen) != len(self):
                raise ModelError(f"{len(chosen)} flags were given for {len(self)} states")
            return np.array(chosen)
        marks = np.zeros(len(self), bool)
        marks[[self.number(name) for name in chosen]] = True
        if len(chosen) == len(self) > 2 and marks.sum() <= 2 and set(chosen) <= {0, 1}:
            raise ModelError(f"{brief(chosen)} names states; for flags, write True and False")
        return marks


def numbers(values: Any, what: str) -> np.ndarray:
    """A fresh array of floats. Text, None and ragged lists are refused."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and not any(isinstance(x, str | None) for x in array.flat):
            return array.astype(float)
        if array.dtype.kind in "biuf":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ModelError(f"{what} must be numbers, in rows of equal length if any, not {brief(values)}")


def check_times(t: Any) -> np.ndarray:
    """Times as an array of floats, of the same shape. None, the steady state, becomes infinity.

    >>> check_times([0, 10])
    array([ 0., 10.])
    """
    if isinstance(t, list | tuple):
        t = [np.inf if each is None else each for each in t]
    times = numbers(np.inf if t is None else t, "times")
    if not (times >= 0).all():
        raise ModelError(f"a time must be zero or more, not {times[~(times >= 0)][0]:g}")
    return times


def read_rates(rates: Any, names: Any) -> tuple[Generator, States]:
    """The transitions of a matrix or a mapping, sorted, and the names of the states."""
    states = None if names is None else _read_names(names)
    if _is_mapping(rates):
        if states is None:
            states = _names_in(rates, "rates")
        size, entries = len(states), _mapping_entries(rates, states, "rates")
    else:
        size, entries = _matrix_entries(rates, "rates")
        if states is None:
            states = States(range(size))
    if size == 0:
        raise ModelError("a chain needs at least one state")
    if len(states) != size:
        raise ModelError(f"the rates are for {size} states, but {len(states)} are named")

    sources, targets, values = entries
    moves = sources != targets
    chain = checked(Generator(size, sources[moves], targets[moves], values[moves]), states)
    if not moves.all():
        own, stated = sources[~moves], values[~moves]
        exits = chain.exit_rates()[own]
        for at in np.flatnonzero((stated != 0) & ~(abs(stated + exits) <= _TOLERANCE * exits)):
            raise ModelError(
                f"the diagonal rate of state {states.names[own[at]]!r} is {stated[at]:.12g}; "
                f"it must be 0 or minus the sum of the row's other rates, {0 - exits[at]:.12g}"
            )
    return chain, states


def checked(chain: Generator, states: States) -> Generator:
    """The chain without its transitions of rate zero. Impossible rates are refused."""
    check_rates(chain, states)
    return chain if chain.rates.all() else chain.keeping(chain.rates > 0)


def check_rates(chain: Generator, states: States) -> None:
    possible = (chain.rates >= 0) & (chain.rates <= 1e300)
    if not possible.all():
        at = tuple(np.argwhere(~possible)[0])
        source, target = (states.names[ends[at[-1]]] for ends in (chain.sources, chain.targets))
        raise ModelError(
            f"the rate from state {source!r} to state {target!r} is {chain.rates[at]:g}; "
            "a rate must be zero or more, and finite (at most 1e300)"
        )


def read_start(initial: Any, states: States) -> np.ndarray | None:
    """The probabilities of a start given as a state, a vector or a mapping."""
    if initial is None:
        return None
    if initial in states or isinstance(initial, str) or not isinstance(initial, Iterable):
        initial = {states.names[states.number(initial)]: 1}
    elif isinstance(initial, tuple) and isinstance(states.names[0], tuple):
        raise unknown("state", initial, states.names)
    start = read_vector(initial, states, "the initial probabilities")
    if (start < 0).any():
        raise ModelError(f"an initial probability is {start.min():g}; none may be negative")
    if abs(start.sum() - 1) > _TOLERANCE:
        raise ModelError(f"the initial probabilities sum to {start.sum():.12g}, not 1")
    return start / start.sum()


def read_vector(values: Any, states: States, what: str) -> np.ndarray:
    """A finite number for each state, from a sequence or from a mapping that omits zeros."""
    if _is_mapping(values):
        vector = np.zeros(len(states))
        vector[[states.number(name) for name in values]] = _values_of(values, what)
    else:
        vector = numbers(values, what)
    if vector.shape != (len(states),):
        raise ModelError(
            f"{what} must be one number for each of the {len(states)} states, not {brief(values)}"
        )
    return _finite(vector, what)


def read_reward(reward: Any, chain: Generator, states: States) -> tuple[np.ndarray, np.ndarray]:
    """The reward per unit time in each state, and that with its transitions' rewards included.

    r(i) = w(i, i) + Σ q(i, j) w(i, j). A mapping's keys are states, or pairs of states.
    """
    what = "the rewards"
    if callable(reward):
        reward = [reward(name) for name in states.names]
    if _is_mapping(reward):
        pairs = {
            (key, key) if key in states or not _is_pair(key) else key: value
            for key, value in reward.items()
        }
        if len(pairs) < len(reward):
            raise ModelError("the rewards name a state twice, alone and as a pair with itself")
        sources, targets, values = _mapping_entries(pairs, states, what)
    elif hasattr(reward, "tocoo") or numbers(reward, what).ndim == 2:
        size, (sources, targets, values) = _matrix_entries(reward, what)
        if size != chain.size:
            raise ModelError(f"the rewards are for {size} states, but the chain has {chain.size}")
    else:
        vector = read_vector(reward, states, what)
        return vector, vector
    own = sources == targets
    in_state = sum_by(sources[own], _finite(values, what)[own], chain.size)
    _, paid, taken = np.intersect1d(
        _keys(sources, targets), _keys(chain.sources, chain.targets), True, return_indices=True
    )
    return in_state, in_state + sum_by(sources[paid], values[paid] * chain.rates[taken], chain.size)


Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # rows, columns and values, sorted


def _matrix_entries(matrix: Any, what: str) -> tuple[int, Entries]:
    sparse = hasattr(matrix, "tocoo")
    if not sparse:
        matrix = numbers(matrix, what)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ModelError(
            f"{what} must be a square matrix, or a mapping from (source, target) to a number; "
            f"their shape is {matrix.shape}"
        )
    if sparse:
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        matrix = matrix.tocoo()
        rows, columns, values = matrix.row, matrix.col, numbers(matrix.data, what)
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    return matrix.shape[0], (rows.astype(np.int32), columns.astype(np.int32), values)


def _mapping_entries(mapping: Mapping, states: States, what: str) -> Entries:
    ends = [states.number(name) for name in _ends(mapping, what)]
    rows, columns = np.array(ends, np.int32).reshape(-1, 2).T
    order = np.lexsort((columns, rows))
    return rows[order], columns[order], _values_of(mapping, what)[order]


def _values_of(mapping: Mapping, what: str) -> np.ndarray:
    values = numbers(list(mapping.values()), what)
    if values.ndim != 1:
        raise ModelError(f"{what} must be one number for each key, not {brief(mapping)}")
    return values


def _ends(mapping: Mapping, what: str) -> Iterable[Hashable]:
    for key in mapping:
        if not _is_pair(key):
            raise ModelError(f"a key of {what} must be a pair (source, target), not {key!r}")
        yield from key


def _names_in(mapping: Mapping, what: str) -> States:
    """Whole numbers in ascending order; other names in the order of their first mention."""
    names: list[Any] = list(dict.fromkeys(_ends(mapping, what)))
    numbered = all(isinstance(name, Integral) for name in names)
    return States(sorted(names) if numbered else names, listed=numbered)


def _read_names(names: Any) -> States:
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise ModelError(f"states must be a list of names, not {brief(names)}")
    states = States(names.tolist() if isinstance(names, np.ndarray) else names)
    try:
        counts = Counter(states.names)
    except TypeError:
        raise ModelError("a state's name must be hashable: text, a number or a tuple") from None
    if len(counts) < len(states):
        raise ModelError(f"two states are named {counts.most_common(1)[0][0]!r}")
    return states


def _finite(values: np.ndarray, what: str) -> np.ndarray:
    if not np.isfinite(values).all():
        raise ModelError(f"{what} must be finite, not {values[~np.isfinite(values)][0]:g}")
    return values


def _keys(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows.astype(np.int64) << 32 | columns


def _is_pair(key: object) -> bool:
    return isinstance(key, tuple) and len(key) == 2


def _is_mapping(value: object) -> bool:
    return isinstance(value, Mapping) and not hasattr(value, "tocoo")  # SciPy's DOK is both
