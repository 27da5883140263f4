"""Counting and listing the paths of a graph, in integers of any size."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from mdd.engine.graph import Graph

Path: TypeAlias = dict[int, int]  # the state of each layer that a path tests


def fold(graph: Graph, leaves: np.ndarray, combine: Callable[[int, Any], Any]) -> np.ndarray:
    """The value of each root, where `combine(layer, children's values)` gives a layer's values.

    A value is dropped after its last use, since integers can be as long as the graph is deep.
    """
    values = np.zeros(graph.terminals + graph.node_count, leaves.dtype)
    values[: graph.terminals] = leaves
    last_use = np.full(len(values), len(graph.sizes), np.int32)
    layers = np.arange(len(graph.sizes), dtype=np.int32)
    np.minimum.at(
        last_use, graph.edges, np.repeat(layers[::-1], (graph.widths * graph.sizes)[::-1])
    )
    last_use[graph.roots] = -1
    for layer in graph.upward():
        children = graph.children(layer)
        values[graph.nodes(layer)] = combine(layer, values[children])
        values[children[last_use[children] == layer]] = 0
    return values[graph.roots]


def space(graph: Graph) -> int:
    """The number of all assignments."""
    sizes, repeats = np.unique(graph.sizes, return_counts=True)
    return math.prod(int(size) ** int(times) for size, times in zip(sizes, repeats, strict=True))


def count(graph: Graph, wanted: Sequence[bool]) -> np.ndarray:
    """For each root, the number of assignments of all variables that end in a wanted terminal."""
    leaves = np.array(wanted, object) * space(graph)
    return fold(graph, leaves, lambda layer, below: below.sum(axis=1) // int(graph.sizes[layer]))


def visits(graph: Graph) -> np.ndarray:
    """For each node, the number of assignments whose path from the first root passes it."""
    counts = np.zeros(graph.terminals + graph.node_count, object)
    counts[graph.root] = space(graph)
    for layer in graph.downward():
        shares = counts[graph.nodes(layer)] // int(graph.sizes[layer])
        np.add.at(counts, graph.children(layer), shares[:, None])
    return counts


def cheapest(
    graph: Graph, goal: int, costs: Sequence[Any] | None = None, root: int | None = None
) -> Iterator[tuple[float, Path]]:
    """The paths from a root to the node `goal`, lazily, with their costs, cheapest first.

    `costs[layer][state]` is paid where a path tests a layer, and may be infinite.
    """
    rest = np.full(graph.terminals + graph.node_count, np.nan)  # NaN: the goal is out of reach
    rest[goal] = 0
    prices = [np.zeros(size) for size in graph.sizes] if costs is None else costs
    for layer in graph.upward():
        rest[graph.nodes(layer)] = np.fmin.reduce(rest[graph.children(layer)] + prices[layer], 1)
        rest[goal] = 0
    layer_of, age = graph.node_layers(), itertools.count(0, -1)
    start = graph.root if root is None else root
    waiting: list[tuple[float, int, float, int, Any]] = [(rest[start], 0, 0.0, start, None)]
    while waiting and not np.isnan(rest[start]):
        _, _, paid, node, trail = heapq.heappop(waiting)
        while node != goal:  # finish this path at its best, and leave the other turns for later
            layer = int(layer_of[node])
            children = graph.children(layer)[node - graph.first_node[layer]].tolist()
            turns = [
                (cost + rest[child], next(age), cost, child, (layer, state, trail))
                for state, child in reversed(list(enumerate(children)))
                for cost in [paid + prices[layer][state]]
                if not np.isnan(rest[child])
            ]
            turns.sort()
            for turn in turns[1:]:
                heapq.heappush(waiting, turn)
            _, _, paid, node, trail = turns[0]
        path: Path = {}
        while trail:
            layer, path[layer], trail = trail
        yield float(paid), path


def every(graph: Graph, goal: int) -> Iterator[Path]:
    """The paths from the first root to a terminal, lazily, in memory bounded by the depth."""
    useful = np.arange(graph.terminals + graph.node_count) == goal
    for layer in graph.upward():
        useful[graph.nodes(layer)] = useful[graph.children(layer)].any(axis=1)
    layer_of = graph.node_layers()
    trail: list[tuple[int, int]] = []
    waiting = [(graph.root, 0, (-1, 0))] if useful[graph.root] else []
    while waiting:
        node, depth, turn = waiting.pop()
        trail[depth:] = [turn]
        if node == goal:
            yield dict(trail[1:])
            continue
        layer = int(layer_of[node])
        children = graph.children(layer)[node - graph.first_node[layer]]
        for state in np.flatnonzero(useful[children])[::-1].tolist():
            waiting.append((int(children[state]), depth + 1, (layer, state)))
