import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdd
from tests.view.reading import SVG, Picture, station, words

ROWS = {"valve": [0.01, 0.99], "a": [0.1, 0.2, 0.7], "b": [0.1, 0.2, 0.7]}


def holds(label, level):
    """Whether an edge label such as "0, 2–4" has a level."""
    pieces = (piece.split("–") for piece in label.split("\n")[0].split(", "))
    return any(int(ends[0]) <= level <= int(ends[-1]) for ends in pieces)


def follow(picture, root, state):
    """The nodes that a reader passes, who takes each node's component from the name at its left."""
    rows = {name: text for name, text in picture.labels.items() if name.startswith("row") and text}
    path = [head for tail, head, _ in picture.edges if tail == picture.named(root)]
    while leaving := [(head, words(e)) for tail, head, e in picture.edges if tail == path[-1]]:
        (row,) = (r for r in rows if abs(picture.height(r) - picture.height(path[-1])) < 8)
        level = state[rows[row].split(" = ")[0]]
        (head,) = (head for head, label in leaving if holds(label, level))
        path.append(head)
    return path


@given(st.data())
def test_reading_the_picture_gives_the_function(data):
    sizes = data.draw(st.lists(st.integers(2, 4), min_size=1, max_size=3))
    parts = [mdd.Component(f"x{i}", levels=range(size)) for i, size in enumerate(sizes)]
    states = list(itertools.product(*map(range, sizes)))
    cells = st.lists(st.sampled_from([5, 7, 9]), min_size=len(states), max_size=len(states))
    tables = {name: dict(zip(states, data.draw(cells), strict=True)) for name in "fg"}
    diagrams = {
        name: mdd.build(mdd.from_function(parts, table.get), data.draw(st.permutations(parts)))
        for name, table in tables.items()
    }
    picture = Picture(mdd.draw(diagrams))
    for name, table in tables.items():
        for state, value in table.items():
            path = follow(picture, name, {f"x{i}": level for i, level in enumerate(state)})
            assert picture.labels[path[-1]] == str(value)


def test_edges_to_one_child_are_merged_into_ranges():
    x = mdd.Component("x", levels=range(0, 70, 10))
    links = Picture(mdd.draw(mdd.build((x >= 40) | x.equals(10)))).links()
    assert links == [("", "down", "0, 20, 30"), ("", "up", "10, 40–60")]


def test_terminals_differ_in_shape_and_in_grey():
    picture = Picture(mdd.draw(station().diagram(90)))
    up, down = (picture.shape(picture.named(name)) for name in ("up", "down"))
    lightness = [sum(bytes.fromhex(shape.get("fill")[1:])) / 765 for shape in (up, down)]
    assert lightness[0] - lightness[1] > 0.5
    assert len(up.get("points").split()) != len(down.get("points").split())


def test_names_stand_left_of_all_nodes():
    vote = mdd.k_out_of_n(3, [mdd.Component(f"x{i}") for i in range(6)])
    picture = Picture(mdd.draw(mdd.build(vote)))
    names = [picture.nodes[picture.named(f"x{i}")].find(f"{SVG}text") for i in range(6)]
    circles = [e for group in picture.nodes.values() for e in group.iter(f"{SVG}ellipse")]
    assert len(circles) == 3 * 4
    assert max(float(e.get("x")) for e in names) < min(float(e.get("cx")) for e in circles)


def test_probabilities_and_flows():
    picture = Picture(mdd.draw(station().diagram(90), rows=ROWS, probabilities=True, flow=True))
    pumps = 0.2 * 0.7 + 0.7 * 0.9
    assert {"0.7", "0.9", f"{pumps:.3g}", f"{0.99 * pumps:.3g}"} <= set(picture.labels.values())
    assert ("0.9", "up", f"30, 60\n({0.99 * 0.7 * 0.9:.2g})") in picture.links()
    weights = sorted(
        (float(words(edge).split("(")[1][:-1]), float(edge.find(f"{SVG}path").get("stroke-width")))
        for *_, edge in picture.edges
    )
    assert [width for _, width in weights] == sorted(width for _, width in weights)


def test_a_flow_near_one_is_not_rounded_to_it():
    system = mdd.System(mdd.Component("x", [0.0008, 0.9992]))
    assert ("", "up", "1\n(0.9992)") in Picture(mdd.draw(system, flow=True)).links()


def test_a_diagram_of_levels_shows_expected_values():
    a = mdd.Component("a", levels=[0, 30, 60])
    picture = Picture(mdd.draw(mdd.build(a), rows=ROWS, probabilities=True))
    assert {head for _, head, _ in picture.links()} == {"0", "30", "60"}
    assert {tail for tail, _, _ in picture.links()} == {"48"}


def test_a_system_gives_its_own_probabilities_at_a_time():
    unit = mdd.Component("unit", mdd.Repairable(0.1), levels=[0, 5])
    lumped = mdd.Component("lumped", [0.3, 0.5, 0.2], levels=[5, 0, 5])
    picture = Picture(mdd.draw(mdd.System(mdd.series(unit, lumped)), 5, t=3, probabilities=True))
    assert ("demand 5", f"{0.5 * math.exp(-0.3):.3g}", "") in picture.links()


