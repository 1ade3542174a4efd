"""Reading a user's file as text, however an editor saved it."""

import codecs
import os
import re

from hpngcheck.errors import Fault, InputError
from hpngcheck.net.values import composed

MAX_BYTES = 32 * 2**20
MAX_FAULTS = 200

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]+)["']""")
_NO_CODE_PAGE = re.compile(rb"utf|escape|idna|punycode", re.IGNORECASE)


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, with `\\n` for every line end, composed accents and no byte-order mark."""
    file = os.fspath(path)
    if os.path.isdir(file):
        raise InputError(Fault("this is a folder, not a file", file))
    try:
        with open(file, "rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(Fault("there is no such file", file)) from None
    except (OSError, ValueError) as error:
        raise InputError(Fault(f"cannot read the file: {getattr(error, 'strerror', error)}", file)) from None
    if len(data) > MAX_BYTES:
        raise InputError(Fault(f"the file is larger than the limit of {MAX_BYTES // 2**20} MiB", file))
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(Fault("this is not a text file, or it is cut off inside a character", file))
    return composed(text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes) -> str | None:
    for encoding in _encodings(data):
        try:
            return data.decode(encoding)
        except (ValueError, LookupError):
            continue
    return None


def _encodings(data: bytes) -> list[str]:
    """What to try, the likeliest first."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # Editors convert a file and leave its declaration, and legacy text is hardly ever valid UTF-8 by chance.
    declaration = _DECLARATION.match(data)
    declared = [declaration[1].decode()] if declaration and not _NO_CODE_PAGE.search(declaration[1]) else []
    return ["utf-8", *declared, "cp1252", "latin-1"]
