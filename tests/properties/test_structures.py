"""Diagrams of every kind of structure against enumeration, and the identities between kinds."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdd
from mdd.verify import Oracle, strategies
from tests.properties.support import assert_is_table, cases, frozen, share


@st.composite
def alike(draw, most=5):
    """Components that share the levels 0 to M, as in Huang's thesis, and a k for each level."""
    size, count = draw(st.integers(2, 4)), draw(st.integers(1, most))
    parts = [mdd.Component(f"x{i}", levels=range(size)) for i in range(count)]
    return parts, [draw(st.integers(1, count)) for _ in range(size - 1)]


def assert_compiles(structure, data):
    table, order = Oracle(structure).table(), data.draw(strategies.orders(structure))
    assert_is_table(mdd.build(structure), table)
    ordered = mdd.build(structure, order)
    assert ordered.order == tuple(order)
    assert_is_table(ordered, table)
    assert {level for _, level in table} <= set(structure.levels)
    demand = data.draw(strategies.demands(structure))
    up = [(state, int(level >= demand)) for state, level in table]
    assert_is_table(mdd.System(structure).diagram(demand), up)
    assert_is_table(mdd.System(structure, order=order).diagram(demand), up)


@pytest.mark.parametrize("kind", strategies.KINDS)
@share(0.15)
@given(st.data())
def test_each_kind_gives_its_definition(kind, data):
    assert_compiles(data.draw(strategies.structures(kinds=[kind], laws=(), max_gates=2)), data)


@share(2)
@given(strategies.structures(laws=(), max_gates=5), st.data())
def test_nested_structures_give_their_definitions(structure, data):
    assert_compiles(structure, data)


@given(
    strategies.structures(
        kinds=["connected", "max_flow", "consecutive", "k_out_of_n", "total"],
        laws=(),
        max_components=8,
        max_states=2,
        max_gates=2,
    ),
    st.data(),
)
@share(0.5)
def test_direct_builders_over_more_components(structure, data):
    assert_compiles(structure, data)


@share(0.5)
@given(strategies.systems(laws=()), st.data())
def test_diagrams_for_several_demands_share_one_order(system, data):
    demands = data.draw(st.lists(strategies.demands(system), min_size=1, max_size=3))
    diagrams, table = system.diagrams(demands), Oracle(system).table()
    assert len({diagram.order for diagram in diagrams}) == 1
    for demand, diagram in zip(demands, diagrams, strict=True):
        assert_is_table(diagram, [(state, int(level >= demand)) for state, level in table])


@share(0.5)
@given(strategies.structures(laws=()))
def test_the_dual_of_the_dual_is_the_structure(structure):
    assert mdd.build(mdd.dual(mdd.dual(structure))) == mdd.build(structure)


@share(0.3)
@given(strategies.structures(laws=()))
def test_a_pickled_structure_is_the_same_function(structure):
    assert_is_table(mdd.build(pickle.loads(pickle.dumps(structure))), Oracle(structure).table())


@share(0.5)
@given(alike())
def test_a_g_vote_is_the_f_vote_of_the_complementary_counts(case):
    parts, k = case
    failed = [len(parts) - count + 1 for count in k]
    assert mdd.build(mdd.k_out_of_n(k, parts)) == mdd.build(mdd.k_out_of_n(failed, parts, "F"))


@share(0.5)
@given(alike(), st.booleans())
def test_g_and_f_runs_are_duals(case, circular):
    parts, k = case
    failed = mdd.build(mdd.dual(mdd.consecutive(k, parts, "F", circular)))
    assert failed == mdd.build(mdd.consecutive(k[::-1], parts, "G", circular))


@share(0.5)
@given(cases(monotone=True, laws=()))
def test_the_paths_of_the_dual_are_the_cuts_reversed(case):
    system, demand = case
    paths = mdd.System(mdd.dual(system.structure >= demand)).minimal_paths(1)
    scales = {name: part.levels for name, part in system.components.items()}
    reversed_cuts = [
        {name: scales[name][::-1][scales[name].index(level)] for name, level in cut.items()}
        for cut in system.minimal_cuts(demand)
    ]
    assert frozen(paths) == frozen(reversed_cuts)


@share(0.3)
@given(strategies.systems(monotone=True, laws=()))
def test_minimal_vectors_state_the_structure_again(system):
    diagram, parts = mdd.build(system.structure), list(system.components.values())
    lowest, *levels = diagram.values
    if levels:
        paths = {level: list(system.minimal_paths(level)) for level in levels}
        cuts = {level: list(system.minimal_cuts(level)) for level in levels}
        assert mdd.build(mdd.from_paths(parts, paths, lowest)) == diagram
        assert mdd.build(mdd.from_cuts(parts, cuts, lowest)) == diagram
