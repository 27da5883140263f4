"""The measures, their shapes, and the process unit of Viktorova, Lubkov and Stepanyants."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from mdd import MarkovChain, ModelError

UNIT = MarkovChain({("up", "down"): 2, ("down", "up"): 6}, initial="up")
FORK = MarkovChain({("new", "safe"): 1, ("new", "lost"): 3}, initial="new")
TIMES = np.array([0, 0.01, 0.5, 20])

TABLE = {  # the paper's Table 5.1, with the mean time to an accident corrected
    "unreliability": ("0.6123", "0.6123", "0.6123"),
    "time working": ("8670.6", "8694.3", "8718.1"),
    "availability": ("0.9815", "0.9858", "0.9902"),
    "mean time to failure": ("9360.1", "9360.1", "9360.1"),
    "its standard deviation": ("9555.6", "9555.6", "9555.6"),
    "mean time to accident": ("47746.7", "55737.9", "66940.8"),
    "failures": ("0.9416", "0.9442", "0.9467"),
    "accidents": ("0.1242", "0.0912", "0.0580"),
    "time shut down": ("8.165", "8.520", "8.878"),
    "shutdowns": ("0.8173", "0.8529", "0.8887"),
    "accumulated reward": ("-15490", "21834", "59368"),
    "reward rate": ("-6.068", "-2.327", "1.450"),
}


@pytest.mark.parametrize("column, coverage", list(enumerate([0.8, 0.9, 1])))
def test_protected_process_unit(examples, column, coverage):
    found = runpy.run_path(examples / "process_unit.py")["measures"](coverage)
    for name, row in TABLE.items():
        decimals = len(row[column].partition(".")[2])
        assert f"{found[name]:.{decimals}f}" == row[column], name


def test_the_example_prints_its_table(examples, capsys):
    runpy.run_path(str(examples / "process_unit.py"), run_name="__main__")
    assert "47746.7" in capsys.readouterr().out


def test_two_states_in_closed_form():
    down = -np.expm1(-8 * TIMES) / 4
    time_up = TIMES * 3 / 4 + down / 8
    assert_allclose(UNIT.unavailability("up", TIMES), down)
    assert_allclose(UNIT.failure_frequency("up", TIMES), 2 * (1 - down))
    assert_allclose(UNIT.reliability("up", TIMES), np.exp(-2 * TIMES))
    assert_allclose(UNIT.time_in("up", TIMES), time_up)
    assert_allclose(UNIT.transitions("up", "down", TIMES), 2 * time_up)
    assert_allclose(
        UNIT.mean_availability("up", [*TIMES, np.inf]), [1, *(time_up[1:] / TIMES[1:]), 0.75]
    )


def test_reward_until_absorption():
    chain = MarkovChain([[0, 6], [0, 0]], initial=0)
    found = chain.accumulated_reward([1, 0], [0, 0.1, 1e6, np.inf])
    assert_allclose(found, [0, 0.0751980606510, 1 / 6, 1 / 6], 1e-11)


@pytest.mark.parametrize(
    "reward",
    [
        [[10, -3], [0, 1]],
        sparse.csr_array([[10, -3], [0, 1]]),
        {"up": 10, "down": 1, ("up", "down"): -3},
        {("up", "up"): 10, ("down", "down"): 1, ("up", "down"): -3},
        [4, 1],
        lambda state: 4 if state == "up" else 1,
    ],
)
def test_ways_to_state_a_reward(reward):
    assert UNIT.reward_rate(reward) == pytest.approx(3.25)


@pytest.mark.parametrize("up", ["up", ["up"], {"up"}, [True, False], lambda state: state == "up"])
def test_ways_to_state_a_set(up):
    assert UNIT.availability(up) == pytest.approx(0.75)


def test_all_or_no_states_up():
    assert UNIT.availability([]) == UNIT.mean_time_to_failure([]) == 0
    assert UNIT.time_to_failure_std([]) == UNIT.reliability([], 0) == 0
    assert UNIT.mean_time_to_failure(UNIT.states) == UNIT.time_to_failure_std(UNIT.states) == np.inf


def test_performability_leaves_transition_rewards_out_of_the_nominal():
    assert UNIT.performability([[10, -3], [0, 1]], [0, np.inf]) == pytest.approx([0.4, 0.325])
    assert UNIT.performability([4, 1], nominal=13) == pytest.approx(0.25)
    with pytest.raises(ModelError, match="positive nominal"):
        UNIT.performability([0, -1])


def test_limit_and_totals_with_absorbing_states():
    assert_allclose(FORK.probabilities(), [0, 0.25, 0.75])
    assert FORK.mean_time_to_failure(["new", "safe"]) == np.inf
    assert FORK.transitions("new", "lost", None) == pytest.approx(0.75)
    assert FORK.accumulated_reward({"safe": 1, "lost": -1}, None) == -np.inf
    assert_allclose(FORK.starting_from(None).time_in(["new", "safe"], None), [np.inf, np.inf, 0])
    with pytest.raises(ModelError, match="cancel"):
        MarkovChain([[0, 1], [1, 0]]).accumulated_reward([1, -1], None)


def test_shapes_follow_the_times_and_the_start():
    times, free = [[0, 1, np.inf], [2, 3, 4]], UNIT.starting_from(None)
    assert type(UNIT.availability("up", 1)) is type(free.availability("up")) is float
    assert UNIT.probabilities(times).shape == free.availability("up", times).shape == (2, 3, 2)
    assert free.probabilities(times).shape == (2, 3, 2, 2)
    assert UNIT.probabilities([]).shape == free.mean_availability("up", []).shape == (0, 2)
    assert_allclose(
        free.mean_availability("up", times)[..., 0], UNIT.mean_availability("up", times)
    )
    assert_allclose(free.mean_availability("up", [0, np.inf]), [[1, 0], [0.75, 0.75]])


def test_a_chain_that_never_moves():
    still = MarkovChain(np.zeros((2, 2)), initial=[0.3, 0.7])
    assert_allclose(still.probabilities([0, 5, np.inf]), [[0.3, 0.7]] * 3)
    assert_allclose(still.time_in(1, 10), 7)
    assert MarkovChain([[0]]).availability(0) == 1


def test_changing_a_result_does_not_change_the_next():
    UNIT.probabilities()[:] = 0
    assert_allclose(UNIT.probabilities(), [0.75, 0.25])
