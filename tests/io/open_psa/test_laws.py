"""Expressions, units, built-in laws, common causes and deviates, against closed forms."""

import pickle
import subprocess
import sys
from math import exp, expm1, log

import numpy as np
import pytest
from scipy import linalg, stats

import mdd
from tests.io.open_psa.text import (
    TIME,
    basic,
    define,
    gate,
    group,
    over,
    parameter,
    single,
    tag,
    tree,
)


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def test_exponential(load):
    model, t = load(single(tag("exponential", 1e-3, TIME))), np.array([0, 1e-14, 500])
    assert model.unavailability(t=t) == close(-np.expm1(-1e-3 * t))
    assert model.failure_frequency(t=t) == close(1e-3 * np.exp(-1e-3 * t))
    assert model.mean_time_to_failure() == close(1000, 1e-6)
    assert not model.has_steady_state
    with pytest.raises(mdd.ModelError, match="'a'"):
        model.unavailability()


def test_glm(load):
    model = load(single(tag("GLM", 0.3, 0.01, 0.04, TIME)))
    down = 0.2 + (0.3 - 0.2) * exp(-0.05 * 20)
    assert model.unavailability(t=20) == close(down)
    assert model.failure_frequency(t=20) == close(0.01 * (1 - down))
    assert model.repair_frequency(t=20) == close(0.04 * down)
    assert (model.unavailability(), model.mean_down_time()) == close((0.2, 25))
    assert model.reliability(t=20) == close(0.7 * exp(-0.2), 1e-8)
    slope = model.sensitivity().loc[("a", "failure_rate"), "unavailability"]
    assert slope == close(0.04 / 0.05**2)


@pytest.mark.parametrize("shape", [0.5, 1, 2.5])
def test_weibull(load, shape):
    model, t = load(single(tag("Weibull", 900, shape, 50, TIME))), np.array([10, 51, 700, 1e9])
    lifetime = stats.weibull_min(shape, 50, 900)
    assert model.unavailability(t=t) == close(lifetime.cdf(t))
    assert model.failure_frequency(t=t) == close(lifetime.pdf(t))


def test_a_law_at_a_stated_time_is_a_fixed_probability(load):
    assert load(single(tag("exponential", 1e-3, 24))).unavailability() == close(-expm1(-0.024))


def test_a_formula_of_the_time_is_checked_at_each_time(load):
    model = load(single(tag("mul", 1e-3, TIME)))
    assert model.unavailability(t=[0, 250]) == close([0, 0.25])
    assert not model.has_frequencies
    with pytest.raises(mdd.ModelError, match="line 3: the value for 'a' is 2 at 2000 hours"):
        model.unavailability(t=[1, 2000])


def test_periodic_test_without_delays(load):
    model = load(single(tag("periodic-test", 1e-3, 100, 30, TIME)))
    ages = {0: 0, 30: 30, 31: 1, 130: 100, 8760: 30}
    assert model.unavailability(t=list(ages)) == close([-expm1(-1e-3 * a) for a in ages.values()])


@pytest.mark.parametrize(("rate", "repair"), [(1e-3, 0.02), (0.01, 0.01), (0.02, 0), (1e-13, 0.1)])
def test_periodic_test_with_repair_follows_its_chain(load, rate, repair):
    """The states are available, failed unnoticed and in repair."""
    rates = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    state = linalg.expm(rates * 30)[0]
    for span in (100, 100, 100, 100, 100, 12):
        state = np.array([state[0], 0, state[1] + state[2]]) @ linalg.expm(rates * span)
    model = load(single(tag("periodic-test", rate, repair, 100, 30, TIME)))
    assert model.unavailability(t=542) == close(state[1] + state[2], 1e-9)


def test_periodic_test_over_very_many_periods(load):
    model = load(single(tag("periodic-test", 1e-3, 0.02, 128, 0, TIME)))
    assert model.unavailability(t=2.0**50 + 7) == close(model.unavailability(t=2.0**16 + 7))


@pytest.mark.parametrize(
    ("unit", "rate", "time"),
    [
        ("hours-1", 1e-4, TIME),
        ("years-1", 0.876, TIME),
        ("fit", 1e5, TIME),
        ("years-1", 0.876, tag("system-mission-time", unit="years")),
        ("float", 1e-4, TIME),
    ],
)
def test_laws_convert_their_units(load, unit, rate, time):
    stated = define("parameter", "r", rate, unit=unit)
    model = load(single(tag("exponential", parameter("r", unit=unit), time), stated))
    assert model.unavailability(t=1000) == close(-expm1(-0.1))
    assert model.failure_frequency(t=1000) == close(1e-4 * exp(-0.1))


