"""Groups of variables that can be swapped without changing any root of a Boolean graph."""

from collections.abc import Hashable, Sequence

import numpy as np

from mdd.engine.graph import Graph
from mdd.engine.limits import NodeLimit
from mdd.engine.program import Program

_PRIME = 2**31 - 1


def groups(graph: Graph, kinds: Sequence[Hashable], limit: NodeLimit) -> list[list[int]]:
    """The layers in groups, each of one kind.

    Signatures rule out most pairs, and a swap confirms the rest. Each swap that fails brings a few
    more random colourings, whose signatures tell more pairs apart.
    """
    random, numbers = np.random.default_rng(0), {kind: i for i, kind in enumerate(set(kinds))}
    colours = np.zeros((2, len(kinds)), int)
    marks = np.array([[numbers[kind] for kind in kinds], _signatures(graph, colours[1])])
    found: dict[int, list[int]] = {}  # by their last layers
    for layer in range(len(kinds)):
        others = np.array(list(found), int)
        group: list[int] = []
        while not group:
            differ = (colours[:, others] == colours[:, [layer]]) & (
                marks[:, others] != marks[:, [layer]]
            )
            if not len(others := others[~differ.any(axis=0)]):
                break
            if _can_swap(graph, others[-1], layer, limit):
                group = found.pop(int(others[-1]))
            elif len(colours) < 100:
                more = random.integers(2, size=(8, len(kinds)))
                colours = np.vstack([colours, more])
                marks = np.vstack([marks, *(_signatures(graph, row) for row in more)])
            others = others[:-1]
        found[layer] = [*group, layer]
    return list(found.values())


def _can_swap(graph: Graph, a: int, b: int, limit: NodeLimit) -> bool:
    layers, program = np.arange(len(graph.sizes)), Program(graph.sizes)
    layers[[a, b]] = b, a
    both = [program.load(graph, own)[graph.roots] for own in (None, layers)]
    stated, swapped = program.run(np.concatenate(both), limit).roots.reshape(2, -1)
    return bool((stated == swapped).all())


def _signatures(graph: Graph, colours: np.ndarray) -> np.ndarray:
    """For each layer a number that two variables of one colour share if they can be swapped.

    It is a derivative of a sum over the roots, with arbitrary weights on the states that depend on
    a variable's size and colour (0 or 1). Arithmetic modulo a prime makes it exact.
    """
    random = np.random.default_rng(0)
    palettes = {size: random.integers(_PRIME, size=(3, size)) for size in set(graph.sizes)}
    for rows in palettes.values():  # a skipped layer counts as 1, and a derivative ignores that
        rows[:, 0] = (np.array([1, 1, 0]) - rows[:, 1:].sum(axis=1)) % _PRIME
    weights = [palettes[size][colour] for size, colour in zip(graph.sizes, colours, strict=True)]
    values, reach = np.zeros((2, graph.terminals + graph.node_count), np.int64)
    values[1] = 1
    for layer in graph.upward():
        values[graph.nodes(layer)] = _dot(values[graph.children(layer)], weights[layer])
    np.add.at(reach, graph.roots, random.integers(_PRIME, size=len(graph.roots)))
    found = np.zeros(len(graph.sizes), np.int64)
    for layer in graph.downward():
        children, own = graph.children(layer), reach[graph.nodes(layer)] % _PRIME
        np.add.at(reach, children.ravel(), np.outer(own, weights[layer]).ravel() % _PRIME)
        found[layer] = _dot(_dot(values[children], palettes[graph.sizes[layer]][2]), own)
    return found


def _dot(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return (rows * weights % _PRIME).sum(axis=-1) % _PRIME
