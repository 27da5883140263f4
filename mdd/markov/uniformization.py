"""Sparse transients by uniformization: exact and free of subtraction, but a step for each jump."""

import math

import numpy as np
from scipy.sparse import diags_array
from scipy.special import gammaln, pdtrc

from mdd.markov.generator import Generator
from mdd.progress import Progress

_BLOCK = 32  # steps weighed at once
_TOLERANCE = 1e-13


def propagate(
    chain: Generator,
    vector: np.ndarray,
    reward: np.ndarray | None,
    times: np.ndarray,
    *,
    backward: bool,
    accumulated: bool,
) -> np.ndarray:
    """v P(t) = Σ Poisson(k; Λt) v Jᵏ with J = I + Q / Λ, or P(t) v, or the integral of either.

    The result is weighed by the reward, if there is one. The series ends when the rest could not
    change even the smallest result.
    """
    exits = chain.exit_rates()
    pace = exits.max()
    jumps = (chain if backward else chain.transposed()).sparse() / pace
    jumps += diags_array((pace - exits) / pace)
    means = times * pace
    largest = abs(vector if reward is None else reward).max() * (times if accumulated else 1)
    result = np.zeros((len(times), chain.size if reward is None else 1))
    block = np.empty((_BLOCK, result.shape[1]))
    pending = np.ones(len(times), bool)
    with Progress("Markov chain", means.max()) as progress:
        steps = np.arange(_BLOCK)
        while pending.any():
            for row in block:
                row[:] = vector if reward is None else vector @ reward
                vector = jumps @ vector
            due = means[pending, None]
            weights = pdtrc(steps, due) / pace if accumulated else _poisson(steps, due)
            if weights.any():
                result[pending] += weights @ block
            rest = pdtrc(steps[-1], means) * largest
            ending = pending & (steps[-1] > means)
            pending[ending] = rest[ending] > _TOLERANCE * abs(result[ending]).min(axis=1)
            steps += _BLOCK
            progress.update(steps[0])
    return result if reward is None else result[:, 0]


def _poisson(counts: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Poisson probabilities, in a form whose large terms cancel before they are rounded."""
    with np.errstate(all="ignore"):
        if counts[0] == 0:
            return np.exp(-means - gammaln(counts + 1)) * means**counts
        k = counts.astype(float)
        stirling = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k**2) / k**2) / k**2) / k
        deviance = k * np.log1p((k - means) / means) - (k - means)
        return np.exp(-stirling - deviance) / np.sqrt(2 * math.pi * k)
