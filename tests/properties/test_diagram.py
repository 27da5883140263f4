"""The whole `Diagram` interface against truth tables."""

import math
import operator
import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import mdd
from mdd.engine.diagram import anatomy
from mdd.model.components import components_of
from mdd.verify import Oracle, evaluate, strategies
from mdd.verify.walks import broken_invariant
from tests.properties.support import assert_is_table, close, frozen, share


@st.composite
def built(draw, parts=None, boolean=False):
    """A structure, and its diagram in a random order."""
    structure = draw(strategies.structures(parts, laws=(), max_gates=3))
    if boolean:
        structure = structure >= draw(strategies.demands(structure))
    return structure, mdd.build(structure, draw(strategies.orders(structure)))


@st.composite
def built_pairs(draw, boolean=False):
    """Two of these, over components that they share in part."""
    parts = [draw(strategies.components(name, laws=(), max_states=3)) for name in "abcd"]
    return [draw(built(draw(st.permutations(parts))[:3], boolean)) for _ in range(2)]


def joint_table(function, *structures):
    states = [state for state, _ in Oracle(mdd.total(structures)).table()]
    return [(x, function(*(evaluate(each, x) for each in structures))) for x in states]


def fewest_nodes(table, diagram):
    """A node for each distinct cofactor that depends on its top variable."""
    rows = sorted(([state[name] for name in diagram.order], value) for state, value in table)
    values, count = np.array([value for _, value in rows], float), 0
    for levels in diagram.levels.values():
        cofactors = np.unique(np.atleast_2d(values), axis=0)
        cofactors = cofactors.reshape(len(cofactors), len(levels), -1)
        count += (cofactors != cofactors[:, :1]).any(axis=(1, 2)).sum()
        values = cofactors.reshape(-1, cofactors.shape[2])
    return count


def assert_canonical(diagram, table):
    assert_is_table(diagram, table)
    assert broken_invariant(diagram, diagram.levels) is None
    distinct = {tuple(state[name] for name in diagram.order): value for state, value in table}
    own = [(dict(zip(diagram.order, key, strict=True)), value) for key, value in distinct.items()]
    assert diagram.node_count == fewest_nodes(own, diagram)
    assert diagram.values == tuple(sorted(set(distinct.values())))


@given(built())
def test_diagrams_are_reduced_and_as_small_as_their_order_allows(case):
    structure, diagram = case
    assert_canonical(diagram, Oracle(structure).table())


@share(0.5)
@given(built())
def test_one_function_in_one_order_has_one_graph(case):
    structure, diagram = case
    parts, table = components_of(structure).values(), Oracle(structure).table()
    cells = np.reshape([level for _, level in table], [len(part.levels) for part in parts])
    other = mdd.build(mdd.from_table(parts, cells), diagram.order)
    first, second = (anatomy(each)[0] for each in (diagram, other))
    assert first.widths.tolist() == second.widths.tolist()
    assert other == diagram == mdd.build(structure)
    assert hash(other) == hash(diagram) == hash(mdd.build(structure))


@share(0.5)
@given(built())
def test_count_assignments_and_support(case):
    structure, diagram = case
    table = Oracle(structure).table()
    for value in [*diagram.values[:3], 12345]:
        states = [state for state, level in table if level == value]
        assert diagram.count(value) == len(states)
        assert frozen(diagram.assignments(value)) == frozen(states)
    levels = {tuple(state.items()): level for state, level in table}
    relevant = {
        name
        for state, level in table
        for name, own in diagram.levels.items()
        if levels[tuple((state | {name: own[0]}).items())] != level
    }
    assert set(diagram.support) == relevant


@share(0.5)
@given(built(), st.integers(0, 99), st.sampled_from([(), (3,), (2, 1)]), st.data())
def test_probability_and_gradient(case, seed, lanes, data):
    structure, diagram = case
    rng, value = np.random.default_rng(seed), data.draw(st.sampled_from(diagram.values))
    scales = diagram.levels
    rows = {name: rng.dirichlet(np.ones(len(scales[name])), lanes) for name in scales}
    states = [state for state, level in Oracle(structure).table() if level == value]

    def weight(state, without=None):
        chances = [rows[n][..., scales[n].index(x)] for n, x in state.items() if n != without]
        return math.prod(chances, start=np.ones(lanes))

    assert diagram.probability(rows, value) == close(sum(map(weight, states)))
    gradient = diagram.gradient(rows, value)
    for name, levels in scales.items():
        for rank, level in enumerate(levels):
            held = sum((weight(x, name) for x in states if x[name] == level), np.zeros(lanes))
            assert gradient[name][..., rank] == close(held)


@share(0.5)
@given(built(), st.data())
def test_restrict(case, data):
    structure, diagram = case
    state = data.draw(strategies.states(structure))
    held = {name: level for name, level in state.items() if data.draw(st.booleans())}
    rest = diagram.restrict(held)
    assert rest.order == tuple(name for name in diagram.order if name not in held)
    assert_canonical(rest, [row for row in Oracle(structure).table() if row[0] == row[0] | held])


@share(0.5)
@given(built(boolean=True), st.data())
def test_exists_and_forall(case, data):
    structure, diagram = case
    names = [name for name in diagram.order if data.draw(st.booleans())]
    groups = {}
    for state, value in Oracle(structure).table():
        groups.setdefault(tuple(x for x in state.items() if x[0] not in names), []).append(value)
    assert_canonical(diagram.exists(*names), [(dict(x), max(v)) for x, v in groups.items()])
    assert_canonical(diagram.forall(names), [(dict(x), min(v)) for x, v in groups.items()])


@share(0.4)
@given(built_pairs(), st.sampled_from([max, operator.sub, operator.lt, lambda x, y: 7]))
def test_apply(pair, function):
    (f, first), (g, second) = pair
    assert_canonical(first.apply(function, second), joint_table(function, f, g))
    assert_canonical(first.apply(abs), joint_table(abs, f))


@share(0.4)
@given(built_pairs(boolean=True), st.sampled_from([operator.and_, operator.or_, operator.xor]))
def test_logic(pair, gate):
    (f, first), (g, second) = pair
    assert_canonical(gate(first, second), joint_table(gate, f, g))
    assert_canonical(~first, joint_table(lambda value: 1 - value, f))


@share(0.5)
@given(built_pairs(boolean=True) | built_pairs())
def test_diagrams_are_equal_exactly_when_their_functions_are(pair):
    (f, first), (g, second) = pair
    assert (first == second) == all(same for _, same in joint_table(operator.eq, f, g))


@share(0.5)
@given(built(), st.data())
def test_reordering_keeps_the_function(case, data):
    structure, diagram = case
    table, order = Oracle(structure).table(), data.draw(strategies.orders(structure))
    moved, sifted = diagram.reordered(order), diagram.reordered()
    assert moved.order == tuple(order)
    assert sifted.node_count <= diagram.node_count
    assert moved == sifted == diagram
    assert_canonical(moved, table)
    assert_canonical(sifted, table)


@share(0.3)
@given(built())
def test_pickle(case):
    structure, diagram = case
    copy = pickle.loads(pickle.dumps(diagram))
    assert (copy.order, copy.levels) == (diagram.order, diagram.levels)
    assert_canonical(copy, Oracle(structure).table())
