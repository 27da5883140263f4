"""Smallest states, and states in words.

A state is smaller than another if fewer components are below their best level; among those, if
they have taken fewer steps down in all.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mdd.engine import paths
from mdd.engine.diagram import Diagram, anatomy
from mdd.verify.evaluation import State

Scales: TypeAlias = Mapping[str, Sequence[Any]]  # each component's levels, ascending

_MOST_NAMED = 12


def smallest(
    diagram: Diagram, value: int, scales: Scales, among: Collection[str] | None = None
) -> State | None:
    """The smallest state in which a 0/1 diagram has the value, with only `among` below their best.

    It is the cheapest path when leaving the best level costs more than all steps together.
    """
    graph, variables, _ = anatomy(diagram)
    leaving = float(graph.sizes.sum())
    costs = []
    for name, size in zip(variables.names, variables.sizes, strict=True):
        price = leaving if among is None or name in among else math.inf
        costs.append(np.append(price + np.arange(size - 1, 0, -1), 0))
    cost, path = next(paths.cheapest(graph, value, costs), (math.inf, {}))
    if cost == math.inf:
        return None
    chosen = {variables.names[i]: variables.levels[i][state] for i, state in path.items()}
    return {name: chosen.get(name, levels[-1]) for name, levels in scales.items()}


def size_of(state: State, scales: Scales) -> tuple[int, int]:
    """What `smallest` minimises."""
    steps = [scales[name][::-1].index(level) for name, level in degraded(state, scales).items()]
    return len(steps), sum(steps)


def degraded(state: State, scales: Scales) -> State:
    """The components of a state that are below their best level."""
    return {name: level for name, level in state.items() if level != scales[name][-1]}


def in_words(state: State, scales: Scales) -> str:
    """A state as a phrase, such as "with 'a' at 0 and the rest at their best"."""
    lowered = degraded(state, scales)
    if not lowered:
        return "with every component at its best"
    items = [f"{name!r} at {level}" for name, level in lowered.items()]
    if len(items) > _MOST_NAMED:
        items[_MOST_NAMED:] = [f"{len(items) - _MOST_NAMED:,} more below their best"]
    if len(lowered) < len(state):
        items.append("the rest at their best")
    *first, last = items
    return f"with {', '.join(first)} and {last}" if first else f"with {last}"
