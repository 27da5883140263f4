"""The Graphviz graph that every drawing is, and labels in which text stays literal."""

import os
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import graphviz

from mdd.errors import ModelError
from mdd.view import palette
from mdd.view.text import printable

_FONT = "Helvetica"  # one name, since Graphviz knows the widths of its letters


class Drawing(graphviz.Digraph):
    """A `graphviz.Digraph` that makes SVG with the bundled Graphviz, and the rest with `dot`."""

    is_summary = False

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **{"format": "svg", **options})

    # These three are the calls through which the graphviz package reaches the `dot` program.

    def _pipe_lines(self, engine: str, format: str, lines: Iterable[str], **options: Any) -> bytes:
        if format == "svg":
            return _svg("".join(lines), engine)
        return _with_dot(super()._pipe_lines, engine, format, lines, **options)

    def _pipe_lines_string(
        self, engine: str, format: str, lines: Iterable[str], **options: Any
    ) -> str:
        if format == "svg":
            return _svg("".join(lines), engine).decode()
        return _with_dot(super()._pipe_lines_string, engine, format, lines, **options)

    def _render(self, engine: str, format: str, source: str, **options: Any) -> str:
        if format != "svg":
            return _with_dot(super()._render, engine, format, source, **options)
        target = Path(options.get("outfile") or f"{source}.svg")
        if options.get("raise_if_result_exists") and target.exists():
            raise graphviz.FileExistsError(f"output file exists: {os.fspath(target)!r}")
        if target.resolve() == Path(source).resolve() and not options.get("overwrite_filepath"):
            raise ModelError(f"{target} is the name of both the DOT source and the picture")
        target.write_bytes(_svg(self.source, engine))
        return os.fspath(target)


class DotNotFound(ModelError, graphviz.ExecutableNotFound):
    """A format other than SVG was asked for, and Graphviz is not installed."""

    def __init__(self, message: str) -> None:
        RuntimeError.__init__(self, message)


def _with_dot(run: Callable[..., Any], engine: str, format: str, *args: Any, **options: Any) -> Any:
    try:
        return run(engine, format, *args, **options)
    except graphviz.ExecutableNotFound:
        raise DotNotFound(
            f"the {format} format needs the program `dot`, which is not on the path; "
            "install Graphviz, or ask for svg, which needs nothing more"
        ) from None


def _svg(source: str, engine: str) -> bytes:
    from mdd.view.renderer import svg

    return svg(source, engine)


def blank(name: str, **layout: str) -> Drawing:
    """An empty drawing in the common style."""
    font = {"fontname": _FONT, "fontcolor": palette.INK}
    effort = {"nslimit": "10"}  # straightening many long edges to the end would take minutes
    return Drawing(
        name,
        graph_attr={**font, "fontsize": "10", "pad": "0.15", **effort, **layout},
        node_attr={**font, "fontsize": "12", "color": palette.INK, "width": "0", "height": "0"},
        edge_attr={**font, "fontsize": "10", "color": palette.MUTED, "arrowsize": "0.6"},
    )


def label(*texts: Any, width: int = 40, end: str = "n") -> str:
    r"""Any texts, one below the other, as a label in which no character has a meaning.

    Labels are plain, because the bundled Graphviz reads no HTML-like ones. `end` is the letter of
    the line break: "n" centres the lines, and "l" sets them flush left.

    >>> print(label("<a>", "R&D\\N"))
    <a>\nR&amp;D\\N
    """
    lines = []  # none is empty, since Graphviz then reads memory that it never set
    for text in filter(None, texts):
        for line in printable(text, most=1000).split("\n"):
            lines += textwrap.wrap(line, width) if len(line) > width else [line or " "]
    escaped = (line.replace("\\", "\\\\").replace("&", "&amp;") for line in lines)
    return graphviz.nohtml(f"\\{end}".join(escaped) + "\\l" * (end == "l"))


def add_caption(drawing: Drawing, title: Any, notes: Sequence[str]) -> None:
    """Put a title and a key above the drawing."""
    if title or notes:
        drawing.attr(label=label(title, *notes, " ", width=64), labelloc="t")


def summary(heading: str, facts: dict[str, str], advice: str, chart: Sequence[str] = ()) -> Drawing:
    """A card that stands for something too large to read."""
    indent = max(map(len, facts)) + 2
    lines = [heading, " ", *(key.ljust(indent) + value for key, value in facts.items())]
    lines += [" ", *chart] if chart else []
    drawing = blank("summary")
    drawing.node(
        "summary",
        label(*lines, " ", advice, width=60, end="l"),
        shape="box",
        style="rounded,filled",
        fillcolor=palette.PANEL,
        color=palette.FAINT,
        margin="0.2",
        fontname="Courier",
        fontsize="11",
    )
    drawing.is_summary = True
    return drawing
