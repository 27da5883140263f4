"""Multilevel aggregation, for large chains that fill in when states are eliminated.

Gauss-Seidel sweeps settle the ratios among states that exchange much probability. Such states are
merged, and the smaller chain, solved in the same way, settles the ratios among the groups. So slow
transitions converge as fast as quick ones. The steady state needs no subtraction.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from mdd.markov import gth
from mdd.markov import multilevel_kernels as kernels
from mdd.markov.generator import Generator
from mdd.progress import Progress

_COARSEST = 100
_TOLERANCE = 2e-13  # of the relative change of every probability in one cycle
_MOST_CYCLES = 400
_MEMORY = 12  # cycles that an extrapolation draws on
_TOTAL, _FLOOR = 2.0**400, 2.0**-700  # weights span more than probabilities can


class _Links(NamedTuple):
    """Transitions listed by target."""

    starts: np.ndarray
    origins: np.ndarray

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def chain(self, rates: np.ndarray) -> Generator:
        targets = np.repeat(np.arange(self.size), np.diff(self.starts))
        return Generator(self.size, self.origins.astype(int), targets, rates)


class _Merger:
    """Groups of states, and the links between the groups."""

    def __init__(self, links: _Links, rates: np.ndarray, weights: np.ndarray) -> None:
        self.fine = links
        self.groups = np.full(links.size, -1)
        count = kernels.pair(*links, rates, weights, np.argsort(-weights), self.groups)
        starts, origins = np.zeros(count + 1, np.int64), np.empty_like(links.origins)
        self._places = np.empty_like(links.origins)
        members, latest = np.argsort(self.groups), np.full(count, -1)
        used = kernels.merge(*links, self.groups, members, latest, starts, origins, self._places)
        self.coarse = _Links(starts, origins[:used].copy())

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.groups, values)

    def rates(self, rates: np.ndarray, shares: np.ndarray) -> np.ndarray:
        merged = np.zeros(len(self.coarse.origins) + 1)
        kernels.gather(self.fine.origins, rates, shares, self._places, merged)
        return merged[1:]


def stationary(chain: Generator) -> np.ndarray | None:
    """The steady state of an irreducible chain, or None if the cycles do not converge."""
    links, rates = _by_target(chain)
    rates /= rates.max()
    exits = np.bincount(links.origins, rates)
    weights = grouped_at = np.full(chain.size, _TOTAL / chain.size)
    mergers: list[_Merger] = []
    history = _Extrapolation(chain.size)
    with Progress("Steady state") as progress:
        for _ in range(_MOST_CYCLES):
            if abs(np.log(weights) - np.log(grouped_at)).max() > 1:  # the main flows have changed
                mergers, grouped_at, history = [], weights, _Extrapolation(chain.size)
            better = _cycle(links, rates, exits, weights, mergers, 0)
            change = np.log(np.clip(better, weights * 1e-100, weights * 1e100) / weights)
            error = abs(change[better > _FLOOR * 2**30]).max()
            if error < _TOLERANCE:
                return better / better.sum()
            weights = _scaled(better * np.exp(history.correction(change))) if error < 1 else better
            progress.update(note=f"change {error:.0e}")
    return None


def _cycle(
    links: _Links,
    rates: np.ndarray,
    exits: np.ndarray,
    weights: np.ndarray,
    mergers: list[_Merger],
    depth: int,
) -> np.ndarray:
    """Better weights. Groups that are still missing from `mergers` are formed on the way."""
    if links.size <= _COARSEST:
        return _scaled(gth.stationary(links.chain(rates).dense()))
    weights = _relaxed(links, rates, exits, weights.copy())
    if depth == len(mergers):
        mergers.append(_Merger(links, rates, weights))
    merger = mergers[depth]
    totals = merger.sums(weights)
    shares = weights / totals[merger.groups]
    if len(totals) > 1:
        merged = np.maximum(merger.rates(rates, shares), 1e-150)
        merged_exits = np.bincount(merger.coarse.origins, merged)
        totals = _cycle(merger.coarse, merged, merged_exits, totals, mergers, depth + 1)
    return _relaxed(links, rates, exits, shares * totals[merger.groups])


def _relaxed(
    links: _Links, rates: np.ndarray, exits: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    for backward in (False, True):
        kernels.relax(*links, rates, exits, np.zeros(links.size), weights, backward)
    return _scaled(weights)


def _scaled(weights: np.ndarray) -> np.ndarray:
    return np.maximum(weights * (_TOTAL / weights.sum()), _FLOOR)


class _Extrapolation:
    """Anderson's acceleration of a fixed-point iteration."""

    def __init__(self, size: int) -> None:
        self._changes, self._moves = np.empty((2, _MEMORY, size))
        self._count = 0
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def correction(self, change: np.ndarray) -> np.ndarray:
        """What to add to the result of a step that made this change."""
        correction = np.zeros_like(change)
        if self._last is not None:
            last_change, last_correction = self._last
            scale = np.linalg.norm(change - last_change) or 1.0
            self._changes[self._count % _MEMORY] = (change - last_change) / scale
            self._moves[self._count % _MEMORY] = (change + last_correction) / scale
            self._count += 1
            changes, moves = self._changes[: self._count], self._moves[: self._count]
            mix = np.linalg.lstsq(changes @ changes.T, changes @ change, rcond=1e-12)[0]
            correction = np.clip(-mix @ moves, -1, 1)
        self._last = change, correction
        return correction


