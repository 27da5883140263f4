"""Sparse transients of stiff chains by the shift-and-invert Arnoldi method.

Z = (I − γQ)⁻¹ moves a distribution on by an exponential time of mean γ. A few dozen of its powers
span the solution at times near 15 γ, however fast the chain's quickest transitions are.
"""

import math
from collections.abc import Iterator

import numpy as np

from mdd.markov import limits, multilevel, sparse_gth
from mdd.markov.generator import Generator
from mdd.progress import Progress

SPAN = 10  # the greatest ratio of two times that share a basis

_MOST_VECTORS = 70
_RELATIVE, _ABSOLUTE = 1e-10, 1e-12
_SETTLED = 3  # successive approximations that must agree
_PATIENCE = 10**7  # transitions × vectors spent on small results, once the large have converged
_TINY = 1e-305

_DEGREE, _SQUARINGS = 8, 9  # of the Padé approximant, which vanishes at minus infinity


def _pade_roots(degree: int, other: int) -> np.ndarray:
    powers = range(degree, -1, -1)
    return np.roots([math.comb(degree, k) / math.perm(degree + other, k) for k in powers])


_ZEROS, _POLES = _pade_roots(_DEGREE - 1, _DEGREE), -_pade_roots(_DEGREE, _DEGREE - 1)


def propagate(
    chain: Generator,
    start: np.ndarray,
    reward: np.ndarray | None,
    times: np.ndarray,
    *,
    accumulated: bool,
) -> tuple[np.ndarray | None, bool]:
    """p(0) P(t) or its integral, weighed by the reward if there is one; None if nothing converges.

    The flag tells whether every result has a small relative error, not only a small absolute one.
    """
    problem = _Problem(chain, start, reward, times, accumulated)
    checked = np.unique(np.quantile(times, [0, 0.5, 1], method="nearest"))
    rough = None
    with Progress("Markov chain") as progress, np.errstate(all="ignore"):
        # Z is nearly symmetric when states are scaled by the root of their probability. Scaling by
        # the probability itself resolves the rarest states, once the chain has nearly settled.
        for scale in (np.sqrt(problem.typical), problem.typical):
            recent: list[np.ndarray] = []
            patience = 20 + _PATIENCE // len(chain.rates)
            for basis, hessenberg in problem.arnoldi(scale):
                patience -= rough is not None
                if patience < 0:
                    break
                values = problem.solution(scale, basis, hessenberg, checked)
                recent = [*recent[-_SETTLED:], values]
                change = np.ptp(recent, axis=0)
                progress.update(note=f"{len(basis)} vectors")
                if len(recent) <= _SETTLED or not problem.conserves(values, checked):
                    continue
                precise = (change <= _RELATIVE * values + _TINY).all()
                if precise or (rough is None and problem.is_close(change, checked)):
                    rough = problem.result(problem.solution(scale, basis, hessenberg, times))
                if precise:
                    return rough, True
    return rough, False


