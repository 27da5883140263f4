"""Results that need a word of explanation, and mistakes that need advice."""

import pytest

import mdd
from tests.cli.running import run, run_json
from tests.view.reading import Page, Picture

TREE = """<opsa-mef><define-fault-tree name="ft">
<define-gate name="top"><or><event name="a"/><and><event name="b"/><event name="c"/></and></or>
</define-gate>
<define-basic-event name="a">
<uniform-deviate><float value="0.1"/><float value="0.3"/></uniform-deviate></define-basic-event>
<define-basic-event name="b"><float value="0.1"/></define-basic-event>
<define-basic-event name="c"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


@pytest.fixture
def tree(tmp_path):
    (tmp_path / "tree.xml").write_text(TREE)
    return tmp_path / "tree.xml"


@pytest.mark.parametrize("command", [["analyze"], ["cuts"], ["cuts", "--paths"], ["reward"]])
def test_a_demand_above_the_best_level_gets_a_note(examples, command):
    above, best = (run(*command, examples / "pumping_station.toml", "-d", d) for d in (101, 100))
    assert (above.status, best.status) == (0, 0)
    assert "note: The demand 101 is never met: the level is at most 100." in above.err
    assert "never met" not in best.err


def test_a_report_has_the_uncertainty_or_says_that_it_has_not(tree, tmp_path):
    path = tmp_path / "r.html"
    outcome = run("analyze", tree, "--samples", 2000, "--report", path)
    page = Page(path.read_text(encoding="utf-8"))
    assert float(page.table("Measure")[0]["Mean"]) == pytest.approx(1 - 0.8 * 0.99, abs=0.005)
    assert ["a", "deviate 1", "1"] in [list(row) for row in page.rows]
    assert "downtime" not in (outcome.out + page.text).lower()  # these are chances on demand
    run("analyze", tree, "--report", path)
    assert "Uncertainty: the uncertain parameters were not sampled" in path.read_text("utf-8")


def test_a_fault_tree_is_drawn_with_its_own_gates(tree):
    labels = Picture(mdd.draw(mdd.load(tree), structure=True)).labels.values()
    assert {"top\nOR", "AND"} <= set(labels)


def test_the_cuts_of_a_saved_diagram(tmp_path):
    a, b = (mdd.Component(name, levels=[0, 30, 60]) for name in "ab")
    structure = mdd.series(a + b, 100 * mdd.Component("v"))
    expected = [{"a": 0}, {"b": 0}, {"v": 0}, {"a": 30, "b": 30}]
    for saved, options in ((structure >= 90, []), (structure, ["-d", 90])):
        mdd.save(mdd.build(saved), tmp_path / "p.mdd")
        (result,) = run_json("cuts", tmp_path / "p.mdd", *options)["results"]
        found = [cut["components"] for cut in result["cuts"]]
        assert len(found) == 4
        assert all(cut in found for cut in expected)


def test_a_time_with_a_unit(tree):
    assert "a number in the model's unit of time" in run("analyze", tree, "--time", "1y").err


@pytest.mark.parametrize(
    ("structure", "part", "advice"),
    [
        ("series(P-101)", "mttf = 1", "write 'P-101' with its quotes"),
        ("'P-101'", "availability = 0.99", "failure_probability, which is 1 − availability"),
        ("'P-101'", 'lifetime = {distribution = "weibull", c = 2}', "'weibull_min'"),
    ],
)
def test_advice_on_a_model_file(tmp_path, structure, part, advice):
    text = f'format = 1\nstructure = "{structure}"\n[components.P-101]\n{part}'
    (tmp_path / "m.toml").write_text(text)
    assert advice in run("analyze", tmp_path / "m.toml").err
