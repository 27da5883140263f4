"""Sparse state elimination without subtraction, for chains shaped like lines, trees and grids."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from mdd.jit import kernel
from mdd.markov import gth
from mdd.markov.generator import Generator
from mdd.progress import Progress

_MOST_ENTRIES = 20_000_000  # of 24 bytes each
_WIDEST = 5000
_ROWS = 256  # eliminated between two chances to interrupt
_UNDERFLOW = 1e-290


class Factors(NamedTuple):
    """A chain whose states are eliminated in `order`, by which all the rest is numbered.

    When state k goes, its neighbours are `later[starts[k]:starts[k + 1]]`.
    """

    order: np.ndarray
    starts: np.ndarray
    later: np.ndarray
    entering: np.ndarray  # the rate from each neighbour
    leaving: np.ndarray  # the probability of moving to it
    exits: np.ndarray

    def sojourn(self, start: np.ndarray) -> np.ndarray:
        """The mean time in each state until the chain leaks."""
        times = start[self.order]
        _substitute(*self[1:], times)
        return times[np.argsort(self.order)]


def stationary(chain: Generator, most_work: float) -> np.ndarray | None:
    """The steady state of an irreducible chain, or None if that takes more multiplications."""
    last = None
    for _ in range(2):
        factors = factored(chain, np.zeros(chain.size), most_work, last)
        if factors is None:
            return None
        stuck = np.flatnonzero(factors.exits[:-1] < _UNDERFLOW)
        if not len(stuck):
            digits, powers = np.ones(chain.size), np.zeros(chain.size, np.int64)
            _weigh(factors.starts, factors.later, factors.entering, factors.exits, digits, powers)
            return gth.normalized(digits, powers)[np.argsort(factors.order)]
        last = factors.order[stuck[0]]  # it outweighs all the later states, so it must go last
    raise gth.out_of_range()


def factored(
    chain: Generator, leaks: np.ndarray, most_work: float, last: int | None = None
) -> Factors | None:
    """The factors of a chain that leaks at the given rates, or None if it fills in too much."""
    size, matrix = chain.size, chain.sparse()
    if (order := _minimum_degree(matrix + matrix.T, last)) is None:
        return None
    matrix = matrix[order][:, order]
    starts = np.zeros(size + 1, np.int32)
    later = np.empty(min(_MOST_ENTRIES, size * size), np.int32)
    if not _fill(*_pattern(matrix + matrix.T), starts, later, np.full((3, size), -1)):
        return None
    if (np.diff(starts) ** 2.0).sum() > most_work:
        return None
    filled = csr_array((np.ones(starts[-1], bool), later[: starts[-1]], starts), (size, size))
    earlier = filled.T.tocsr()
    starts, later = _pattern(earlier.T.tocsr())  # now in ascending order
    entering, leaving = np.zeros((2, len(later)))
    factors = Factors(order, starts, later, entering, leaving, np.zeros(size))
    given = (*_pattern(matrix), matrix.data, *_pattern(earlier), leaks[order])
    row, cursors = np.zeros(size), starts.copy()
    with Progress("Eliminating states", size) as progress:
        for first in range(0, size, _ROWS):
            _eliminate(first, min(first + _ROWS, size), *given, *factors[1:], row, cursors)
            progress.update(first)
    return factors


def _pattern(matrix: Any) -> tuple[np.ndarray, np.ndarray]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)


def _minimum_degree(links: Any, last: int | None) -> np.ndarray | None:
    """SuperLU's order, which SciPy gives only with factors: so ask for ones that drop everything.

    States with very many neighbours would slow the search, and belong at the end anyway.
    """
    size = links.shape[0]
    lateness = (np.diff(links.indptr) > 10 * math.sqrt(size)) + 2 * (np.arange(size) == last)
    order = np.argsort(lateness, kind="stable")
    if len(usual := order[: np.count_nonzero(lateness == 0)]):
        dominant = links[usual][:, usual].sign() + diags_array(np.full(len(usual), 4.0 * size))
        dominant = dominant.tocsc()
        dominant.indptr, dominant.indices = (a.astype(np.intc) for a in _pattern(dominant))
        if _is_hopeless(dominant):
            return None
        options: Any = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
        usual[spilu(dominant, drop_tol=1, fill_factor=1, **options).perm_c] = usual.copy()
    return order


def _is_hopeless(links: Any) -> bool:
    """A wide band and many cycles mean heavy fill, and minutes in the search for an order."""
    place = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
    rows, columns = links.nonzero()
    cycles = (len(rows) - 3 * len(place)) // 2
    return min(cycles, (place[rows] - place[columns]).max()) > _WIDEST


@kernel
def _fill(
    link_starts: np.ndarray,
    links: np.ndarray,
    starts: np.ndarray,
    later: np.ndarray,
    scratch: np.ndarray,
) -> bool:
    """Lists each state's later neighbours: its own, and those of its children.

    A state's parent is the first of its later neighbours. False if `later` is too short.
    """
    seen, first_child, sibling = scratch[0], scratch[1], scratch[2]
    size, used = len(seen), 0
    for state in range(size):
        if used + size - state > len(later):
            return False
        for at in range(link_starts[state], link_starts[state + 1]):
            if links[at] > state:
                later[used], seen[links[at]] = links[at], state
                used += 1
        child = first_child[state]
        while child >= 0:
            for at in range(starts[child], starts[child + 1]):
                if later[at] != state and seen[later[at]] != state:
                    later[used], seen[later[at]] = later[at], state
                    used += 1
            child = sibling[child]
        starts[state + 1], parent = used, size
        for at in range(starts[state], used):
            parent = min(parent, later[at])
        if parent < size:
            sibling[state], first_child[parent] = first_child[parent], state
    return True


@kernel
def _eliminate(
    first: int,
    end: int,
    rate_starts: np.ndarray,
    targets: np.ndarray,
    rates: np.ndarray,
    earlier_starts: np.ndarray,
    earlier: np.ndarray,
    leaks: np.ndarray,
    starts: np.ndarray,
    later: np.ndarray,
    entering: np.ndarray,
    leaving: np.ndarray,
    exits: np.ndarray,
    row: np.ndarray,
    cursors: np.ndarray,
) -> None:
    """Reroutes each state's rates past the earlier states. Its leak becomes a probability."""
    for state in range(first, end):
        for at in range(rate_starts[state], rate_starts[state + 1]):
            row[targets[at]] = rates[at]
        leak = leaks[state]
        for place in range(earlier_starts[state], earlier_starts[state + 1]):
            gone = earlier[place]
            rate, row[gone] = row[gone], 0.0
            entering[cursors[gone]] = rate
            cursors[gone] += 1
            if rate > 0:
                leak += rate * leaks[gone]
                for at in range(starts[gone], starts[gone + 1]):
                    row[later[np.uint64(at)]] += rate * leaving[np.uint64(at)]
        row[state], total = 0.0, leak
        for at in range(starts[state], starts[state + 1]):
            total += row[later[at]]
        exits[state], total = total, max(total, _UNDERFLOW)
        leaks[state] = leak / total
        for at in range(starts[state], starts[state + 1]):
            leaving[at], row[later[at]] = row[later[at]] / total, 0.0


