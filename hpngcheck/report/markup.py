"""The parts of an HTML page. They are built as a tree, so text never becomes markup."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence

from lxml import etree
from matplotlib.figure import Figure

from hpngcheck.errors import HpngError
from hpngcheck.report.plots.figure import render
from hpngcheck.report.terminal import harmless

Element = etree._Element

_MAX_SVG = 1_500_000
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h1 { margin-bottom: 0 }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .25rem .7rem; border-bottom: 1px solid #e2e2e2 }
th { background: #f4f4f4 }
tr.failed { background: #fde7e4 }
tr.open { background: #fff4d6 }
pre { font-size: 13px; background: #f7f7f7; padding: .7rem; white-space: pre-wrap }
figure { margin: 1rem 0 }
figure, .scroll { overflow: auto }
img { max-width: 100% }
summary { cursor: pointer; margin: .5rem 0; font-weight: 600 }
.note { color: #555 }
.warning { border-left: 4px solid #d99a00; padding-left: .7rem }
"""


def tag(name: str, *content: Element | str, kind: str = "", **attributes: str) -> Element:
    """`kind` is the CSS class."""
    element = etree.Element(name, {key: harmless(value) for key, value in attributes.items()})
    if kind:
        element.set("class", kind)
    for part in content:
        if not isinstance(part, str):
            element.append(part)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + harmless(part)
        else:
            element.text = (element.text or "") + harmless(part)
    return element


def note(text: str) -> Element:
    return tag("p", text, kind="note")


def preformatted(lines: Iterable[str]) -> Element:
    element = tag("pre")
    element.text = "\n".join(map(harmless, lines))
    return element


def grid(heading: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]]) -> Element:
    """Each row is its CSS class and its cells."""
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in heading)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in cells), kind=kind) for kind, cells in rows))
    return tag("div", tag("table", head, body), kind="scroll")


def attempt(what: str, build: Callable[[], Element]) -> Element:
    """No fault in an illustration may cost the results around it."""
    try:
        return build()
    except Exception as error:
        cause = str(error) if isinstance(error, HpngError) else f"{type(error).__name__}: {error}"
        return note(f"{what} is left out: {' '.join(cause.split())}")


def picture(what: str, draw: Callable[[], Figure], caption: str = "") -> Element:
    """As an image of its own, so that the ids and styles of different pictures cannot clash."""

    def build() -> Element:
        figure = draw()
        media, data = "svg+xml", render(figure, "svg")
        if len(data) > _MAX_SVG:
            media, data = "png", render(figure, "png")
        # Below this width its labels could not be read, so it scrolls instead.
        least = f"min-width: {round(60 * figure.get_figwidth())}px"
        source = f"data:image/{media};base64,{b64encode(data).decode()}"
        return tag("figure", tag("img", alt=what, src=source, style=least), tag("figcaption", caption, kind="note"))

    return attempt(what, build)


def html(title: str, body: Iterable[Element]) -> str:
    style = tag("style")
    style.text = _STYLE
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        etree.Element("meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        etree.Element("meta", {"name": "viewport", "content": "width=device-width, initial-scale=1"}),
        tag("title", title),
        style,
    )
    root = tag("html", head, tag("body", *body), lang="en")
    return etree.tostring(root, method="html", encoding="unicode", doctype="<!DOCTYPE html>") + "\n"
