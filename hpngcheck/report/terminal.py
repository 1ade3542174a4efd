"""Keeps users' text from steering the terminal."""

import unicodedata


def harmless(text: str) -> str:
    """`text` on one line, with control and format characters spelt as escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def width(text: str) -> int:
    """How many columns `text` takes."""
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