@kernel
def _substitute(
    starts: np.ndarray,
    later: np.ndarray,
    entering: np.ndarray,
    leaving: np.ndarray,
    exits: np.ndarray,
    values: np.ndarray,
) -> None:
    """Turns a start into sojourn times: passes it on to the last state, then works back."""
    for state in range(len(values)):
        for at in range(starts[state], starts[state + 1]):
            values[later[at]] += values[state] * leaving[at]
    for state in range(len(values) - 1, -1, -1):
        arrivals = values[state]
        for at in range(starts[state], starts[state + 1]):
            arrivals += values[later[at]] * entering[at]
        values[state] = arrivals / exits[state]


@kernel
def _weigh(
    starts: np.ndarray,
    later: np.ndarray,
    entering: np.ndarray,
    exits: np.ndarray,
    digits: np.ndarray,
    powers: np.ndarray,
) -> None:
    """Each state's probability relative to the last one's, as digits · 2^power."""
    for state in range(len(digits) - 2, -1, -1):
        power, inflow = -(2**30), 0.0
        for at in range(starts[state], starts[state + 1]):
            if digits[later[at]] * entering[at] > 0:
                power = max(power, powers[later[at]])
        for at in range(starts[state], starts[state + 1]):
            inflow += math.ldexp(digits[later[at]] * entering[at], powers[later[at]] - power)
        digits[state], shift = math.frexp(inflow / exits[state])
        powers[state] = power + shift
