"""Plain NumPy walks over a 0/1 diagram's arrays. They use none of the engine's kernels."""

from collections.abc import Iterable, Sequence

import numpy as np

from mdd.engine.diagram import Diagram, anatomy
from mdd.verify.states import Scales


def broken_invariant(diagram: Diagram, scales: Scales) -> str | None:
    """What keeps a diagram from being ordered, reduced and over these components, if anything."""
    graph, variables, values = anatomy(diagram)
    if len(variables.names) != len(scales) or diagram.levels != dict(scales):
        return "its variables are not the components with their levels"
    if graph.sizes.tolist() != variables.sizes or len(graph.edges) != graph.sizes @ graph.widths:
        return "a node does not have one edge for each level"
    if len(set(values)) < len(values):
        return "two terminals have the same value"
    total = graph.terminals + graph.node_count
    if not 0 <= graph.root < total:
        return "its root does not exist"
    reached = np.arange(total) == graph.root
    for layer in np.flatnonzero(graph.widths).tolist():
        children, node = graph.children(layer), f"node of {variables.names[layer]!r}"
        if children.min() < 0 or children.max() >= graph.first_node[layer]:
            return f"a {node} has an edge that does not lead down the order"
        if (children == children[:, :1]).all(axis=1).any():
            return f"a {node} leads to the same child for every level"
        if len(children) > 1 and len(np.unique(children, axis=0)) < len(children):
            return f"a {node} has the same children as another"
        if not reached[graph.nodes(layer)].all():
            return f"a {node} cannot be reached"
        reached[children] = True
    return None


