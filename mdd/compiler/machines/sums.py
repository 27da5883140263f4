"""The machine for sums. Its state is the demand that is still to be met."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mdd.compiler.circuit import Machine
from mdd.engine.graph import Graph
from mdd.engine.limits import NodeLimit
from mdd.engine.unfold import OPEN, unfold

_MOST_LISTED = 1 << 21


def sum_machine(steps: Sequence[Sequence[int]], needs: Sequence[int], limit: NodeLimit) -> Machine:
    """For each need, whether the inputs' steps add up to it. Each row of steps ascends from 0."""

    @lru_cache(maxsize=1)
    def graph(order: tuple[int, ...]) -> Graph:
        rows = [np.array(steps[index], np.int64) for index in order]
        most = np.cumsum([0] + [row[-1] for row in reversed(rows)])[::-1]
        totals = _sparse_totals(rows)

        def step(layer: int, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            left = wanted[:, 0] - rows[layer][:, None]
            verdicts = np.where(left <= 0, np.int8(1), (left > most[layer + 1]) + np.int8(OPEN))
            if (listed := totals.get(layer + 1)) is not None:
                left = listed.take(np.searchsorted(listed, left), mode="clip")
            return left, verdicts

        return unfold(list(map(len, rows)), np.array(needs, np.int64)[:, None], step, limit)

    return Machine(list(map(len, steps)), graph, flexible=True)


def _sparse_totals(rows: list[np.ndarray]) -> dict[int, np.ndarray]:
    """The totals that the layers from each one down can give, as long as these are few.

    A demand between two such totals is as good as the higher one. Merging them at once keeps n
    unrelated levels at about 2^(n/2) states rather than 2^n.
    """
    totals, found = np.zeros(1, np.int64), {}
    for layer in reversed(range(len(rows))):
        if len(totals) * len(rows[layer]) > _MOST_LISTED:
            break
        totals = np.sort((rows[layer][:, None] + totals).ravel(), kind="stable")
        totals = totals[np.diff(totals, prepend=-1) > 0]
        if len(totals) > 256 and 4 * len(totals) > totals[-1]:
            break
        found[layer] = totals
    return found
