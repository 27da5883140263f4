"""The example files give the published, or independently computed, values."""

import csv
from decimal import Decimal

import pytest
from pytest import approx

from tests.analysis.test_frequencies import TABLE_3
from tests.cli.running import run, run_json


@pytest.fixture(autouse=True)
def _among_the_examples(examples, monkeypatch):
    monkeypatch.chdir(examples)


def results(*arguments):
    return run_json(*arguments)["results"]


def test_substation():
    (found,) = results("analyze", "substation.toml")
    measures = [found[key] for key in ("unavailability", "failure_frequency", "mean_down_time")]
    assert measures == approx([0.002245, 0.084918, 0.026433], abs=5e-7)
    assert results("cuts", "substation.toml")[0]["by_order"] == {"2": 11, "3": 12, "4": 2}
    assert results("cuts", "substation.toml", "--paths")[0]["count"] == 8


def test_the_substation_prints_table_3():
    lines = run("analyze", "substation.toml").out.partition("Upgrades")[2].splitlines()[2:]
    printed = {tuple(row[:2]): tuple(map(float, row[2:])) for row in map(str.split, lines)}
    assert printed == {
        (name, parameter): values[position::2]
        for names, values in TABLE_3.items()
        for name in names.split()
        for position, parameter in enumerate(["failure_rate", "repair_time"])
    }


@pytest.mark.parametrize("arguments", [["rts79.toml"], ["rts79_units.csv", "--demand", 2850]])
def test_rts79_at_its_peak(arguments):
    (found,) = results("analyze", *arguments)
    assert found["unavailability"] == approx(0.0845780608260, rel=1e-11)
    assert found["failure_frequency"] == approx(0.00223356199257, rel=1e-11)


@pytest.mark.parametrize("files", [["rts79.toml"], ["rts79_units.csv", "rts79_load.csv"]])
def test_rts79_over_a_year(files):
    expected = {"lole": 9.39417549, "daily_lole": 1.36886291, "eens": 1176.29846, "lolf": 2.0196747}
    expected |= {"lolf_from_failures": 0.34742304, "lolf_from_load": 1.67225166}
    assert run_json("adequacy", *files) == approx(expected, rel=2e-8)


def test_the_rts79_files_restate_the_data_set(outside_data):
    def rows(path):
        with open(path, newline="") as file:
            return list(csv.reader(file))[1:]

    folder = outside_data("rts79")
    assert rows("rts79_units.csv") == rows(folder / "units.csv")
    weeks, days, hours = (rows(folder / f"{name}.csv") for name in ("weekly", "daily", "hourly"))
    seasons = [1] * 8 + [5] * 9 + [3] * 13 + [5] * 13 + [1] * 9
    assert [Decimal(load) for _, load in rows("rts79_load.csv")] == [
        2850 * Decimal(week) * Decimal(day) * Decimal(hour[season + (int(number) > 5)]) / 10**6
        for (_, week), season in zip(weeks, seasons, strict=True)
        for number, day in days
        for hour in hours
    ]


@pytest.mark.parametrize(
    ("file", "time", "expected"),
    [
        ("korczak.toml", "inf", [0.989978470925, 0.00637586138218, 0.00637586138218]),
        ("korczak.toml", 5, [0.994633645384, 0.00444241515154, 0.00343066219571]),
        ("korczak_random_demand.toml", "inf", [0.972920463227, 0.0178929335551, 0.0178929335551]),
        ("korczak_random_demand.toml", 5, [0.976506122324, 0.0162272993170, 0.0154507454660]),
    ],
)
def test_korczak(file, time, expected):
    (found,) = results("analyze", file, "--time", time)
    keys = ("availability", "failure_frequency", "repair_frequency")
    assert [found[key] for key in keys] == approx(expected, rel=1e-10)


def test_process_unit():
    (found,) = results("reward", "process_unit.toml", "--time", 8760)
    assert round(found["up_time"], 1) == 8694.3
    assert round(found["availability"], 4) == 0.9858
    assert round(found["unreliability"], 4) == 0.6123
    assert round(found["mean_time_to_failure"], 1) == 9360.1
    assert round(found["time_to_failure_std"], 1) == 9555.6
    assert round(found["mean_time_to_entry"]["accident"], 1) == 55737.9
    assert round(found["expected_failures"], 4) == 0.9442
    assert found["entries"] == approx({"accident": 0.0912, "shutdown": 0.8529}, abs=5e-5)
    assert round(found["time_in"]["shutdown"], 3) == 8.520
    assert round(found["accumulated_reward"]["income"]) == 21834
    assert round(found["reward_rate"]["income"], 3) == -2.327


def test_mine():
    shares = [0.00137553025, 0.00681203347, 0.0561260514, 0.327676573]
    found = [entry["unavailability"] for entry in results("analyze", "mine.toml")]
    assert found == approx([sum(shares[:level]) for level in (1, 2, 3, 4)], rel=1e-8)


@pytest.mark.parametrize(
    ("top", "expected"), [("enough_tubes", 0.0178177468514), ("no_gap", 0.000525992176247)]
)
def test_furnace(top, expected):
    (found,) = results("analyze", "furnace.toml", "--top", top)
    assert found["unavailability"] == approx(expected, rel=1e-10)


def test_flow_network():
    found = [entry["availability"] for entry in results("analyze", "flow_network.toml")]
    assert found == approx([0.98892, 0.8830725, 0.611415, 0.20412], rel=1e-12)


def test_the_pumping_station_by_its_diagram_and_by_its_joint_chain():
    (by_diagram,) = results("analyze", "pumping_station.toml", "--time", 20)
    (by_chain,) = results("reward", "pumping_station.toml", "--time", 20)
    for key in ("unavailability", "failure_frequency"):
        assert by_diagram[key] == approx(by_chain[key], rel=1e-10)
