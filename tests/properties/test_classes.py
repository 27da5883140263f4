"""`classify` against the definitions in chapters 3 and 6 of Huang's thesis, state by state."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdd
from mdd.verify import Oracle, strategies
from tests.properties.support import grid, share


def states(phi):
    return np.array(list(np.ndindex(phi.shape)))


def lines(phi, i):
    """A row for each state of the other components, with φ at each level of component i."""
    return np.moveaxis(phi, i, -1).reshape(-1, phi.shape[i])


def relevance(condition, levels=all, first=1):
    """For every component, and all or any of its levels j, some line meets the condition."""
    return lambda phi: all(
        levels(any(condition(f, j) for f in lines(phi, i)) for j in range(first, phi.shape[i]))
        for i in range(phi.ndim)
    )


def is_dominant(phi):
    """Chapter 6, Definition 2.2: a better state lies above some state of each worse level."""
    return all(
        set(phi[phi < phi[tuple(y)]]) <= set(phi[tuple(slice(rank + 1) for rank in y)].flat)
        for y in states(phi)
    )


def binary_images(phi):
    """Equation 6.3: for each level j, φ ≥ j as a function of the xᵢ ≥ j; None if it is not one."""
    images = []
    for j in range(1, phi.shape[0]):
        images.append({})
        for x in states(phi):
            if images[-1].setdefault(tuple(x >= j), phi[tuple(x)] >= j) != (phi[tuple(x)] >= j):
                return None
    return [np.reshape([psi[x] for x in sorted(psi)], [2] * phi.ndim) for psi in images]


def is_nat2(phi):
    images = binary_images(phi)
    return images is not None and all(
        np.diff(psi, axis=i).any() for psi in images for i in range(phi.ndim)
    )


def is_bw(phi):
    return is_nat2(phi) and len({psi.tobytes() for psi in binary_images(phi)}) == 1


def is_eps(phi):
    diagonal = all(phi[(j,) * phi.ndim] == j for j in range(phi.shape[0]))
    return diagonal and relevance(lambda f, j: f[j] == j and (f == j).sum() == 1, first=0)(phi)


def gains(phi):
    """φ(x ∨ y) + φ(x ∧ y) − φ(x) − φ(y) for all x and y."""
    x, y = states(phi)[:, None], states(phi)[None]
    top, bottom, x, y = (phi[tuple(v.T)] for v in (np.maximum(x, y), np.minimum(x, y), x, y))
    return (top + bottom - x - y).astype(float).round(9)


DEFINITIONS = {
    "GRI2": relevance(lambda f, j: f[0] < f[-1]),
    "GRI1": relevance(lambda f, j: f[j - 1] < f[j]),
    "EBR": relevance(lambda f, j: f[j - 1] < j <= f[j], any),
    "NAT1": relevance(lambda f, j: f[j - 1] < j <= f[j]),
    "EPS": is_eps,
    "MFC1": relevance(lambda f, j: f[0] < j <= f[j]),
    "MFC2": relevance(lambda f, j: f[j - 1] < j <= f[-1]),
    "NAT2": is_nat2,
    "binary_imaged": lambda phi: binary_images(phi) is not None,
    "dominant": is_dominant,
    "LSP": lambda phi: (gains(phi) >= 0).all(),
    "LSB": lambda phi: (gains(phi) <= 0).all(),
    "BW": is_bw,
}


@pytest.mark.parametrize(
    ("table", "classes"),
    [
        ("000 012 022", "GRI2 GRI1 EBR NAT1 EPS MFC1 MFC2 dominant"),
        ("011 011 222", "GRI2 EBR LSB"),
        ("011 111 112", "GRI2 GRI1 EBR NAT1 MFC1 MFC2 NAT2 binary_imaged dominant"),
        ("000 011 122", "GRI2 EBR MFC1 dominant LSP"),
        ("000 111 222", "binary_imaged dominant LSP LSB"),
    ],
)
def test_these_definitions_sort_the_examples_of_the_thesis(table, classes):
    phi = np.array([list(map(int, row)) for row in table.split()])
    assert [name for name, holds in DEFINITIONS.items() if holds(phi)] == classes.split()


@st.composite
def thesis_systems(draw):
    """Monotone systems in which the components and the system have the levels 0 to M."""
    size, count = draw(st.integers(2, 4)), draw(st.integers(1, 3))
    parts = [mdd.Component(f"x{i}", levels=range(size)) for i in range(count)]
    form = draw(st.sampled_from(["sets", "vote", "run", "vectors", "vectors"]))
    k = [draw(st.integers(1, count)) for _ in range(size - 1)]
    if form == "sets":
        sets = st.lists(st.lists(st.sampled_from(parts), min_size=1), min_size=1)
        structure = mdd.from_path_sets([*draw(sets), parts])
    elif form == "vectors":
        vector = st.tuples(*[st.integers(0, size - 1)] * count).filter(any)
        vectors = st.lists(vector, max_size=3)
        structure = mdd.from_paths(
            parts, {j: [(j,) * count, *draw(vectors)] for j in range(1, size)}
        )
    else:
        kind = mdd.k_out_of_n if form == "vote" else mdd.consecutive
        structure = kind(k, parts, draw(st.sampled_from("GF")))
    return mdd.System(structure, order=draw(strategies.orders(structure)))


@share(2)
@given(thesis_systems())
def test_classes_of_the_thesis(system):
    phi, found = grid(Oracle(system), system), system.classify()
    for name, holds in DEFINITIONS.items():
        finding = getattr(found, name)
        if finding.applies or len(np.unique(phi)) == phi.shape[0]:
            assert finding.holds == holds(phi), name


@given(strategies.systems(laws=()) | strategies.systems(laws=(), monotone=True))
def test_classes_of_any_structure(system):
    oracle, found, names = Oracle(system), system.classify(), list(system.components)
    phi, levels = grid(oracle, system), [part.levels for part in system.components.values()]
    assert bool(found.monotone) == oracle.is_monotone()
    idle = {name for i, name in enumerate(names) if not np.diff(phi, axis=i).any()}
    assert set(found.irrelevant) == idle
    swappable = {
        frozenset([names[i], names[j]])
        for i, j in itertools.combinations(range(phi.ndim), 2)
        if levels[i] == levels[j] and (phi == phi.swapaxes(i, j)).all()
    }
    pairs = {
        frozenset(two) for group in found.symmetric for two in itertools.combinations(group, 2)
    }
    assert pairs == swappable
    for name in ("dominant", "LSP", "LSB"):
        if getattr(found, name).applies:
            assert getattr(found, name).holds == DEFINITIONS[name](phi), name
