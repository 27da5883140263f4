"""Colours, from Okabe and Ito's set for colour-blind readers.

No meaning rests on hue alone: shape, dash or lightness says the same, so grey prints lose nothing.
"""

INK = "#1f2933"
MUTED = "#5f6b7a"
FAINT = "#c3cad3"
PANEL = "#f1f4f7"
WHITE = "#ffffff"
BLUE = "#0072b2"
PALE_BLUE = "#d3e9f7"
VERMILION = "#d55e00"
DARK_VERMILION = "#a84300"
YELLOW = "#f0e442"

SERIES = (BLUE, VERMILION, "#009e73", INK, "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("-", "--", "-.", ":")


def shade(share: float) -> str:
    """A fill that darkens from white at 0 to a blue at 1 on which ink can still be read.

    >>> shade(0), shade(1)
    ('#ffffff', '#3f9bd6')
    """
    return "#" + bytes(round(255 + share * (full - 255)) for full in (0x3F, 0x9B, 0xD6)).hex()
