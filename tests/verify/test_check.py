"""`check` passes right models, and catches each fault that is planted."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import expon

import mdd
from mdd.engine import algebra
from mdd.engine.diagram import anatomy
from mdd.engine.graph import Graph
from mdd.verify import Oracle, check, evaluate, strategies
from mdd.verify.walks import Walker, broken_invariant


def units(count):
    """So reliable that random states are all up."""
    laws = [mdd.Repairable(1e-6 * (1 + i % 3), repair_time=10) for i in range(count)]
    return [mdd.Component(f"x{i}", law) for i, law in enumerate(laws)]


def with_diagram(structure, diagram):
    class Faulty(mdd.System):
        def diagram(self, demand=None):
            return diagram

    return Faulty(structure)


def with_wrong(method, structure, factor=1.001):
    def wrong(self, *arguments, **options):
        return getattr(mdd.System, method)(self, *arguments, **options) * factor

    return type("Faulty", (mdd.System,), {method: wrong})(structure)


def failed(report):
    return {each.name: each for each in report.failures}


def noted(report):
    return {finding.kind: finding for finding in report.findings}


@settings(max_examples=25)
@given(strategies.systems(), st.sampled_from([0, 1000]), st.sampled_from([None, 2]), st.data())
def test_right_models_pass(system, max_states, t, data):
    demand = data.draw(strategies.demands(system))
    options = {"demand": demand, "t": t, "samples": 30, "max_states": max_states}
    report = check(system, lambda state: evaluate(system.structure, state), **options)
    assert {each.status for each in report.checks} == {"passed"}, report
    is_monotone = Oracle(system).is_monotone(demand)
    assert ("non-monotone" not in noted(report)) == is_monotone


@settings(max_examples=40)
@given(strategies.systems(laws=()), st.data())
def test_boundary_samples_are_neighbours_on_opposite_sides(system, data):
    demand = data.draw(strategies.demands(system))
    diagram, parts = system.diagram(demand), system.components
    if diagram.node_count:
        pairs = Walker(diagram, parts).boundary(10, np.random.default_rng(0))
        assert (np.abs(pairs[:10] - pairs[10:]).sum(axis=1) == 1).all()
        states = [{n: parts[n].levels[r] for n, r in zip(parts, x, strict=True)} for x in pairs]
        up = np.array([evaluate(system.structure, state) >= demand for state in states])
        assert (up[:10] != up[10:]).all()


@pytest.mark.parametrize("count", [6, 60])
class TestPlantedFaults:
    def test_a_wrong_k(self, count):
        parts = units(count)
        wrong = mdd.System(mdd.k_out_of_n(count - 3, parts)).diagram()
        report = check(with_diagram(mdd.k_out_of_n(count - 2, parts), wrong))
        assert not report
        assert sum(failed(report)["structure"].counterexample.values()) == count - 3

    def test_a_swapped_edge(self, count):
        vote = mdd.k_out_of_n(count - 2, units(count))
        graph, variables, _ = anatomy(mdd.System(vote).diagram())
        layers = [graph.children(layer).copy() for layer in range(count)]
        layers[count // 2][1] = layers[count // 2][1, ::-1].copy()
        wrong = mdd.Diagram(algebra.rebuilt(Graph.from_layers(layers, graph.roots)), variables)
        state = failed(check(with_diagram(vote, wrong)))["structure"].counterexample
        assert wrong.evaluate(state) != evaluate(vote, state)

    def test_a_wrong_reference(self, count):
        vote = mdd.k_out_of_n(count - 2, units(count))
        assert check(vote, lambda state: sum(state.values()) >= count - 2)
        report = check(vote, lambda state: sum(state.values()) > count - 2)
        assert list(failed(report)) == ["reference"]
        assert sum(report.failures[0].counterexample.values()) == count - 2

    def test_a_forgotten_cut_set_shrinks_to_itself(self, count):
        parts = units(count)
        cuts = list(zip(parts[::2], parts[1::2], strict=True))
        report = check(mdd.from_cut_sets(cuts[1:]) & (parts[0] | parts[1] | 1), self.pairs_hold)
        state = failed(report)["reference"].counterexample
        assert {name for name, level in state.items() if not level} == {"x0", "x1"}

    @staticmethod
    def pairs_hold(state):
        return all(state[f"x{i}"] or state[f"x{i + 1}"] for i in range(0, len(state), 2))

    @pytest.mark.parametrize("method", ["unavailability", "failure_frequency", "importance"])
    def test_a_wrong_measure(self, count, method):
        report = check(with_wrong(method, mdd.k_out_of_n(count - 2, units(count))), samples=50)
        assert method.replace("importance", "birnbaum") in failed(report)["measures"].detail


def test_sampling_catches_a_wrong_share_of_a_rare_event():
    report = check(with_wrong("importance", mdd.k_out_of_n(18, units(20)), factor=0.2))
    assert "when down" in failed(report)["sampling"].detail


@pytest.mark.parametrize(
    ("bottom", "top", "message"),
    [
        ([[0, 1]], [[2, 2]], "same child for every level"),
        ([[0, 1], [0, 1]], [[2, 3]], "same children as another"),
        ([[0, 1], [1, 0]], [[0, 2]], "cannot be reached"),
        ([[0, 3]], [[0, 2]], "does not lead down"),
    ],
)
def test_broken_invariants(bottom, top, message):
    both = mdd.series(units(2))
    variables = anatomy(mdd.build(both))[1]
    graph = Graph.from_layers([np.array(top), np.array(bottom)], [2 + len(bottom)])
    report = check(with_diagram(both, mdd.Diagram(graph, variables)))
    assert message in failed(report)["invariants"].detail
    assert "variables" in broken_invariant(mdd.build(both), {"x0": (0, 1)})


def test_a_reference_for_levels_must_give_the_very_level():
    a, b = (mdd.Component(name, levels=[0, 0.1, 0.7]) for name in "ab")
    assert check(a + b, lambda x: x["a"] + x["b"])
    capped = lambda x: min(x["a"] + x["b"], 1.39) + 0.01 * (x["a"] == 0.7)  # noqa: E731
    assert check(a + b, capped, demand=0.8)
    assert "the structure gives 0.8, but the reference gives 0.81" in repr(check(a + b, capped))


def test_the_distribution_and_a_random_demand_are_checked_too():
    load = mdd.Component("load", mdd.MarkovChain([[0, 1], [2, 0]]), levels=[1, 2])
    assert check(mdd.total(units(3)), demand=load)
    report = check(with_wrong("distribution", mdd.total(units(3))), demand=2)
    assert "the chance of level 0" in failed(report)["measures"].detail

    class Faulty(mdd.System):
        def availability(self, demand=None, t=None):
            return super().availability(1 if demand is load else demand, t) / (1 + (demand is load))

    assert "availability under 'load'" in repr(check(Faulty(mdd.total(units(3))), demand=load))


def test_findings():
    a, b, c, d = map(mdd.Component, "abcd")
    found = noted(check(a & (b | ~c) & (d | 1)))
    assert found["irrelevant"].components == ("d",)
    assert found["single point of failure"].components == ("a", "b")
    assert "raising 'c' from 0 to 1 takes it down, with 'b' at 0" in found["non-monotone"].detail
    assert set(noted(check(a ^ b))) == {"non-monotone", "down at best"}
    assert [finding.kind for finding in check(a + b, demand=[0, 3]).findings] == [
        "never down",
        "down at best",
    ]


@pytest.mark.parametrize("max_states", [0, 100])
def test_a_structure_without_components(max_states):
    report = check(mdd.series(5), lambda state: 5, demand=[5, 6], max_states=max_states)
    assert {each.status for each in report.checks} == {"passed"}


def test_what_cannot_be_measured_is_said():
    worn = mdd.Component("worn", mdd.Lifetime(expon()))
    assert "give a time" in check(worn).checks[-1].detail
    assert [each.status for each in check(worn, t=[1, 2]).checks] == ["passed"] * 4
    assert check(mdd.Component("bare")).checks[-1].status == "skipped"


def test_a_large_dual_and_a_large_network():
    parts = [mdd.Component(f"x{i}", [0.1, 0.2, 0.7]) for i in range(24)]
    assert check(mdd.dual(mdd.total(parts)), demand=30, samples=40)
    ring = [(i, (i + 1) % 24, part) for i, part in enumerate(parts)]
    assert check(mdd.connected(ring, [0, 8, 16]), samples=40)


def test_the_seed_decides_the_samples():
    vote = mdd.k_out_of_n(20, units(40))
    first, again, other = (
        check(vote, lambda x: sum(x.values()) > 20, samples=20, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": 3}, "must be a function"),
        ({"reference": lambda state: None}, "what the reference gives"),
        ({"reference": lambda state: True}, "one demand"),
        ({"samples": 0}, "samples"),
        ({"seed": "x"}, "seed"),
        ({"t": -1}, "time of 0 or more"),
        ({"demand": []}, "empty"),
        ({"demand": "high"}, "must be a number"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mdd.ModelError, match=message):
        check(mdd.total(units(2)), **options)


def test_an_error_in_the_reference_says_the_state():
    with pytest.raises(ZeroDivisionError, match="called with 'x0' at 0"):
        check(mdd.series(units(2)), lambda state: 1 / state["x0"])
