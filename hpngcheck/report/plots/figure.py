"""Figures that need no screen, and their bytes, which are the same on every run."""

import warnings
from io import BytesIO
from typing import Any

from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
_SETTINGS = {"svg.hashsalt": "hpngcheck", "svg.fonttype": "none", "pdf.fonttype": 42, "text.parse_math": False}
_DOTS_PER_INCH, _MAX_PIXELS = 130, 8000


class Picture(Figure):
    """`notes` stand under it, for its reader. `hints` are for whoever asked for it, and stay out of the image."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.heading, self.notes, self.hints = "", list[str](), list[str]()
        self.complete = True
        """Whether no limit has cut it short."""
        self.to_scale = False
        """Whether it is a drawing in points, with no axes."""

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def new_figure(width: float, height: float) -> Picture:
    """The size is in inches."""
    figure = Picture(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def keep_text(figure: Figure) -> None:
    """All text is shown as it is, since a `$` in a name is no formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)
        text.set_text("".join(c if c.isprintable() or c == "\n" else " " for c in text.get_text()))


def render(figure: Figure, format: str) -> bytes:
    """`format` is one of `looks.FORMATS`."""
    keep_text(figure)
    dpi = min(_DOTS_PER_INCH, _MAX_PIXELS / max(figure.get_size_inches()))
    buffer = BytesIO()
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure.savefig(buffer, format=format, dpi=dpi, metadata=_UNDATED[format])
    return buffer.getvalue()