def test_a_model_that_converts_by_itself_is_not_converted_twice(load):
    yearly = define("parameter", "y", 0.876, unit="years-1")
    for hourly in (tag("div", parameter("y"), 8760), parameter("y")):
        rate = define("parameter", "r", hourly, unit="hours-1")
        model = load(single(tag("exponential", parameter("r"), TIME), yearly, rate))
        assert model.unavailability(t=1000) == close(-expm1(-0.1))


@pytest.mark.parametrize(
    "expression",
    [
        tag("exponential", tag("div", parameter("y"), 8760), TIME),
        tag("exponential", parameter("y"), 1000 / 8760),
        tag("exponential", parameter("h"), TIME),
    ],
)
def test_a_unit_that_is_in_doubt_gets_a_warning(load, expression):
    stated = (
        define("parameter", "y", 0.876, unit="years-1"),
        define("parameter", "h", 1e-4, unit="hours"),
    )
    with pytest.warns(mdd.MddWarning, match="line 3: .*taken as written"):
        model = load(single(expression, *stated))
    assert model.unavailability(t=1000) == close(-expm1(-0.1))


def test_a_long_chain_of_parameters(load):
    chain = [
        define("parameter", f"p{i}", tag("add", parameter(f"p{i + 1}"), 1e-4)) for i in range(3000)
    ]
    model = load(
        single(parameter("p0"), *chain, define("parameter", "p3000", tag("mul", 1e-3, TIME)))
    )
    assert pickle.loads(pickle.dumps(model)).unavailability(t=100) == close(0.4)


def test_beta_factor_with_frequencies(load):
    pumps = group("beta-factor", "ab", tag("exponential", 1e-3, TIME), {2: 0.1})
    model = load(tree(gate("top", over("and", "ab")), pumps))
    q, density = -expm1(-0.2), 1e-3 * exp(-0.2)
    assert set(model.components) == {"[a]", "[b]", "[a b]"}
    assert model.unavailability(t=200) == close(1 - (1 - 0.1 * q) * (1 - (0.9 * q) ** 2))
    slope = 0.1 * (1 - (0.9 * q) ** 2) + (1 - 0.1 * q) * 2 * 0.81 * q
    assert model.failure_frequency(t=200) == close(slope * density)


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("MGL", {3: 0.3, 2: 0.2}, [0.8, 0.2 * 0.7 / 2, 0.06]),
        ("alpha-factor", {1: 0.7, 2: 0.2, 3: 0.1}, [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", {1: 0.7, 2: 0.2, 3: 0.1}, [0.7, 0.2, 0.1]),
    ],
)
def test_common_cause_probabilities(load, model, factors, shares):
    loaded = load(
        tree(gate("top", over("and", "abc")), group(model, "abc", 0.1, factors), basic("a"))
    )
    assert len(loaded.components) == 7
    found = [loaded.components[name].law[0] for name in ("[b]", "[a c]", "[a b c]")]
    assert found == close([0.1 * share for share in shares])


def test_doubtful_groups_get_a_warning(load):
    top = gate("top", over("and", "ab"))
    with pytest.warns(mdd.MddWarning, match="sum to 0.9"):
        load(tree(top, group("phi-factor", "ab", 0.1, {1: 0.7, 2: 0.2})))
    with pytest.warns(mdd.MddWarning, match="'a' takes its probability from the group"):
        load(tree(top, group("MGL", "ab", 0.1, {2: 0.2}), basic("a", 0.5)))


def drawn(model, **options):
    found = model.uncertainty(1, model.distributions, samples=4000, seed=3, **options)
    return found.samples["unavailability"].to_numpy()


SIGMA = log(3) / 1.6448536269514722
LOGNORMAL = stats.lognorm(SIGMA, scale=1e-3 * exp(-(SIGMA**2) / 2))