class Walker:
    """Walks a sound 0/1 diagram for many states at once.

    States are rows of ranks, with a column for each of `names`. Lists follow `names` too.
    """

    def __init__(self, diagram: Diagram, names: Iterable[str]) -> None:
        self._graph, variables, _ = anatomy(diagram)
        self._layers = [variables.layers[name] for name in names]
        self._columns = np.argsort(self._layers).tolist()
        self._used = np.flatnonzero(self._graph.widths).tolist()
        self._sizes = self._graph.sizes[self._layers]
        self.has_boundary = bool(self._used)

    def is_up(self, states: np.ndarray) -> np.ndarray:
        """The diagram's answer for each state."""
        nodes = np.full(len(states), self._graph.root)
        for layer in self._used:
            nodes = self._options(nodes, layer)[_each(nodes), states[:, self._columns[layer]]]
        return nodes == 1

    def boundary(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Pairs of states, one up and one down, that differ by one step of one component.

        Each pair parts at a random node, reached by a random way from the root. In a reduced
        diagram two different nodes differ for some level, so the pair can be kept apart to the end.
        """
        graph, lanes = self._graph, np.arange(count)
        states = scattered(self._sizes, count, rng)
        if not self.has_boundary:
            return states
        layers = rng.choice(self._used, count)
        forks = graph.first_node[layers] + rng.integers(graph.widths[layers])
        self._lead_to(forks, states, rng)
        others, first, second = states.copy(), forks.copy(), forks.copy()
        for layer in self._used:
            column, parting, apart = self._columns[layer], layers == layer, layers < layer
            left, right = self._options(first, layer), self._options(second, layer)
            weights = rng.random(left.shape) + (np.arange(left.shape[1]) == states[:, [column]])
            rank = np.where(apart, (weights * (left != right)).argmax(axis=1), states[:, column])
            step = (weights[:, 1:] % 1 + (left[:, 1:] != left[:, :-1])).argmax(axis=1)
            states[:, column] = np.where(parting, step, rank)
            others[:, column] = np.where(parting, step + 1, rank)
            first, second = left[lanes, states[:, column]], right[lanes, others[:, column]]
        return np.vstack([states, others])

    def chances(self, rows: Sequence[np.ndarray], value: int) -> np.ndarray:
        """For each node, the probability of ending in a terminal."""
        graph = self._graph
        chances = np.zeros(graph.terminals + graph.node_count)
        chances[value] = 1
        for layer in reversed(self._used):
            chances[graph.nodes(layer)] = (
                chances[graph.children(layer)] @ rows[self._columns[layer]]
            )
        return chances

    def probability(self, rows: Sequence[np.ndarray], value: int) -> float:
        """The probability of a value."""
        return float(self.chances(rows, value)[self._graph.root])

    def tested(self, rows: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each component and level, P(the path tests it, and ends down from that level)."""
        graph, down = self._graph, self.chances(rows, 0)
        reach = (np.arange(len(down)) == graph.root).astype(float)
        found = [np.zeros(size) for size in self._sizes]
        for layer in self._used:
            column, children = self._columns[layer], graph.children(layer)
            found[column] = reach[graph.nodes(layer)] @ down[children]
            np.add.at(reach, children, np.outer(reach[graph.nodes(layer)], rows[column]))
        return found

    def down_states(
        self, rows: Sequence[np.ndarray], count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """States drawn from the components' probabilities, given that the diagram is down."""
        down, nodes = self.chances(rows, 0), np.full(count, self._graph.root)
        states = np.empty((count, len(rows)), _rank_type(self._sizes))
        for layer, column in enumerate(self._columns):
            options = self._options(nodes, layer)
            states[:, column] = _drawn(down[options] * rows[column], rng)
            nodes = options[_each(nodes), states[:, column]]
        return states

    def single_failures(self) -> list[np.ndarray]:
        """For each component and level, whether the diagram is up with all others at their best."""
        graph = self._graph
        best = [np.arange(size) == size - 1 for size in self._sizes]
        up, node = self.chances(best, 1) == 1, np.array([graph.root])
        found = []
        for layer in range(len(best)):
            options = self._options(node, layer)
            found.append(up[options[0]])
            node = options[:, -1]
        return [found[layer] for layer in self._layers]

    def _options(self, nodes: np.ndarray, layer: int) -> np.ndarray:
        """Where each node leads for each state of a layer. One from another layer stays."""
        graph = self._graph
        options = np.repeat(nodes[:, None], graph.sizes[layer], axis=1)
        index = nodes - graph.first_node[layer]
        here = (index >= 0) & (index < graph.widths[layer])
        options[here] = graph.children(layer)[index[here]]
        return options

    def _lead_to(self, nodes: np.ndarray, states: np.ndarray, rng: np.random.Generator) -> None:
        """Set each state so that its path passes a node, by climbing random edges to the root."""
        graph, columns = self._graph, np.array(self._columns)
        by_child = np.argsort(graph.edges, kind="stable")
        counts = np.bincount(graph.edges, minlength=graph.terminals + graph.node_count)
        starts, used = np.cumsum(counts) - counts, np.array(self._used[::-1])
        first_edges, lanes = graph.first_edge[used], _each(nodes)
        while (below := nodes != graph.root).any():
            nodes, lanes = nodes[below], lanes[below]
            edges = by_child[starts[nodes] + rng.integers(counts[nodes])]
            layers = used[np.searchsorted(first_edges, edges, side="right") - 1]
            index, ranks = np.divmod(edges - graph.first_edge[layers], graph.sizes[layers])
            states[lanes, columns[layers]] = ranks
            nodes = graph.first_node[layers] + index


def scattered(sizes: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random states. Each leans to the best or the worst levels, some hardly and some fully."""
    states = np.empty((count, len(sizes)), _rank_type(sizes))
    for state in states:
        free = rng.random(len(sizes)) < (len(sizes) + 1.0) ** -rng.random()
        state[:] = np.where(free, rng.integers(sizes), (sizes - 1) * (rng.random() < 0.7))
    return states


def likely(rows: Sequence[np.ndarray], count: int, rng: np.random.Generator) -> np.ndarray:
    """States drawn from the components' probabilities."""
    states = np.empty((count, len(rows)), _rank_type(np.array(list(map(len, rows)))))
    for column, row in enumerate(rows):
        states[:, column] = _drawn(np.tile(row, (count, 1)), rng)
    return states


def _drawn(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A position in each row, as likely as its weight."""
    sums = weights.cumsum(axis=1)
    return (sums[:, :-1] <= rng.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)


def _each(rows: np.ndarray) -> np.ndarray:
    return np.arange(len(rows))


def _rank_type(sizes: np.ndarray) -> np.dtype:
    return np.min_scalar_type(-int(sizes.max(initial=1)) - 1)
