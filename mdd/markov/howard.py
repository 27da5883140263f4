"""The one mechanism behind every measure: the mean reward of a chain, at any times."""

import numpy as np

from mdd.errors import LimitError
from mdd.markov.generator import DENSE
from mdd.markov.limits import LongRun
from mdd.markov.transient import transient


def mean_reward(
    run: LongRun,
    start: np.ndarray | None,
    reward: np.ndarray,
    times: np.ndarray,
    *,
    accumulated: bool = False,
) -> np.ndarray:
    """The solution y(t) of Howard's equations y' = Q y + r, y(0) = 0, or else its slope P(t) r.

    Without a start there is a last axis of start states, unless the result is the same for all
    because the chain has forgotten its start.
    """
    late = np.isinf(times)
    if start is None and not accumulated and _forgets(run, times):
        start = run.steady
    values = np.empty(times.shape + ((run.chain.size,) if start is None else ()))
    if late.any():
        values[late] = run.total(start, reward) if accumulated else run.rate(start, reward)
    if not late.all():
        early = times[~late]
        if start is None:
            values[~late] = transient(
                run.chain, reward, None, early, backward=True, accumulated=accumulated
            )
        else:
            values[~late] = transient(run.chain, start, reward, early, accumulated=accumulated)
    return values


def probabilities(run: LongRun, start: np.ndarray | None, times: np.ndarray) -> np.ndarray:
    """The state probabilities p(0) P(t); without a start, a row for each start state."""
    size, late = run.chain.size, np.isinf(times)
    if start is None and _forgets(run, times):
        start = run.steady
    if start is None and size > DENSE:
        raise LimitError(
            f"the probabilities from each of {size:,} start states are too many; "
            "give the chain an initial state"
        )
    starts = np.eye(size) if start is None else start
    values = np.empty(times.shape + starts.shape)
    if late.any():
        values[late] = run.probabilities_by_start() if start is None else run.probabilities(start)
    if not late.all():
        values[~late] = transient(run.chain, starts, None, times[~late])
    return np.minimum(values, 1, out=values)


def _forgets(run: LongRun, times: np.ndarray) -> bool:
    return bool(times.size and np.isinf(times).all() and run.count == 1)
