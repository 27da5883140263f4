"""Published systems with frequencies: Korczak's, Der Kiureghian's substation, and the RTS-79."""

import networkx
import numpy as np
import pytest
from pytest import approx

import mdd

CUTS = "1 2,4 5,4 7,4 9,5 6,6 7,6 9,5 8,7 8,8 9,11 12,1 3 5,1 3 7,1 3 9,2 3 4,2 3 6,2 3 8,"
CUTS += "4 10 12,6 10 12,8 10 12,5 10 11,7 10 11,9 10 11,1 3 10 12,2 3 10 11"
LINKS = "1 4 6 8 11,2 5 7 9 12,1 3 5 7 9 12,2 3 4 6 8 11,1 4 6 8 10 12,2 5 7 9 10 11,"
LINKS += "1 3 5 7 9 10 11,2 3 4 6 8 10 12"
NAMES = ["DS1", "DS2", "DS3", "CB1", "CB2", "PT1", "PT2", "DB1", "DB2", "TB", "FB1", "FB2"]
# Failures a year and weeks to repair (Table 1); the changes that a fixed sum buys (Table 2).
DATA = {
    "DS": (0.2, 1, -0.1, -0.01),
    "CB": (0.4, 3, -0.1, -0.005),
    "PT": (0.1, 5, -0.05, -0.005),
    "DB": (0.4, 2, -0.1, -0.01),
    "TB": (0.2, 2, -0.1, -0.01),
    "FB": (0.2, 2, -0.1, -0.01),
}
# Unavailability, frequency and mean down time, each by failure rate and by repair time.
TABLE_3 = {
    "DS1 DS2": (7.62e-6, 7.92e-6, 7.97e-4, 4.16e-4, -1.58e-4, -3.60e-5),
    "DS3": (6.47e-7, 6.73e-7, 7.85e-5, 4.65e-5, -1.68e-5, -6.56e-6),
    "CB1 CB2": (2.51e-4, 8.69e-5, 8.85e-3, 1.53e-3, 1.95e-4, 5.47e-4),
    "PT1 PT2": (2.12e-4, 2.20e-5, 5.94e-3, 3.87e-4, 6.41e-4, 1.39e-4),
    "DB1 DB2": (1.68e-4, 1.75e-4, 7.40e-3, 3.08e-3, -3.23e-4, 1.10e-3),
    "TB": (2.55e-6, 1.32e-6, 1.77e-4, 5.72e-5, -2.50e-5, -2.20e-6),
    "FB1 FB2": (3.01e-5, 1.57e-5, 1.59e-3, 4.14e-4, -1.39e-4, 5.55e-5),
}
PARTS = {
    number: mdd.Component(name, mdd.Repairable(rate, repair_time=weeks / 52))
    for number, name in enumerate(NAMES, 1)
    for rate, weeks, *_ in [DATA[name[:2]]]
}


def sets(text):
    return [[PARTS[int(number)] for number in group.split()] for group in text.split(",")]


def substations():
    graph = networkx.Graph()
    route = "in a,in b,a b,a a1,b b1,a1 a2,b1 b2,a2 c,b2 d,c d,c out,d out"
    for number, ends in enumerate(route.split(","), 1):
        graph.add_edge(*ends.split(), part=PARTS[number])
    network = mdd.connected(graph, ["in", "out"])
    return mdd.from_cut_sets(sets(CUTS)), mdd.from_path_sets(sets(LINKS)), network


@pytest.mark.parametrize("structure", substations(), ids=["cuts", "links", "graph"])
def test_substation(structure):
    station = mdd.System(structure)
    found = station.unavailability(), station.failure_frequency(), station.mean_down_time()
    assert found == approx((0.002245, 0.084918, 0.026433), abs=5e-7)
    assert (station.minimal_cuts().count(), station.minimal_paths().count()) == (25, 8)


def test_the_substation_is_one_diagram_however_it_is_stated():
    first, *others = (mdd.System(each, order=NAMES).diagram() for each in substations())
    for other in others:
        assert other == first
        assert (other.order, other.node_count) == (tuple(NAMES), first.node_count)


def test_substation_upgrades_give_table_3():
    keys = ("failure_rate", "repair_time")
    changes = {name: dict(zip(keys, DATA[name[:2]][2:], strict=True)) for name in NAMES}
    table = mdd.System(substations()[0]).upgrade_importance(changes=changes)
    for names, printed in TABLE_3.items():
        for name in names.split():
            found = table.loc[name].loc[list(keys)].to_numpy().T.ravel()
            assert [float(f"{value:.3g}") for value in found] == list(printed)


