"""Standby groups against closed forms and the warm standby of Viktorova et al."""

import math
import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import erlang

from mdd import Component, LimitError, MarkovChain, ModelError, Repairable, standby

WEAR = MarkovChain([[0, 0, 5], [2, 0, 4], [0, 1, 0]])


def pumps(count, **repair):
    return [Component(f"p{i}", Repairable(0.1, **repair)) for i in range(count)]


def meeting(group, demand):
    return np.array(group.state_levels) >= demand


def distribution(group):
    return np.bincount(group.ranks, group.law.probabilities())


def test_warm_standby_of_the_paper(examples, capsys):
    example = runpy.run_path(str(examples / "warm_standby.py"), run_name="__main__")
    chain, up, capacity = example["chain"], example["up"], np.array(example["capacity"])
    reliability = [0.993170, 0.938794, 0.671043, 0.380899, 0.189584, 0.088584]
    assert_allclose(chain.reliability(up, [50, 100, 200, 300, 400, 500]), reliability, atol=5e-7)
    assert chain.mean_time_to_failure(up) == pytest.approx(284.6125, abs=5e-5)
    assert chain.time_to_failure_std(up) == pytest.approx(154.0515, abs=5e-5)
    days = [chain.time_in(capacity == level, 500) for level in range(6)]
    assert_allclose(days, [76.86, 52.43, 16.38, 17.75, 63.48, 273.10], atol=5e-3)
    assert "performability over 500 days: 0.703152" in capsys.readouterr().out


@pytest.mark.parametrize("running", [1, 3])
def test_cold_standby_lasts_an_erlang_time(running):
    group, times = standby("g", pumps(6), running), [1, 30, 200]
    expected = erlang(7 - running, scale=10 / running).sf(times)
    assert_allclose(group.law.reliability(meeting(group, running), times), expected, 1e-11)


@pytest.mark.parametrize("crews", [1, 3, None])
@pytest.mark.parametrize("dormancy", [0, 0.25, 1])
def test_machine_repairman_with_spares(crews, dormancy):
    group = standby("g", pumps(30, repair_rate=2), 26, dormancy=dormancy, crews=crews)
    ratios = [
        0.1 * (min(up, 26) + dormancy * max(up - 26, 0)) / (2 * min(31 - up, crews or 30))
        for up in range(30, 0, -1)
    ]
    by_failed = np.cumprod([1, *ratios])
    by_level = np.append(by_failed[:4:-1], by_failed[:5].sum())
    assert group.law.size == 31
    assert_allclose(distribution(group), by_level / by_level.sum())


@pytest.mark.parametrize(
    "waiting",
    [
        {"dormancy": [0, 0.25]},
        {"dormant_rates": [None, 0.05]},
        {"dormant_rates": 0.05},
        {"dormant_rates": [None, [[0, 0], [0.05, 0]]]},
    ],
)
def test_unlike_units_in_warm_standby(waiting):
    units = [Component("a", Repairable(0.1)), Component("b", Repairable(0.2))]
    group = standby("g", units, **waiting)
    assert group.levels == (0, 1)
    assert group.law.mean_time_to_failure(meeting(group, 1)) == pytest.approx(10 + 5 * 0.1 / 0.15)


def test_units_that_always_run_with_a_crew_each_are_independent():
    group = standby("g", [Component(name, WEAR) for name in "abc"], 6)
    one = WEAR.probabilities()
    assert_allclose(distribution(group), np.convolve(np.convolve(one, one), one))


def test_the_first_unit_never_waits_for_a_crew():
    units = [Component("a", WEAR, levels=[0, 10, 20]), Component("b", WEAR)]
    group = standby("g", units, 22, crews=1)
    assert_allclose(distribution(group).reshape(3, 3).sum(axis=1), WEAR.probabilities())


def test_every_stage_of_a_repair_needs_a_crew():
    staged = MarkovChain({("up", "found"): 1, ("found", "mended"): 2, ("mended", "up"): 2})
    group = standby("g", [Component("a", staged, levels=[1, 0, 0])], crews=0)
    assert group.law.states == (("up",), ("found",))


def test_decimal_levels_meet_the_demand_as_written():
    units = [Component(str(x), Repairable(1), levels=[0, x]) for x in (0.7, 0.1, 5)]
    assert standby("g", units, 0.8).state_levels[0] == 0.8
    assert max(standby("g", units, 0.8, cap=1).levels) == 1


@pytest.mark.parametrize(
    "units, options, message",
    [
        ([], {}, "one or more components"),
        (pumps(1)[0], {}, "list of one or more"),
        (pumps(1) * 2, {}, "'p0' is listed twice"),
        ([Component("x", [0.1, 0.9])], {}, "unit 'x': its law must have rates"),
        ([Component("x", WEAR, levels=[-1, 0, 1])], {}, "0 or more"),
        ([Component("x", WEAR.starting_from([0, 0.5, 0.5]))], {}, "one state"),
        ([Component("x", WEAR)], {"dormant_rates": 0.1}, "must be a matrix"),
        (pumps(2), {"demand": 0}, "demand must be above 0"),
        (pumps(2), {"cap": "5"}, "cap must be a number"),
        (pumps(2), {"crews": 1.5}, "whole number"),
        (pumps(2), {"dormancy": math.nan}, "dormancy must be"),
        (pumps(2), {"dormancy": [1]}, "1 entries, but there are 2 units"),
        (pumps(2), {"dormancy": 1, "dormant_rates": 1}, "not both"),
        (pumps(1), {"dormant_rates": [[[0, 1], [1, 0]]]}, "leave out repairs"),
    ],
)
def test_bad_input_names_the_group(units, options, message):
    with pytest.raises(ModelError, match=f"standby group 'g': .*{message}"):
        standby("g", units, **options)


def test_too_many_states():
    with pytest.raises(LimitError, match="'g': the chain has more than 20 states"):
        standby("g", [Component(name, WEAR) for name in "abc"], 6, max_states=20)
