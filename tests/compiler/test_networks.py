"""Networks too large to enumerate, on sampled states against networkx."""

import random

import networkx
import pytest

import mdd


@pytest.mark.parametrize("seed", range(24))
def test_connectivity_with_failing_nodes_and_perfect_edges(seed):
    source, directed = random.Random(seed), seed % 2 == 1
    graph = networkx.gnm_random_graph(14, 40 if directed else 24, seed, directed)
    edges = {edge: mdd.Component(str(edge)) for edge in graph.edges if source.random() < 0.7}
    nodes = {node: mdd.Component(str(node)) for node in graph if source.random() < 0.6}
    terminals = source.sample(sorted(graph), 2 + seed % 3)
    stated = [(*edge, edges.get(edge)) for edge in graph.edges]
    diagram = mdd.System(mdd.connected(stated, terminals, directed, nodes)).diagram()
    for _ in range(60):
        state = {name: int(source.random() < 0.85) for name in diagram.order}
        left = graph.copy()
        left.remove_edges_from(edge for edge in edges if not state[str(edge)])
        left.remove_nodes_from(node for node in nodes if not state[str(node)])
        joined = all(t in left for t in terminals) and all(
            networkx.has_path(left, terminals[0], target) for target in terminals[1:]
        )
        assert diagram.evaluate(state) == joined


@pytest.mark.parametrize("seed", range(8))
def test_flows(seed):
    source, directed = random.Random(seed), seed % 2 == 1
    graph = networkx.gnm_random_graph(9, 22 if directed else 16, seed, directed)
    pipes = {
        edge: mdd.Component(str(edge), levels=[0, source.randint(1, 3), 4]) for edge in graph.edges
    }
    diagram = mdd.build(mdd.max_flow([(*e, pipe) for e, pipe in pipes.items()], 0, 8, directed))
    for _ in range(40):
        state = {pipe.name: source.choice(pipe.levels) for pipe in pipes.values()}
        networkx.set_edge_attributes(graph, {e: state[str(e)] for e in pipes}, "capacity")
        assert diagram.evaluate(state) == networkx.maximum_flow_value(graph, 0, 8)


def test_a_consecutively_connected_system():
    """Against a recursion over how far the signal reaches beyond the current relay."""
    row, reach = [0.05, 0.15, 0.3, 0.5], [1, 0, 0]
    for _ in range(100):
        before, reach = reach, [0, 0, 0]
        for spare, weight in enumerate(before):
            for hop, chance in enumerate(row):
                if max(spare, hop):
                    reach[max(spare, hop) - 1] += weight * chance
    relays = [mdd.Component(f"relay {i}", row) for i in range(100)]
    hops = [(i, min(i + k, 100), relay >= k) for i, relay in enumerate(relays) for k in (1, 2, 3)]
    line = mdd.System(mdd.connected(hops, [0, 100], directed=True))
    assert line.availability() == pytest.approx(sum(reach), rel=1e-12)
