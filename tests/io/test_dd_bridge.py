"""The bridge to `dd`, and `dd` as a second engine that shares no code with ours."""

import itertools
import operator
import random
from functools import reduce

import dd.autoref
import dd.bdd
import dd.mdd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdd

LEVELS = {"a": (0, 1), "b": (0, 30, 60), "c": (-2, 0, 0.5, 7), "d": (0, 5)}
VARIABLES = {
    "a": ["a"],
    "b": ["b>=30", "b>=60"],
    "c": ["c>=0>-2", "c>=0.5", "c>=7"],
    "d": ["d>=5"],
}
PARTS = {name: mdd.Component(name, levels=levels) for name, levels in LEVELS.items()}

tests = st.sampled_from([(name, i) for name in LEVELS for i in range(1, len(LEVELS[name]))])
formulas = st.recursive(
    tests,
    lambda inner: (
        st.tuples(st.just(operator.invert), inner)
        | st.tuples(st.sampled_from([operator.and_, operator.or_]), inner, inner)
    ),
    max_leaves=12,
)


def interpreted(formula, at_least):
    if isinstance(formula[0], str):
        return at_least(*formula)
    return formula[0](*(interpreted(part, at_least) for part in formula[1:]))


def ours(formula):
    return mdd.build(interpreted(formula, lambda name, i: PARTS[name] >= LEVELS[name][i]))


def theirs(formula, bdd):
    def at_least(name, i):
        return reduce(operator.and_, map(bdd.var, VARIABLES[name][:i]))

    return interpreted(formula, at_least)


@pytest.fixture(scope="module", params=["autoref", "cudd"])
def new_manager(request):
    return pytest.importorskip(f"dd.{request.param}").BDD


@given(formulas, st.permutations([v for own in VARIABLES.values() for v in own]))
def test_both_engines_build_the_same_function_in_any_order(new_manager, formula, order):
    bdd = new_manager()
    bdd.declare(*order)
    diagram, function = ours(formula), theirs(formula, bdd)
    assert mdd.to_dd(diagram, bdd) == function
    assert mdd.from_dd(function) == diagram
    assert mdd.from_dd(function).levels == LEVELS
    assert len(bdd.vars) == len(order)


@given(formulas, formulas, st.sampled_from(list(LEVELS)))
def test_operations_on_diagrams_agree(new_manager, first, second, name):
    bdd = new_manager()
    bdd.declare(*(v for own in VARIABLES.values() for v in own))
    f, g = theirs(first, bdd), theirs(second, bdd)
    both = mdd.from_dd(f) ^ ours(second)
    expected = bdd.apply("xor", f, g)
    assert mdd.to_dd(both, bdd) == expected
    assert mdd.to_dd(both.exists(name), bdd) == bdd.exist(VARIABLES[name], expected)
    assert mdd.to_dd(both.forall(name), bdd) == bdd.forall(VARIABLES[name], expected)
    best = dict.fromkeys(VARIABLES[name], True)
    assert mdd.to_dd(both.restrict({name: LEVELS[name][-1]}), bdd) == bdd.let(best, expected)
    assert mdd.from_dd(expected, group=False).count() == bdd.count(expected, len(bdd.vars))


@given(st.lists(st.integers(1, 9), min_size=1, max_size=7), st.integers(0, 30))
def test_sums_agree(new_manager, weights, demand):
    bdd, names = new_manager(), [f"x{i}" for i in range(len(weights))]
    bdd.declare(*names)
    expected = bdd.false
    for bits in itertools.product([False, True], repeat=len(names)):
        if sum(itertools.compress(weights, bits)) >= demand:
            expected |= bdd.cube(dict(zip(names, bits, strict=True)))
    output = mdd.total(w * mdd.Component(name) for name, w in zip(names, weights, strict=True))
    assert mdd.to_dd(mdd.build(output >= demand), bdd) == expected


names = st.text("x>=1-.e \n", min_size=1, max_size=6) | st.sampled_from(["x", "x>=1", "x>=1>0"])
scales = st.sets(st.sampled_from([-3, -0.5, 0, 1e-9, 1 / 3, 1, 2, 10**20]), min_size=1, max_size=4)