def test_partial_lists_bound_the_unavailability():
    station = mdd.System(substations()[0])
    wide = station.bounds(method="partial", cuts=sets(CUTS)[:5], paths=sets(LINKS)[:2])
    tight = station.bounds(method="partial", cuts=sets(CUTS)[:11], paths=sets(LINKS)[:6])
    assert wide.unavailability[0] < tight.unavailability[0] < 0.0022445
    assert wide.unavailability[1] > tight.unavailability[1] > 0.0022455
    whole = station.bounds(method="partial", cuts=25, paths=8)
    assert whole.unavailability == approx((0.002245, 0.002245), abs=5e-7)
    with pytest.raises(mdd.ModelError, match="is no cut"):
        station.bounds(method="partial", cuts=[["DS1"]])


def test_a_partial_list_of_cuts_does_not_bound_the_frequency():
    """In a series of two, the cut {a} alone fails at λa pa, and the whole at (λa + λb) pa pb."""
    a = mdd.Component("a", mdd.Repairable(10, repair_rate=10))
    b = mdd.Component("b", mdd.Repairable(1, repair_rate=1))
    assert mdd.System(a).failure_frequency() == approx(5)
    assert mdd.System(a & b).failure_frequency() == approx(2.75)


def korczak():
    rates = [
        [[0, 0, 0, 0.5], [0.04, 0, 0, 0.2], [0.01, 0.03, 0, 0.1], [0.005, 0.01, 0.02, 0]],
        [[0, 0.3, 0.1], [0.05, 0, 0.25], [0.01, 0.02, 0]],
        [[0, 0, 0.4], [0.06, 0, 0.2], [0.015, 0.03, 0]],
    ]
    parts = zip("abc", rates, ([0, 2, 4, 6], [0, 2, 6], [0, 4, 8]), strict=True)
    return [mdd.Component(name, mdd.MarkovChain(own), levels=at) for name, own, at in parts]


LOAD = mdd.Component("load", mdd.MarkovChain([[0, 0.125], [0.25, 0]]), levels=[8, 14])


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(
    ("demand", "t", "expected"),
    [
        (10, None, (0.989978470925, 0.00637586138218, 0.00637586138218)),
        (10, 5, (0.994633645384, 0.00444241515154, 0.00343066219571)),
        (LOAD, None, (0.972920463227, 0.0178929335551, 0.0178929335551)),
        (LOAD, 5, (0.976506122324, 0.0162272993170, 0.0154507454660)),
    ],
)
def test_korczak_example_4(demand, t, expected, nested):
    a, b, c = korczak()
    plant = mdd.System(c + (mdd.System(a + b).as_component("ab") if nested else a + b))
    measures = plant.availability, plant.failure_frequency, plant.repair_frequency
    assert tuple(measure(demand, t) for measure in measures) == approx(expected, rel=1e-10)


def test_the_frequency_splits_into_korczaks_two_parts():
    plant = mdd.System(mdd.total(korczak()))
    low, high = 2 / 3, 1 / 3  # the share of time at each demand
    by_demand = low * 0.125 * (plant.availability(8) - plant.availability(14))
    by_system = low * plant.failure_frequency(8) + high * plant.failure_frequency(14)
    assert plant.failure_frequency(LOAD, cause="demand") == approx(by_demand, rel=1e-12)
    assert plant.failure_frequency(LOAD, cause="system") == approx(by_system, rel=1e-12)


def test_rts79(examples):
    plant = mdd.load(examples / "rts79.toml")
    assert plant.unavailability(2850) == approx(0.0845780608260, rel=1e-11)
    assert plant.failure_frequency(2850) == approx(0.00223356199257, rel=1e-11)
    year = plant.adequacy(mdd.read_load(examples / "rts79_load.csv"))
    found = year.lole, year.daily_lole, year.eens, year.lolf, year.lolf_from_load
    assert found == approx((9.39417549, 1.36886291, 1176.29846, 2.01967470, 1.67225166), rel=1e-8)
    assert year.lolp.shape == (8736,)


def test_a_load_file_brings_its_step(tmp_path):
    (tmp_path / "load.csv").write_text(
        "time,load\n2026-01-01 00:00,1\n2026-01-01 00:30,1\n2026-01-01 01:00,1\n"
    )
    unit = mdd.System(mdd.Component("unit", [0.5, 0.5]))
    assert unit.adequacy(mdd.read_load(tmp_path / "load.csv")).lole == 0.75


def test_a_year_of_a_thousand_units_is_one_convolution():
    from scipy.stats import binom

    law = mdd.Repairable(1, repair_rate=9)
    plant = mdd.System(mdd.total(mdd.Component(f"u{i}", law, levels=[0, 0.1]) for i in range(1000)))
    working = np.arange(8760) % 200 + 750
    year = plant.adequacy(working * 0.1)
    assert year.lolp == approx(binom.cdf(working - 1, 1000, 0.9), rel=1e-9, abs=0)
    on_the_edge = binom.pmf(working, 1000, 0.9) * working
    assert year.lolf_from_failures == approx(on_the_edge.sum(), rel=1e-9)
