"""The machines for votes and runs.

Both watch conditions 0, 1, …, each stronger than the one before, with a falling k for each. An
input of class c meets the conditions below c.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from mdd.compiler.circuit import Machine
from mdd.engine.graph import Graph
from mdd.engine.limits import NodeLimit
from mdd.engine.unfold import OPEN, unfold


def _meets(conditions: int) -> np.ndarray:
    """Whether each class meets each condition, shaped (conditions, classes, 1)."""
    return np.less.outer(np.arange(conditions), np.arange(conditions + 1))[:, :, None]


def _columns(states: np.ndarray) -> np.ndarray:
    """States as (width, 1, n), since NumPy is fast along a long last axis."""
    return np.ascontiguousarray(states.T)[:, None, :]


def vote_machine(n: int, ks: Sequence[int], limit: NodeLimit) -> Machine:
    """Whether, for some condition c, at least `ks[c]` of n inputs meet it.

    The state is how many each condition still needs. A condition is dropped, so that equal states
    merge, once it cannot be met or a weaker one needs no more.
    """
    meets = _meets(len(ks)).astype(np.int32)
    dropped = np.int32(n + 2)

    def step(layer: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        needs = _columns(states) - meets
        following = np.empty((*needs.shape[1:], len(ks)), np.int32)
        least = np.full(needs.shape[1:], n - layer, np.int32)
        for condition, need in enumerate(needs):
            following[:, :, condition] = np.maximum(need, (need >= least) * dropped)
            np.minimum(least, need, out=least)
        return following, (least == 0) - ((least > 0) & (least < n - layer)).view(np.int8)

    @cache
    def graph() -> Graph:
        return unfold([len(ks) + 1] * n, np.array([ks], np.int32), step, limit)

    return Machine([len(ks) + 1] * n, lambda order: graph(), flexible=True)


def run_machine(n: int, ks: Sequence[int], circular: bool, limit: NodeLimit) -> Machine:
    """Whether, for every condition c, `ks[c]` consecutive inputs meet it.

    The state is the length of each current run, which stays at k once it gets there. In a circle
    it also has the length of the first run, which the last one joins.
    """
    meets, wanted, width = _meets(len(ks)), np.array(ks, np.int32)[:, None, None], len(ks)

    def step(layer: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        before, first = np.split(_columns(states), [width])
        runs = np.where(before == wanted, wanted, (before + 1) * meets)
        done, left = runs == wanted, n - 1 - layer
        reach = runs + left
        if circular:
            first = np.where(~meets & (before == layer), layer, first) * ~done
            reach, runs = reach + first, np.concatenate([runs, first])
        possible = (reach >= wanted).all(axis=0)
        verdicts = np.where(possible & (left > 0) & ~done.all(axis=0), OPEN, possible)
        return np.moveaxis(runs, 0, -1), verdicts

    @cache
    def graph() -> Graph:
        start = np.zeros((1, width * (1 + circular)), np.int32)
        return unfold([width + 1] * n, start, step, limit)

    return Machine([width + 1] * n, lambda order: graph())
