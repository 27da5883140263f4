"""Published structures: Huang's examples, and the dynamic indices of Matiaško et al."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx

import mdd

EVEN = [0.1, 0.2, 0.3, 0.4]
UNLIKE = [EVEN, [0.2, 0.2, 0.3, 0.3], [0.1, 0.3, 0.1, 0.5]]


def parts(rows):
    return [mdd.Component(f"x{i + 1}", row) for i, row in enumerate(rows)]


def turns(*vector):
    return set(itertools.permutations(vector))


def digits(text):
    return np.array([list(map(int, word)) for word in text.split()])


def example_6_5():
    paths = {1: [(1, 1, 1)], 2: turns(2, 2, 1), 3: turns(3, 2, 1)}
    return mdd.from_paths(parts([EVEN] * 3), paths)


def dual_of_5_8():
    return mdd.consecutive([3, 2, 1], parts(row[::-1] for row in UNLIKE), "G")


TRUCKS = [0.00137553025, 0.00681203347, 0.0561260514, 0.327676573, 0.608009812]
DISTRIBUTIONS = {
    "4.6": (
        mdd.k_out_of_n([1, 2, 3], parts([[0.1, 0.3, 0.4, 0.2]] * 3)),
        [0.001, 0.351, 0.64, 0.008],
    ),
    "4.7": (
        mdd.k_out_of_n([4, 3, 2, 1], parts([[0.1, 0.2, 0.3, 0.3, 0.1]] * 4)),
        [0.1331, 0.0856, 0.1701, 0.2673, 0.3439],
    ),
    "4.8": (
        mdd.k_out_of_n([3, 2, 2], parts([EVEN, [0.1, 0.1, 0.2, 0.6], [0.1, 0.2, 0.4, 0.3]])),
        [0.11, 0.064, 0.43, 0.396],
    ),
    "4.9": (mdd.k_out_of_n([3, 3, 1], parts([EVEN] * 3)), [0.091, 0.098, 0.027, 0.784]),
    "5.2": (mdd.consecutive([2, 1], parts([[0.1, 0.4, 0.5]] * 3), "F"), [0.019, 0.856, 0.125]),
    "5.7": (mdd.consecutive([1, 2, 3], parts([EVEN] * 3), "F"), [0.049, 0.032, 0.135, 0.784]),
    "5.8": (mdd.consecutive([1, 2, 3], parts(UNLIKE), "F"), [0.074, 0.034, 0.102, 0.79]),
    "5.8 dual": (dual_of_5_8(), [0.79, 0.102, 0.034, 0.074]),
    "6.3": (
        mdd.from_paths(
            parts([[0.1, 0.3, 0.4, 0.2]] * 3),
            {1: turns(1, 0, 0), 2: [(2, 0, 2), (0, 2, 2)], 3: [(3, 3, 3)]},
        ),
        [0.001, 0.495, 0.496, 0.008],
    ),
    "6.4": (
        mdd.from_paths(parts([[0.1, 0.2, 0.7]] * 2), {1: turns(1, 0), 2: turns(2, 1)}),
        [0.01, 0.22, 0.77],
    ),
    "6.5": (example_6_5(), [0.271, 0.092, 0.081, 0.556]),
    "mine": (mdd.k_out_of_n([18, 16, 15, 14], parts([[0.02, 0.05, 0.08, 0.15, 0.7]] * 20)), TRUCKS),
}


@pytest.mark.parametrize("example", DISTRIBUTIONS)
def test_huangs_distributions(example):
    structure, expected = DISTRIBUTIONS[example]
    assert mdd.System(structure).distribution().tolist() == approx(expected, rel=2e-9)


@pytest.mark.parametrize(
    ("k", "lowest", "best"),
    [([3, 3], 0.01401875, 0.8192), ([3, 4], 0.01401875, 0.4096), ([3, 2], 0.00441875, 0.9728)],
)
def test_huangs_example_6_6(k, lowest, best):
    found = mdd.System(mdd.k_out_of_n(k, parts([[0.05, 0.15, 0.8]] * 4))).distribution()
    assert (found[0], found[2]) == approx((lowest, best))


def test_the_furnace():
    tubes = parts([[0.07, 0.93]] * 368)
    vote = mdd.System(mdd.k_out_of_n(37, tubes, "F"))
    assert vote.unavailability() == approx(0.0178177468514, rel=1e-11)
    rows = mdd.series(mdd.consecutive(5, tubes[i : i + 46], "F") for i in range(0, 368, 46))
    assert mdd.System(rows).unavailability() == approx(0.000525992176247, rel=1e-11)


CLASSES = {
    "000 012 022": "GRI2 GRI1 EBR NAT1 EPS MFC1 MFC2 dominant",
    "001 111 122": "GRI2 GRI1 dominant",
    "011 011 222": "GRI2 EBR LSB",
    "011 111 112": "GRI2 GRI1 EBR NAT1 MFC1 MFC2 NAT2 binary_imaged dominant",
    "000 011 122": "GRI2 EBR MFC1 dominant LSP",
    "000 111 222": "binary_imaged dominant LSP LSB",
    "002 012 222": "GRI2 GRI1 EBR NAT1 EPS MFC1 MFC2",
    "001 111 222": "GRI2 dominant LSB",
    "011 112 122": "GRI2 GRI1 EBR NAT1 MFC1 MFC2 dominant",
}


@pytest.mark.parametrize("table", CLASSES)
def test_huangs_classes(table):
    pair = [mdd.Component(name, levels=[0, 1, 2]) for name in "ab"]
    found = mdd.System(mdd.from_table(pair, digits(table))).classify().to_dict()
    holding = {name for name, finding in found.items() if finding} - {"irrelevant", "symmetric"}
    assert holding == {"monotone", *CLASSES[table].split()}


def test_a_class_says_when_it_does_not_apply():
    a, b = (mdd.Component(name, levels=[0, 1, 2]) for name in "ab")
    assert "one scale" in mdd.System(a + b).classify().EPS.reason
    finding = mdd.System(mdd.series(a, 2 - b)).classify().NAT1
    assert (finding.applies, bool(finding)) == (False, False)
    assert "raising 'b'" in finding.reason


def test_a_dominant_system_can_have_a_cut_two_levels_down():
    system = mdd.System(example_6_5())
    assert system.classify().dominant
    assert (3, 3, 0) in system.minimal_cuts(2)
    assert mdd.build(system.structure).evaluate({"x1": 3, "x2": 3, "x3": 0}) == 0


@pytest.mark.parametrize(("k", "dominant"), [([10, 20, 30], True), ([30, 20, 10], False)])
def test_dominance_of_forty_components(k, dominant):
    """With a falling k, ten parts at the best level are a minimal path to every level."""
    assert bool(mdd.System(mdd.k_out_of_n(k, parts([EVEN] * 40))).classify().dominant) == dominant


def test_huangs_two_value_bounds():
    for structure, expected in ((example_6_5(), (0.316, 0.604)), (dual_of_5_8(), (0.036, 0.11))):
        found = mdd.System(structure).bounds(3, "two-value")
        assert (found.lower, found.upper) == approx(expected)


def test_bounds_need_no_list_of_vectors():
    system, count = mdd.System(mdd.k_out_of_n(30, parts([[0.25, 0.75]] * 60))), math.comb(60, 31)
    assert system.bounds(method="min-max").lower == approx(0.75**30)
    assert system.bounds(method="path-cut").lower == approx(math.exp(-count * 0.25**31))
    with pytest.raises(mdd.LimitError, match="fewer terms"):
        system.bounds(method="inclusion-exclusion")


MATIASKO = {
    "2-of-3": ("000 011 011 112 011 122 011 122", [3, 5, 4], (0.195818, 0.108372, 0.233668)),
    "series": ("000 000 000 011 000 011 000 011", [2, 6, 3], (0.207737, 0.107894, 0.233120)),
    "parallel": ("011 122 122 222 122 222 122 222", [1, 1, 1], (0.047823, 0.027420, 0.064181)),
}


def matiasko(name):
    three = parts([[0.20, 0.15, 0.23, 0.42], [0.31, 0.69], [0.16, 0.34, 0.50]])
    return mdd.System(mdd.from_table(three, digits(MATIASKO[name][0]).reshape(4, 2, 3)))


@pytest.mark.parametrize("name", MATIASKO)
def test_dynamic_indices(name):
    _, counts, expected = MATIASKO[name]
    found, printed = (matiasko(name).dynamic_indices(way) for way in ("failed", "restored"))
    assert found.components["failure_states"].tolist() == counts
    assert found.components["repair_states"].tolist() == counts
    assert (found.failure, found.repair, printed.repair) == approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("name", "failure", "repair"),
    [
        ("2-of-3", "011 012 101 102 110 201 210 301 310", "001 002 010 100 200 300"),
        ("series", "111 112 211 212 311 312", "011 012 101 102 110 201 202 210 301 302 310"),
        ("parallel", "001 010 100", "000"),
    ],
)
def test_boundary_sets(name, failure, repair):
    found = matiasko(name).dynamic_indices()
    for boundary, expected in ((found.failure_boundary, failure), (found.repair_boundary, repair)):
        states = ("{x1}{x2}{x3}".format(**state) for state in boundary.assignments())
        assert sorted(states) == expected.split()
