"""What users state, and the errors that wrong statements get."""

import math

import networkx
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mdd
from mdd import Component

A, B = Component("a", levels=[0, 1, 2]), Component("b")


def test_probabilities_that_sum_to_one_but_for_rounding_are_accepted():
    assert Component("pump", [0.7, 0.2, 0.1]).law == approx((0.7, 0.2, 0.1))


def test_levels_in_any_order_are_lumped():
    pump = Component("pump", np.array([0.5, 0.125, 0.25, 0.125]), levels=np.array([60, 0, 60, 30]))
    assert mdd.System(pump).distribution().to_dict() == {0: 0.125, 30: 0.125, 60: 0.75}


def test_a_chain_starts_at_its_best_level_unless_told_otherwise():
    rates = [[0, 1], [1, 0]]
    for law, levels, up in [
        (mdd.MarkovChain(rates), [0, 1], 1),
        (mdd.MarkovChain(rates), [1, 0], 1),
        (mdd.MarkovChain(rates, initial=0), [0, 1], 0),
    ]:
        assert mdd.System(Component("a", law, levels=levels)).availability(t=0) == up


def test_named_states_take_their_levels_by_name():
    law = mdd.MarkovChain({("ok", "bad"): 1, ("bad", "ok"): 9})
    system = mdd.System(Component("a", law, levels={"bad": 0, "ok": 100}))
    assert system.availability(100, t=[None, 0]) == approx([0.9, 1])
    for levels, message in ((None, "level of each state"), ({"ok": 1}, "state 'bad'")):
        with pytest.raises(mdd.ModelError, match=message):
            Component("a", law, levels=levels)


def test_numbers_on_a_graph_are_not_ignored():
    graph = networkx.Graph([("s", "m", {"part": B, "capacity": 50}), ("m", "t", {"p": 0.9})])
    with pytest.warns(mdd.MddWarning, match=r"'m', 't'.*never fail"):
        mdd.connected(graph, ["s", "t"])
    with pytest.raises(mdd.ModelError, match="both the part"):
        mdd.max_flow(graph, "s", "t")


def test_crossings_fall_toward_the_lower_level_in_either_listing():
    rising = Component("a", mdd.Crossings([0.1, 0.2, 0.7], [1, 2], [3, 4]), levels=[0, 5, 9])
    falling = Component("a", mdd.Crossings([0.7, 0.2, 0.1], [2, 1], [4, 3]), levels=[9, 5, 0])
    for system in map(mdd.System, (rising, falling)):
        assert system.failure_frequency([5, 9]).tolist() == [1, 2]
        assert system.repair_frequency([5, 9]).tolist() == [3, 4]


def test_numpy_numbers_work_as_parts():
    assert (np.float32(0.1) * A + np.int64(1)).levels == (1, 1.1, 1.2)
    assert (np.float64(1) <= A).levels == (0, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Component("p", [0.7, 0.2, 0.2]), "'p'.*sum to 1.1"),
        (lambda: Component("p", [math.nan, 1]), "'p'.*between 0 and 1"),
        (lambda: Component("p", [-0.5, 0.5]), "'p'.*between 0 and 1"),
        (lambda: Component("p", [[0, 1], [1, 0]]), "'p'.*flat list"),
        (lambda: Component("p", 0.9), r"'p'.*\[down, up\]"),
        (lambda: Component("p", [0.5, 0.5], levels=[0, 1, 2]), "'p'.*2 states.*3 levels"),
        (lambda: Component("p", levels=[0, math.inf]), "'p'.*finite"),
        (lambda: Component("p", levels=3), "'p'.*a list"),
        (lambda: Component(7), "name must be text"),
        (lambda: mdd.Repairable(-1), "failure_rate.*0 or more"),
        (lambda: mdd.Repairable(1, repair_time=math.nan), "repair_time"),
        (lambda: mdd.Repairable(1, repair_time=0), "above 0"),
        (lambda: mdd.Repairable(1, repair_time=1, repair_rate=1), "not both"),
        (lambda: mdd.Lifetime(stats.weibull_min), "parameters set"),
        (lambda: mdd.Lifetime(stats.weibull_min(-1)), "outside their range"),
        (lambda: mdd.Crossings([0.5, 0.5], [1, 2]), "2 frequencies.*1 boundaries"),
        (
            lambda: Component("p", mdd.Crossings([0.5, 0.25, 0.25], [1, 1]), levels=[0, 2, 1]),
            "order",
        ),
        (lambda: bool(A >= 1), "no single truth value"),
        (lambda: max(A, B), "series and parallel"),
        (lambda: A & B, "& needs a value of 0 or 1"),
        (lambda: mdd.where(A == 1, A, B), "equals"),
        (lambda: A / B, "divided only by a number"),
        (lambda: mdd.series(), "at least one part"),
        (lambda: mdd.series(A, "b"), "not 'b'"),
        (lambda: mdd.from_cut_sets([A, B]), "a cut set needs a list"),
        (lambda: mdd.from_table([A, B], [[0, 1], [1, 1]]), r"shape \(2, 2\).*\(3, 2\)"),
        (lambda: mdd.from_function([A], lambda x: None), "must be a number"),
        (lambda: mdd.from_paths([A, B], {1: [(1, 2)]}), "'b' the level 2"),
        (lambda: mdd.from_paths([A, B], {1: [(1,)]}), "each of 2 parts"),
        (lambda: mdd.from_cuts([A, B], {0: [(0, 0)]}), "set lowest"),
        (lambda: mdd.k_out_of_n(3, [A, B]), "from 1 to the number of parts, 2"),
        (
            lambda: mdd.k_out_of_n([1, 1, 1], [A, B]),
            r"one for each level above the lowest \(1, 2\)",
        ),
        (lambda: mdd.consecutive(1, [A, B], "f"), "kind"),
        (lambda: mdd.connected([("in", "out", B)], ["in", "otu"]), "did you mean 'out'"),
        (lambda: mdd.connected([("in", "out", B)], ["in"]), "two different terminals"),
        (lambda: mdd.connected(networkx.path_graph(3), [0, 2]), "no edge or node has a part"),
        (lambda: mdd.max_flow([(0, 1, A - 1)], 0, 1), "negative level"),
    ],
)
def test_a_wrong_statement_names_its_cause(call, message):
    with pytest.raises(mdd.ModelError, match=message):
        call()