class _Problem:
    """One chain, start and reward, at times of one order of magnitude.

    The basis covers only states that can be left. An absorbing state gets the integral of its
    inflow, so it cannot drown what little probability may remain outside it.
    """

    def __init__(
        self,
        chain: Generator,
        start: np.ndarray,
        reward: np.ndarray | None,
        times: np.ndarray,
        accumulated: bool,
    ) -> None:
        self.start, self.accumulated = start, accumulated
        self.shift = math.sqrt(times.min()) * math.sqrt(times.max()) / 15
        self.moving = chain.exit_rates() > 0
        absorbing = chain.keeping(~self.moving[chain.targets])
        self.absorb = absorbing.transposed().sparse()[:, self.moving]
        self.parts = None
        if reward is not None:  # gains and losses converge each on its own; the rest is a check
            self.parts = np.stack([reward.clip(0), (-reward).clip(0), reward * 0 + 1], axis=1)

        # v Z is the sojourn from v / γ in the chain that also leaks everywhere at the rate 1 / γ.
        inner, supply = chain.within(self.moving), start[self.moving] / self.shift
        leaks = absorbing.exit_rates()[self.moving] + 1 / self.shift
        self.solver: sparse_gth.Factors | multilevel.Cycles
        if limits.is_thin(inner) and (factors := sparse_gth.factored(inner, leaks, limits.QUICK)):
            self.solver, self.first = factors, factors.sojourn(supply)
        else:
            self.first = limits.until_leak(inner, leaks, supply)
            self.solver = multilevel.Cycles(inner, supply, np.maximum(self.first, _TINY))
        self.typical = np.maximum(self.first, _TINY)

    def arnoldi(self, scale: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Ever larger orthonormal bases of the scaled p(0) Z, p(0) Z², …, and Z in each."""
        basis = np.empty((_MOST_VECTORS + 1, len(scale)))
        basis[0] = self.first / scale / np.linalg.norm(self.first / scale)
        hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
        for count in range(1, _MOST_VECTORS + 1):
            moved = self.solver.sojourn(basis[count - 1] * scale / self.shift)
            if moved is None or not np.isfinite(vector := moved / scale).all():
                return
            for _ in range(2):  # twice is enough to keep the basis orthogonal
                overlap = basis[:count] @ vector
                vector -= overlap @ basis[:count]
                hessenberg[:count, count - 1] += overlap
            hessenberg[count, count - 1] = rest = np.linalg.norm(vector)
            basis[count] = vector / (rest or 1)
            yield basis[:count], hessenberg[:count, :count]

    def solution(
        self, scale: np.ndarray, basis: np.ndarray, hessenberg: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """A row for each time, of all states or of the parts of the reward."""
        weight = scale * np.linalg.norm(self.first / scale)
        rows = []
        for time in times:
            integrals = _integrals(hessenberg, time / self.shift)
            now, then = integrals[int(self.accumulated) :][:2] @ basis * weight
            row = self.start + self.absorb @ then * time
            row[self.moving] = now
            rows.append((row if self.parts is None else row @ self.parts) * self._total(time))
        return np.array(rows)

    def conserves(self, values: np.ndarray, times: np.ndarray) -> bool:
        totals = values.sum(axis=1) if self.parts is None else values[:, -1]
        return bool((abs(totals / self._total(times) - 1) < 10 * _RELATIVE).all())

    def is_close(self, change: np.ndarray, times: np.ndarray) -> bool:
        largest = 1 if self.parts is None else self.parts.max(axis=0)
        return bool((change <= _ABSOLUTE * largest * self._total(times[:, None])).all())

    def result(self, values: np.ndarray) -> np.ndarray:
        values = np.maximum(values, 0)
        return values if self.parts is None else values[:, 0] - values[:, 1]

    def _total(self, times: np.ndarray) -> np.ndarray | float:
        return times if self.accumulated else 1.0


def _integrals(hessenberg: np.ndarray, span: float) -> np.ndarray:
    """y(1) and its first two integrals, where H y' = span (H − I) y and H y(0) = e₁.

    H is nearly singular for a stiff chain, and its eigenvectors are nearly parallel for a chain
    with drift. A Padé approximant in product form needs neither the inverse nor the eigenvectors.
    Two more unknowns, a constant and a ramp, drive the integrals.
    """
    size = len(hessenberg)
    mass, slope = np.eye(size + 2), np.zeros((size + 2, size + 2))
    mass[:size, :size], slope[:size, :size] = hessenberg, span * (hessenberg - np.eye(size))
    slope[0, size] = slope[size, size + 1] = 1
    slope /= 2**_SQUARINGS
    try:
        step = np.linalg.inv(mass - slope / _POLES[-1])
        for zero, pole in zip(_ZEROS, _POLES, strict=False):
            step = np.linalg.solve(mass - slope / pole, (mass - slope / zero) @ step)
    except np.linalg.LinAlgError:
        return np.full((3, size), np.nan)
    rest = np.linalg.matrix_power(step.real @ mass, 2**_SQUARINGS - 1)
    return (rest @ step.real[:, [0, size, size + 1]])[:size].T
