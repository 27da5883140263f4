"""How a chain's probabilities change with its rates: derivatives, and many samples at once."""

from typing import Any

import numpy as np

from mdd.errors import LimitError, ModelError
from mdd.markov import gth, squaring
from mdd.markov.chain import MarkovChain
from mdd.markov.generator import DENSE, SMALL, Generator
from mdd.markov.inputs import check_rates, check_times, numbers
from mdd.markov.limits import LongRun, sojourn

_BATCH = 2**18  # matrix entries worked on at once


def rate_gradient(chain: MarkovChain, weights: Any) -> np.ndarray:
    """The derivative of the limit of Σ p(i) w(i) by each of `chain.rates`, for each row w.

    By a rate from i to j in a closed class it is p(i) (h(j) − h(i)), where h solves Poisson's
    equation −Q h = w − p·w. From a transient state it is x(i) (v(j) − v(i)), where x is the mean
    time spent in a state and v the limit from it.

    >>> rate_gradient(MarkovChain([[0, 3], [1, 0]]), [1, 0])
    array([-0.0625,  0.1875])
    """
    weights = numbers(weights, "weights")
    if weights.shape[-1:] != (chain.size,):
        raise ModelError(f"give a weight for each of {chain.size} states, not {weights.shape}")
    if chain.size > DENSE:
        raise LimitError(
            f"derivatives by rates need a chain of at most {DENSE:,} states, not {chain.size:,}; "
            "split it into independent components"
        )
    run = chain._long_run()
    start = _start(chain, run)
    rows, limit = weights.reshape(-1, chain.size), run.probabilities(start)
    gradient = np.zeros((len(rows), len(chain.rates)))
    for label in np.unique(run.classes[chain.sources]):
        members = run.classes == label
        if label >= 0:
            slopes, share = _bias_differences(run, members, rows), limit
        elif run.count > 1:
            slopes, share = _limit_differences(run, rows), sojourn(run.chain, members, start)
        else:
            continue
        leaving = members[chain.sources]
        gradient[:, leaving] = share[chain.sources[leaving]] * slopes
    return gradient.reshape(*weights.shape[:-1], -1)


def probabilities_for_rates(chain: MarkovChain, values: Any, t: Any = None) -> np.ndarray:
    """A row of state probabilities, at one time or in the limit, for each row of rates.

    >>> probabilities_for_rates(MarkovChain([[0, 3], [1, 0]]), [[1, 1], [9, 1]])
    array([[0.5, 0.5],
           [0.1, 0.9]])
    """
    values, time = numbers(values, "rates"), check_times(t)
    if values.shape[1:] != chain.rates.shape or time.ndim:
        raise ModelError(f"give one time, and rows of {len(chain.rates)} rates")
    check_rates(chain._generator._replace(rates=values), chain._states)
    result = np.empty((len(values), chain.size))
    if chain.size >= SMALL:
        for row, rates in zip(result, values, strict=True):
            sample = chain.with_rates(rates)
            start = _start(sample, sample._long_run() if np.isinf(time) else None)
            row[:] = sample.starting_from(start).probabilities(time)
        return result
    batch = _BATCH // chain.size**2
    for first in range(0, len(values), batch):
        samples = chain._generator._replace(rates=values[first : first + batch])
        if np.isinf(time):
            result[first : first + batch] = _limits(chain, samples)
        else:
            matrices = squaring.transition_matrix(samples.dense(), float(time))
            result[first : first + batch] = _start(chain, None) @ matrices
    return result


def _limits(chain: MarkovChain, samples: Generator) -> np.ndarray:
    """Samples are solved together when the same rates are zero in them."""
    limits = np.empty((*samples.samples, chain.size))
    present, waiting = samples.rates > 0, np.ones(samples.samples, bool)
    while waiting.any():
        shape = present[waiting.argmax()]
        alike = (present == shape).all(axis=1)
        run = LongRun(samples._replace(rates=samples.rates[alike]).keeping(shape))
        limits[alike] = run.probabilities(_start(chain, run))
        waiting &= ~alike
    return limits


def _start(chain: MarkovChain, run: LongRun | None) -> np.ndarray:
    """The chain's start, or any start if only the long run is asked and does not depend on it."""
    if chain.initial is not None:
        return chain.initial
    if run is None or run.count > 1:
        raise ModelError("the result depends on where the chain starts; give it an initial state")
    return np.eye(1, chain.size)[0]


def _bias_differences(run: LongRun, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """h(j) − h(i) for the transitions of one closed class."""
    steady, rows = run.steady[members], rows[:, members]
    order = np.argsort(-steady, kind="stable")
    rows = rows - rows[:, order[:1]]  # so that w − p·w is exact where nearly all probability lies
    excess = rows - (rows @ steady)[:, None]
    return _differences(run.chain.within(members), order, np.zeros((len(rows), 1)), excess)


def _limit_differences(run: LongRun, rows: np.ndarray) -> np.ndarray:
    """v(j) − v(i) for the transitions out of transient states."""
    order = np.argsort(run.transient, kind="stable")
    gains = run.by_class(run.steady * rows)[:, run.classes[~run.transient]]
    return _differences(run.chain.stopped_outside(run.transient), order, gains, 0 * rows)


def _differences(
    chain: Generator, order: np.ndarray, given: np.ndarray, rewards: np.ndarray
) -> np.ndarray:
    """y(j) − y(i) for each transition, where −Q y = r and y is given on the first states in order.

    Elimination leaves y(k) = c(k) + Σ p(k, j) y(j). Substituting differences rather than values
    keeps the small differences within a group of states whose values are all huge.
    """
    keep, place = given.shape[1], np.argsort(order)
    matrix, rewards = chain.dense()[np.ix_(order, order)], rewards[:, order]
    exits = gth.eliminate(matrix, keep)
    for k in range(chain.size - 1, keep - 1, -1):
        rewards[:, k] /= exits[k]
        rewards[:, :k] += rewards[:, k, None] * matrix[:k, k]
    result = np.empty((len(rewards), len(chain.rates)))
    gaps = np.zeros_like(matrix)
    for row, known, earned in zip(result, given, rewards, strict=True):
        gaps[:keep, :keep] = known[:, None] - known
        for k in range(keep, chain.size):
            gaps[k, :k] = earned[k] + matrix[k, :k] @ gaps[:k, :k]
            gaps[:k, k] = -gaps[k, :k]
        row[:] = gaps[place[chain.targets], place[chain.sources]]
    return result