class _Level(NamedTuple):
    merger: _Merger
    flows: np.ndarray
    supply: np.ndarray
    throughput: np.ndarray


class Cycles:
    """Sojourn times from any start, given the times `known` from one start that reaches all states.

    The unknowns are the ratios to the known times, found by GMRES with the cycle as preconditioner.
    """

    def __init__(self, chain: Generator, start: np.ndarray, known: np.ndarray) -> None:
        self._known = known
        self._levels: list[_Level] = []
        links, rates = _by_target(chain)
        flows, supply = rates * known[links.origins], start
        while not self._levels or links.size > _COARSEST:
            ones = np.ones(links.size)
            inflows = links.chain(flows).transposed().exit_rates()
            merger = _Merger(links, flows, ones)
            self._levels.append(_Level(merger, flows, supply, supply + inflows))
            links, flows, supply = merger.coarse, merger.rates(flows, ones), merger.sums(supply)
        self._inverse = gth.inverse(links.chain(flows).dense().T, supply)

    def sojourn(self, start: np.ndarray) -> np.ndarray | None:
        """None if the iteration does not converge."""
        size = len(start)
        system = LinearOperator((size, size), lambda e: self._cycle(self._apply(0, e)), dtype=float)
        ratios, failed = gmres(system, self._cycle(start), rtol=1e-12, restart=40, maxiter=5)
        return None if failed else ratios * self._known

    def _apply(self, depth: int, ratios: np.ndarray) -> np.ndarray:
        level, result = self._levels[depth], np.empty(len(ratios))
        kernels.imbalance(*level.merger.fine, level.flows, level.supply, ratios, result)
        return result

    def _cycle(self, supply: np.ndarray, depth: int = 0) -> np.ndarray:
        if depth == len(self._levels):
            return self._inverse @ supply
        merger, flows, _, throughput = self._levels[depth]
        ratios = np.zeros(len(supply))
        kernels.relax(*merger.fine, flows, throughput, supply, ratios, False)
        missing = merger.sums(supply - self._apply(depth, ratios))
        ratios += self._cycle(missing, depth + 1)[merger.groups]
        kernels.relax(*merger.fine, flows, throughput, supply, ratios, True)
        return ratios


def _by_target(chain: Generator) -> tuple[_Links, np.ndarray]:
    matrix = chain.transposed().sparse()
    return _Links(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)), matrix.data
