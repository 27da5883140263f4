"""Operations that make graphs from graphs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mdd.engine.graph import Graph
from mdd.engine.limits import NodeLimit
from mdd.engine.program import Program


def rebuilt(
    graph: Graph, leaves: Any = None, layers: Any = None, limit: NodeLimit | None = None
) -> Graph:
    """The reduced graph in which terminal i is terminal `leaves[i]` and layer i is `layers[i]`."""
    leaves = np.arange(graph.terminals) if leaves is None else np.asarray(leaves, np.intp)
    sizes = graph.sizes.copy()
    if layers is not None:
        sizes[np.asarray(layers, np.intp)] = graph.sizes
    program, constants = _with_terminals(sizes, int(leaves.max()) + 1)
    return program.run(program.load(graph, layers, constants[leaves])[graph.roots], limit)


def quantified(graph: Graph, layers: Sequence[int], every: bool) -> Graph:
    """A Boolean graph that holds where `graph` holds for some, or every, state of these layers."""
    program, kept = Program(graph.sizes), np.arange(len(graph.sizes))
    kept[list(layers)] = -1
    join = program.all_of if every else program.any_of
    signals = program.load(graph, kept, combine=lambda _, children: join(children))
    return program.run(signals[graph.roots]).without_layers(list(layers))


def ranked(steps: Graph, limit: NodeLimit | None = None) -> Graph:
    """The graph whose terminal is how many roots of `steps` hold. Each implies those before it."""
    program, constants = _with_terminals(steps.sizes, len(steps.roots) + 1)
    guards = program.load(steps)[steps.roots]
    return program.run(program.choose(guards, constants[None]), limit)


def paired(sizes: Any, first: tuple[Graph, Any], second: tuple[Graph, Any]) -> Graph:
    """The graph whose terminal is i · n + j where two graphs give i and j, and the second has n.

    Each graph comes with the positions of its layers among the variables of `sizes`.
    """
    program, constants = _with_terminals(sizes, first[0].terminals * second[0].terminals)
    pairs = constants.reshape(first[0].terminals, second[0].terminals)
    if first[0].terminals > second[0].terminals:
        first, second, pairs = second, first, pairs.T
    ranks = np.arange(len(pairs))
    guards = [program.load(*first, ranks >= rank)[first[0].root] for rank in ranks[1:]]
    outcomes = [program.load(*second, leaves)[second[0].root] for leaves in pairs]
    return program.run(program.choose(np.array(guards), np.array([outcomes])))


def _with_terminals(sizes: Any, count: int) -> tuple[Program, np.ndarray]:
    """A program, and the signals that become the first `count` terminals of its result."""
    program = Program(sizes, count if count > 2 else 0)
    return program, program.values if count > 2 else np.arange(count)
