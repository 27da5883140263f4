"""Reads pictures back as a viewer would: from the SVG and the HTML, never from our own objects."""

from html.parser import HTMLParser
from xml.etree import ElementTree

import mdd

SVG = "{http://www.w3.org/2000/svg}"
NAMES = [
    *("bus:1", "<a>", 'say "x"', "min", "$x$", "$\\frac$", "two\nlines", "end\\", "\\N \\l"),
    *('\\"', "R&amp;D", "node", "<script>alert(1)</script>", "{{ 7 * 7 }}", "_é|泵", "a--b"),
]


def station():
    valve = mdd.Component("valve", mdd.Repairable(1e-4, repair_time=8), levels=[0, 100])
    pump = mdd.MarkovChain([[0, 0, 0.05], [2e-3, 0, 0.1], [1e-4, 1e-3, 0]])
    a, b = (mdd.Component(name, pump, levels=[0, 30, 60]) for name in "ab")
    return mdd.System(mdd.series(valve, a + b))


def words(element):
    lines = ((text.text or "").replace("\xa0", " ") for text in element.iter(f"{SVG}text"))
    return "\n".join(line.strip() for line in lines)


class Picture:
    """The nodes and the visible edges of a rendered drawing, by their ids."""

    def __init__(self, drawing):
        root = ElementTree.fromstring(drawing.pipe(format="svg"))
        self.text = " ".join(words(root).split())
        self.nodes, self.edges = {}, []
        for group in root.iter(f"{SVG}g"):
            name = group.findtext(f"{SVG}title")
            if group.get("class") == "node":
                self.nodes[name] = group
            elif group.get("class") == "edge" and group.find(f"{SVG}path") is not None:
                self.edges.append((*name.split("->"), group))
        self.labels = {name: words(group) for name, group in self.nodes.items()}

    def named(self, label):
        (name,) = (name for name, text in self.labels.items() if text.split("\n")[0] == label)
        return name

    def shape(self, name):
        return next(e for e in self.nodes[name] if e.tag not in (f"{SVG}title", f"{SVG}text"))

    def height(self, name):
        text = self.nodes[name].find(f"{SVG}text")
        return float(self.shape(name).get("cy") if text is None else text.get("y"))

    def links(self):
        """Each edge as the first lines of its ends' labels, and its own label."""
        first = {name: label.split("\n")[0] for name, label in self.labels.items()}
        return sorted((first[tail], first[head], words(edge)) for tail, head, edge in self.edges)


class Page(HTMLParser):
    """The tags, the text and the table rows of a page."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.pieces, self.rows, self._cell = [], [], [], False
        self.feed(source)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.pieces.append(data)
        if self._cell:
            self.rows[-1][-1] += data

    def table(self, heading):
        """The rows that follow the header with this column, as dicts."""
        start = next(i for i, row in enumerate(self.rows) if heading in row)
        return [dict(zip(self.rows[start], row, strict=False)) for row in self.rows[start + 1 :]]