def test_a_probability_near_one_keeps_its_distance():
    parts = [mdd.Component(name, [1e-6, 1 - 1e-6]) for name in "abc"]
    picture = Picture(mdd.draw(mdd.System(mdd.parallel(parts)), probabilities=True))
    assert {"1 − 1e-18", "1 − 1e-12", "0.999999"} <= set(picture.labels.values())


def test_a_random_demand_is_one_more_rank():
    need = mdd.Component("need", [0.25, 0.75], levels=[1, 2])
    system = mdd.System(mdd.Component("x", [0.2, 0.4, 0.4]))
    links = Picture(mdd.draw(system, [need, 1], probabilities=True)).links()
    assert {("random demand “need”", "0.5", ""), ("demand 1", "0.8", "")} <= set(links)


@pytest.mark.parametrize(("level", "end"), [(30, "up"), (0, "down")])
@pytest.mark.parametrize("hide_down", [False, True])
def test_highlight_marks_exactly_one_path(level, end, hide_down):
    picture = Picture(mdd.draw(station(), 90, highlight={"a": level}, hide_down=hide_down))
    path = follow(picture, "demand 90", {"valve": 100, "a": level, "b": 60})
    bold = {(t, h) for t, h, e in picture.edges if e.find(f"{SVG}path").get("stroke-width")}
    assert bold == set(itertools.pairwise(path))
    assert picture.labels[path[-1]] == end


def test_hide_down():
    links = Picture(mdd.draw(station().diagram(90), hide_down=True)).links()
    assert sorted(label for *_, label in links) == ["100", "30", "30, 60", "60", "60"]


def test_demands_share_their_equal_nodes():
    a, b = (mdd.Component(name, levels=[0, 30, 60]) for name in "ab")
    picture = Picture(mdd.draw(mdd.System(a + b, order=[a, b]), [30, 60, 90]))
    circles = [name for name in picture.nodes if picture.nodes[name].findall(f"{SVG}ellipse")]
    assert len(circles) == 3 + 2  # a root for each demand; b ≥ 30 and b ≥ 60


@pytest.mark.parametrize(("demand", "end"), [(0, "up"), (500, "down")])
def test_constant_diagrams(demand, end):
    picture = Picture(mdd.draw(station(), demand, probabilities=True, flow=True, hide_down=True))
    assert picture.links() == [(f"demand {demand}", end, "")]


def test_a_large_diagram_gives_a_summary():
    parts = [mdd.Component(f"x{i}") for i in range(1400)]
    drawing = mdd.draw(mdd.build(mdd.k_out_of_n(700, parts)))
    text = Picture(drawing).text
    assert "too large" in text
    assert f"Nodes {700 * 701:,} Components 1,400" in text
    assert len(drawing.source) < 2000


def test_long_edges_count_towards_the_limit_and_the_summary_says_what_would_do():
    diagram = mdd.build(mdd.series(mdd.Component(f"x{i}") for i in range(30)))
    needed = int(
        Picture(mdd.draw(diagram, max_nodes=30)).text.split("max_nodes to ")[1].rstrip(".")
    )
    assert "x29" in Picture(mdd.draw(diagram, max_nodes=needed)).labels.values()
    assert "x29" in Picture(mdd.draw(diagram, max_nodes=30, hide_down=True)).labels.values()


def test_a_diagram_that_explodes_in_the_order_of_the_first_gives_a_summary():
    x, y = ([mdd.Component(f"{c}{i}") for i in range(24)] for c in "xy")
    pairs = mdd.build(mdd.from_path_sets(zip(x, y, strict=True)))
    assert "too large" in Picture(mdd.draw([mdd.build(mdd.series(x + y), x + y), pairs])).text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probabilities": True}, "need rows="),
        ({"probabilities": ROWS}, "go in rows="),
        ({"rows": ROWS}, "no effect"),
        ({"flow": True, "rows": {"a": ROWS["a"]}}, "no probabilities given for"),
        ({"flow": True, "rows": {**ROWS, "valve": [[0, 1], [1, 0]]}}, "one row"),
        ({"highlight": {"vlave": 0}}, "did you mean 'valve'"),
        ({"highlight": {"a": 45}}, "no level 45"),
        ({"highlight": [0, 0, 0]}, "name: level"),
        ({"demand": 90}, "but not 'demand'"),
        ({"max_nodes": 0}, "1 or more"),
    ],
)
def test_bad_options_for_a_diagram(options, message):
    with pytest.raises(mdd.ModelError, match=message):
        mdd.draw(station().diagram(90), **options)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ("plant", {}, "draw takes"),
        ([], {}, "draw takes"),
        (station(), {"flow": True}, "give a demand"),
        (station(), {"demand": []}, "at least one demand"),
        (station(), {"demand": 90, "t": 5}, "no effect"),
        (station(), {"demand": 90, "t": [1, 2], "flow": True}, "one time"),
        (mdd.System(mdd.Component("a")), {"flow": True}, "'a' has no law"),
        (mdd.Component("a"), {"flow": True}, "but not 'flow'"),
    ],
)
def test_bad_requests(x, options, message):
    with pytest.raises(mdd.ModelError, match=message):
        mdd.draw(x, **options)