@pytest.mark.parametrize(
    ("deviate", "expected"),
    [
        (tag("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (tag("normal-deviate", 0.4, 0.05), stats.norm(0.4, 0.05)),
        (tag("lognormal-deviate", 1e-3, 3, 0.95), LOGNORMAL),
        (tag("lognormal-deviate", -7, 0.5), stats.lognorm(0.5, scale=exp(-7))),
        (tag("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01)),
        (tag("beta-deviate", 2, 8), stats.beta(2, 8)),
        (
            tag("histogram", 0, tag("bin", 0.1, 3), tag("bin", 0.2, 0), tag("bin", 0.6, 1)),
            stats.rv_histogram(([3, 0, 1], [0, 0.1, 0.2, 0.6]), density=False),
        ),
    ],
)
def test_deviates_stand_at_their_mean_and_feed_sampling(load, deviate, expected):
    model = load(single(deviate))
    assert model.unavailability() == close(expected.mean(), 1e-8)
    assert stats.kstest(drawn(model), expected.cdf).pvalue > 1e-3


def test_a_histogram_of_values(load):
    with pytest.warns(mdd.MddWarning, match="read as its value"):
        model = load(single(tag("histogram", 100, tag("bin", 130, 0.01), tag("bin", 140, 0.05))))
    assert model.unavailability() == close(0.02)
    assert np.mean(np.isclose(drawn(model), 0.01)) == close(0.75, 0.04)


def test_a_deviate_in_a_parameter_is_drawn_once_for_all_its_uses(load):
    top, uniform = gate("top", over("and", "ab")), tag("uniform-deviate", 0, 1)
    shared = (
        basic("a", parameter("p")),
        basic("b", parameter("p")),
        define("parameter", "p", uniform),
    )
    assert drawn(load(tree(top, *shared))).mean() == close(1 / 3, 0.05)
    assert drawn(load(tree(top, basic("a", uniform), basic("b", uniform)))).mean() == close(
        1 / 4, 0.05
    )
    assert drawn(load(single(tag("mul", uniform, uniform)))).mean() == close(1 / 4, 0.05)


def test_a_deviate_of_a_deviate(load):
    model = load(single(tag("uniform-deviate", 0, tag("uniform-deviate", 0, 1))))
    assert stats.kstest(drawn(model), lambda x: x - x * np.log(x)).pvalue > 1e-3


RATE = tag("lognormal-deviate", 1e-3, 3, 0.95)


@pytest.mark.parametrize(
    "expression",
    [
        tag("exponential", RATE, TIME),
        tag("exponential", RATE, 100),
        tag("GLM", 0, RATE, 0, TIME),
        tag("Weibull", tag("div", 1, RATE), 1, 0, TIME),
        tag("periodic-test", RATE, 0.1, 500, 500, TIME),
        tag("sub", 1, tag("exp", tag("mul", tag("neg", RATE), TIME))),
        tag("exponential", tag("neg", tag("neg", RATE)), tag("mul", TIME, 1)),
    ],
)
def test_an_uncertain_rate_in_every_kind_of_law(load, expression):
    model = pickle.loads(pickle.dumps(load(single(expression))))
    assert stats.kstest(-np.log1p(-drawn(model, t=100)) / 100, LOGNORMAL.cdf).pvalue > 1e-3


def test_an_uncertain_common_cause_factor(load):
    pumps = group(
        "beta-factor", "ab", tag("exponential", 1e-8, TIME), {2: tag("beta-deviate", 2, 8)}
    )
    samples = drawn(load(tree(gate("top", over("and", "ab")), pumps)), t=1)
    assert stats.kstest(samples / 1e-8, stats.beta(2, 8).cdf).pvalue > 1e-3


def test_samples_beyond_the_range_count_as_its_ends(load):
    samples = drawn(load(single(tag("normal-deviate", 0.5, 1))))
    assert (samples.min(), samples.max()) == (0, 1)


def test_a_formula_may_hold_a_deviate_with_negative_values(load):
    exponent = tag("mul", tag("uniform-deviate", -2, -1), TIME)
    samples = drawn(load(single(tag("exp", exponent))), t=1)
    assert stats.kstest(np.log(samples), stats.uniform(-2, 1).cdf).pvalue > 1e-3


def test_a_deviate_without_spread_is_a_constant(load):
    model = load(single(tag("lognormal-deviate", 0.2, 1, 0.95)))
    assert (model.unavailability(), model.distributions) == (close(0.2), None)


def test_reading_loads_neither_scipy_stats_nor_pandas(examples):
    script = (
        "import mdd, sys; mdd.load(sys.argv[1]); print({'scipy.stats', 'pandas'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", script, examples / "cooling.xml"]
    assert subprocess.check_output(command, cwd=examples.parent, text=True).strip() == "set()"