@given(st.dictionaries(names, scales | st.just({0, 1}), min_size=1, max_size=4))
def test_any_names_and_levels_come_back(levels):
    parts = [mdd.Component(name, levels=sorted(own)) for name, own in levels.items()]
    diagram = mdd.build(reduce(operator.xor, (part > part.levels[0] for part in parts)))
    function = mdd.to_dd(diagram)
    assert len(function.bdd.vars) == sum(len(own) - 1 for own in levels.values())
    back = mdd.from_dd(function)
    assert back == diagram
    assert back.order == tuple(name for name in diagram.order if len(levels[name]) > 1)


@pytest.mark.parametrize("seed", range(20))
def test_multi_valued_diagrams_with_complemented_edges(seed):
    rng, sizes = random.Random(seed), {"p": 3, "q": 2, "r": 4}
    manager = dd.mdd.MDD({n: {"level": i, "len": sizes[n]} for i, n in enumerate(sizes)})
    table = {key: rng.random() < 0.5 for key in itertools.product(*map(range, sizes.values()))}

    def node(*states):
        if len(states) == len(sizes):
            return 1 if table[states] else -1
        children = [node(*states, s) for s in range(list(sizes.values())[len(states)])]
        return manager.find_or_add(len(states), *children)

    root = node()
    diagram = mdd.from_dd(root, manager)
    assert {states: diagram.evaluate(states) for states in table} == table
    assert mdd.from_dd((-root, manager)) == mdd.from_dd((manager, -root)) == ~diagram


def test_integer_references_of_the_plain_manager():
    manager = dd.bdd.BDD()
    manager.declare("x", "y")
    x, y = map(mdd.Component, "xy")
    assert mdd.from_dd(manager.add_expr("~x | y"), manager) == mdd.build(~x | y)


def test_constants(new_manager):
    bdd = new_manager()
    assert (mdd.from_dd(bdd.true).values, mdd.from_dd(bdd.false).values) == ((1,), (0,))
    assert mdd.to_dd(mdd.build(PARTS["b"] >= 0), bdd) == bdd.true
    assert mdd.from_dd(-1, dd.mdd.MDD()).values == (0,)


def test_depth_is_no_limit(new_manager):
    diagram = mdd.build(mdd.series(mdd.Component(f"x{i}") for i in range(3000)))
    bdd = new_manager()
    bdd.configure(reordering=False)
    assert mdd.from_dd(mdd.to_dd(diagram, bdd)) == diagram


def test_names_that_cannot_be_grouped_are_refused_with_the_remedy():
    for declared in (["x", "x>=2"], ["x>=-1"]):
        bdd = dd.autoref.BDD()
        bdd.declare(*declared)
        with pytest.raises(mdd.ModelError, match="group=False"):
            mdd.from_dd(bdd.var(declared[0]))
        assert mdd.from_dd(bdd.var(declared[0]), group=False).order == tuple(declared)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mdd.to_dd(PARTS["a"]), "takes a diagram"),
        (lambda: mdd.to_dd(mdd.build(PARTS["b"])), "gives 0, 30, 60"),
        (lambda: mdd.to_dd(mdd.build(PARTS["a"]), dd.bdd.BDD()), "not dd.bdd.BDD"),
        (lambda: mdd.from_dd(3), "integer reference and its"),
        (lambda: mdd.from_dd("x & y"), "not str"),
        (lambda: mdd.from_dd(3, dd.mdd.MDD()), "no node 3"),
        (lambda: mdd.from_dd(dd.autoref.BDD().true, dd.autoref.BDD()), "another manager"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(mdd.ModelError, match=message):
        call()


def test_zero_suppressed_diagrams_are_refused():
    zdd = pytest.importorskip("dd.cudd_zdd").ZDD()
    zdd.declare("x", "y")
    with pytest.raises(mdd.ModelError, match="cudd_zdd"):
        mdd.from_dd(zdd.var("x"))
