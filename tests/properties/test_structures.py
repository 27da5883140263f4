"""Diagrams of every kind of structure against enumeration."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdd
from mdd.verify import Oracle, strategies


def assert_is_table(diagram, table):
    assert [diagram.evaluate(state) for state, _ in table] == [level for _, level in table]


@pytest.mark.parametrize("kind", strategies.KINDS)
@settings(max_examples=settings().max_examples // 3)
@given(st.data())
def test_each_kind_gives_its_definition(kind, data):
    structure = data.draw(strategies.structures(kinds=[kind], laws=(), max_gates=2))
    table = Oracle(structure).table()
    assert_is_table(mdd.build(structure), table)
    assert_is_table(mdd.build(structure, data.draw(strategies.orders(structure))), table)


@settings(max_examples=settings().max_examples * 3)
@given(strategies.structures(laws=(), max_gates=5), st.data())
def test_nested_structures_give_their_definitions(structure, data):
    table = Oracle(structure).table()
    assert_is_table(mdd.build(structure), table)
    assert_is_table(mdd.build(structure, data.draw(strategies.orders(structure))), table)
    assert {level for _, level in table} <= set(structure.levels)
