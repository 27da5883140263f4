"""What a notebook shows for a diagram, a structure, a chain or a system."""

from typing import Any


def display_data(x: Any) -> dict[str, str]:
    """Text and a drawing, by MIME type. Showing a value compiles nothing and never fails.

    >>> sorted(display_data(mdd.Component("a") & mdd.Component("b")))
    ['image/svg+xml', 'text/plain']
    """
    try:
        from mdd.view.drawing import draw

        picture = draw(getattr(x, "structure", x)).pipe(format="svg", encoding="utf-8")
    except Exception as error:  # a cell's value matters more than its picture
        return {"text/plain": f"{x!r}\n(not drawn: {error})"}
    return {"text/plain": repr(x), "image/svg+xml": picture}
