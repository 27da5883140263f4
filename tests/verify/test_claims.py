"""`prove` and `equivalent` against a search through all states."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdd
from mdd.verify import Oracle, equivalent, evaluate, prove, strategies, survives


def size(state, system):
    steps = [system.components[name].levels[::-1].index(level) for name, level in state.items()]
    return sum(map(bool, steps)), sum(steps)


def assert_smallest(verdict, breaches, system):
    assert bool(verdict) == (not breaches)
    if breaches:
        assert verdict.counterexample in breaches
        assert size(verdict.counterexample, system) == min(size(x, system) for x in breaches)
        assert len(verdict.degraded) == size(verdict.counterexample, system)[0]


@pytest.fixture
def plant():
    valve = mdd.Component("valve", levels=[0, 100])
    pumps = [mdd.Component(name, levels=[0, 30, 60]) for name in "abc"]
    return mdd.System(mdd.series(valve, mdd.total(pumps)))


@settings(max_examples=40)
@given(strategies.systems(laws=()), st.integers(0, 3), st.data())
def test_survival_is_decided_with_a_smallest_counterexample(system, failures, data):
    demand = data.draw(strategies.demands(system))
    down = [state for state, level in Oracle(system).table() if level < demand]
    breaches = [state for state in down if size(state, system)[0] <= failures]
    assert_smallest(prove(system, survives(demand, failures)), breaches, system)
    assert_smallest(prove(system, system.structure >= demand), down, system)


@settings(max_examples=40)
@given(st.data())
def test_equivalence_is_decided_with_a_smallest_counterexample(data):
    parts = [data.draw(strategies.components(name, laws=(), max_states=3)) for name in "abc"]
    a, b = (data.draw(strategies.structures(parts, max_gates=2)) for _ in range(2))
    both = mdd.System(a - b)
    breaches = [state for state, difference in Oracle(both).table() if difference]
    assert_smallest(equivalent(a, b), breaches, both)
    assert_smallest(equivalent(mdd.build(a), b), breaches, both)
    assert equivalent(a, mdd.dual(mdd.dual(a)))


def test_among_and_given(plant):
    assert prove(plant, survives(90)).degraded == {"valve": 0}
    assert prove(plant, survives(90, among=["a", "b", plant.components["c"]]))
    assert not prove(plant, survives(90, among="valve"))
    assert prove(plant, survives(90), given={"valve": 100})
    verdict = prove(plant, survives(90), given={"valve": 100, "a": 0})
    assert sorted(verdict.degraded.values()) == [0, 0]
    assert prove(plant, plant.diagram(60), given={"valve": 100, "a": 60})


def test_a_demand_narrows_equivalence(plant):
    bypassed = mdd.series(*plant.structure.parts, 90)
    assert equivalent(plant, bypassed, 90)
    assert equivalent(plant.diagram(90), bypassed, 90)
    assert equivalent(plant, bypassed).degraded == {}


def test_a_wrong_k_is_found_in_a_space_too_large_to_list():
    parts = [mdd.Component(f"x{i}") for i in range(60)]
    right, wrong = mdd.k_out_of_n(55, parts), mdd.k_out_of_n(54, parts[::-1])
    verdict = equivalent(right, wrong)
    assert len(verdict.degraded) == 6
    assert [evaluate(side, verdict.counterexample) for side in (right, wrong)] == [0, 1]
    assert equivalent(right, mdd.k_out_of_n(6, parts[::-1], "F"))
    assert prove(right, survives(failures=5))
    assert not prove(right, survives(failures=6))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda p: prove(p, p.structure), "0 or 1"),
        (lambda p: prove(p, mdd.build(p.structure)), "0 or 1"),
        (lambda p: prove(p, True), "a claim must be"),
        (lambda p: prove(p, mdd.Component("vlave")), "did you mean 'valve'"),
        (lambda p: prove(p, mdd.Component("valve")), "same levels"),
        (lambda p: prove(p, survives()), "demand"),
        (lambda p: prove(p, survives(90, among=["vlave"])), "did you mean 'valve'"),
        (lambda p: prove(p, survives(90), given={"valve": 5}), "no level 5"),
        (lambda p: prove("plant.toml", survives(90)), "System or a structure"),
        (lambda p: survives(90, -1), "whole number"),
        (lambda p: equivalent(p, mdd.Component("a")), "same levels"),
    ],
)
def test_bad_input(plant, attempt, message):
    with pytest.raises(mdd.ModelError, match=message):
        attempt(plant)
