"""XML without entities or network access, and its elements read so that no misspelling goes unnoticed."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NoReturn, TypeVar, cast

from lxml import etree

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.literals import composed, keyword
from hpngcheck.formats.text import MAX_FAULTS
from hpngcheck.formats.xml_words import asks_for_behaviour, is_behaviour

T = TypeVar("T")

MAX_DEPTH = 150
MAX_ATTRIBUTES = 100

_TOO_DEEP = f"the elements are nested more deeply than the limit of {MAX_DEPTH} levels"
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_INTERNAL_DTD = re.compile(r"<!--.*?(?:-->|\Z)|(<!DOCTYPE[^>\[<]*\[|<!ENTITY)", re.DOTALL)
_MARKUP = re.compile(r"""\w=["']""")
_VALUE = re.compile(r"[<>=]|\A\s*+[-+.]*+\d\S*+\s*+\Z")

# Notes and layout, which no tool gives a meaning.
_REMARKS = {"name", "label", "description", "comment", "note", "graphics", "position", "x", "y", "width", "height"}
_PARTS = (
    "place",
    "transition",
    "arc",
    "parameter",
    "pid",
    "constant",
    "weight",
    "priority",
    "policy",
    "share",
    "update",
    "reset",
)


@dataclass
class Findings:
    """The faults and warnings of one file."""

    file: str | None
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)


def parse_xml(text: str, findings: Findings) -> "Tag":
    """The root element."""
    file = findings.file
    if not text.strip():
        raise InputError(Fault("the file is empty", file, 1))
    for match in _INTERNAL_DTD.finditer(text):
        if match[1]:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(Fault("entities and other DTD declarations are not allowed", file, line))
    # The text is decoded already, so the declared encoding must not count again.
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r",? line \d+, column \d+$", "", error.msg).strip()
        if "depth" in cause:
            raise InputError(Fault(_TOO_DEEP, file, error.lineno)) from None
        raise InputError(Fault(f"this is not well-formed XML: {cause}", file, error.lineno)) from None
    for entry in parser.error_log:
        # Under a DOCTYPE the parser drops an unknown entity from a value and goes on.
        if "ENTITY" in entry.type_name:
            raise InputError(Fault(f"entities are not allowed: {entry.message.strip()}", file, entry.line))
    # Reading recurses on the depth, and lxml lists attributes in quadratic time.
    crowded = f"an element has more than the limit of {MAX_ATTRIBUTES} attributes"
    for path, cause in (
        ("/*" * (MAX_DEPTH + 1), _TOO_DEEP),
        (f"descendant-or-self::*[@*[{MAX_ATTRIBUTES + 1}]]", crowded),
    ):
        for element in cast(list[Any], root.xpath(path)):
            raise InputError(Fault(cause, file, element.sourceline))
    return Tag(root, findings)


def near_miss(name: str, known: Collection[str]) -> str | None:
    """The known name of which `name` is a misspelling, a shortening or an extension."""
    from difflib import get_close_matches

    word, words = keyword(name), {keyword(candidate): candidate for candidate in known}
    close = get_close_matches(word, words, n=1, cutoff=0.7)
    close += [other for other in words if min(len(word), len(other)) >= 3 and (word in other or other in word)]
    return words[close[0]] if close else None


class Tag:
    """An element. Namespaces, letter case of names and spaces around values do not matter."""

    def __init__(self, element: etree._Element, findings: Findings) -> None:
        self._element = element
        self._findings = findings
        self._values: dict[str, str] = {}
        self.name, self.file = _local(element.tag), findings.file
        self.line: int | None = element.sourceline  # type: ignore[assignment]
        self.text = composed(element.text or "").strip()

    def __str__(self) -> str:
        node_id = self._element.get("id") or self.name in ("place", "transition") and self._element.get("name")
        return f"{self.name} '{node_id}'" if node_id else f"<{self.name}>"

    def fault(self, cause: str) -> None:
        self._fault(f"{self}: {cause}")

    def _fault(self, cause: str) -> None:
        faults, file = self._findings.faults, self._findings.file
        faults.append(Fault(cause, file, self.line))
        if len(faults) >= MAX_FAULTS:
            raise InputError([*faults, Fault(f"stopped reading after {MAX_FAULTS} faults", file)])

    def refuse(self, cause: str) -> NoReturn:
        """A fault after which nothing more can be read."""
        self.fault(cause)
        raise InputError(self._findings.faults)

    @contextmanager
    def noting(self) -> Iterator[None]:
        """An `InputError` within becomes a fault of this element."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.fault(fault.cause)

    def get(self, name: str, default: str = "") -> str:
        """An attribute, in a format whose files hold much that is of no concern here."""
        return composed(self._element.get(name) or "").strip() or default

    def all(self, *names: str) -> list["Tag"]:
        """The children of these names, or all of them, in such a format."""
        words, children = _words(names), self._element.iterchildren("{*}*")
        return [Tag(child, self._findings) for child in children if not names or keyword(_local(child.tag)) in words]

    def warn(self, cause: str) -> None:
        self._findings.warnings.append(Fault(f"{self}: {cause}", self._findings.file, self.line))

    def expect(self, *known: str, unused: Collection[str] = (), quiet: bool = False) -> None:
        """Take in the attributes. A misspelt one is a fault, and then counts as meant, to spare further faults.
        So is an unknown one that asks for some behaviour. Any other gives a warning, unless `quiet`."""
        words = _words(known)
        for qualified, value in self._element.items():
            written = _local(str(qualified))
            name = words.get(keyword(written))
            if name in self._values:
                self.fault(f"the attribute '{name}' is given twice")
            elif name:
                self._values[name] = composed(str(value)).strip()
            elif (
                self._is_foreign(str(qualified))
                or keyword(written) in map(keyword, unused)
                or self._is_remark(written, known)
            ):
                continue
            elif meant := near_miss(written, known):
                self.fault(f"there is no attribute '{written}'; did you mean '{meant}'?")
                if self._element.get(meant) is None:
                    self._values.setdefault(meant, str(value).strip())
            elif asks_for_behaviour(written, str(value)):
                takes = f"; it takes {', '.join(known)}" if known else ""
                self.fault(f"it can have no '{written}', and to ignore that might change the answer{takes}")
            elif not quiet:
                self.warn(f"the unknown attribute '{written}' is ignored")

    def _is_foreign(self, attribute: str) -> bool:
        """Whether it is of another namespace than its element, as `xsi:type` is."""
        return attribute.rpartition("}")[0] not in ("", self._element.tag.rpartition("}")[0])

    def _is_remark(self, written: str, known: Collection[str]) -> bool:
        """A `height` is layout beside a `weight`, and may be a slip without one."""
        if keyword(written) not in _REMARKS:
            return False
        present = set(map(keyword, map(str, self._element.keys())))
        return not near_miss(written, [name for name in known if keyword(name) not in present])

    def has(self, name: str) -> bool:
        return name in self._values

    def optional(self, name: str, read: Callable[[str], T], default: T) -> T:
        if name not in self._values:
            return default
        try:
            return read(self._values[name])
        except InputError as error:
            for fault in error.faults:
                self.fault(f"{name}: {fault.cause}")
            return default

    def required(self, name: str, read: Callable[[str], T], stand_in: T) -> T:
        """The value; after a fault `stand_in`, so that the rest of the file can be checked."""
        if name not in self._values:
            self.fault(f"the attribute '{name}' is missing")
        return self.optional(name, read, stand_in)

    def children(self, *known: str, text: bool = False) -> Iterator[tuple[str | None, "Tag"]]:
        """Each child with its known name, or with None after a fault about an unknown one. With `text`, the caller
        reads the text before them."""
        words = _words(known)
        self._pass_over(None if text else self._element.text, self._element)
        for element in self._element.iterchildren("{*}*"):
            child = Tag(element, self._findings)
            self._pass_over(element.tail, element)
            if name := words.get(keyword(child.name)):
                yield name, child
            elif keyword(child.name) in _REMARKS:
                continue
            elif meant := near_miss(child.name, known):
                child.fault(f"there is no element <{child.name}> in <{self.name}>; did you mean <{meant}>?")
                yield None, child
            elif near_miss(child.name, self._values) or any(map(_is_part_of_net, element.iter("{*}*"))):
                child.fault(f"<{child.name}> cannot stand in <{self.name}>" + _expected(known))
                yield None, child
            else:
                child.warn("this unknown element is ignored")

    def _pass_over(self, text: str | None, near: etree._Element) -> None:
        """Loose text may be an element that has lost its `<`, or inside a node a value out of its place."""
        if not text or text.isspace():
            return
        if _MARKUP.search(text) or self._values.keys() - {"memory"} and _VALUE.search(text):
            cause = f"{self}: the text '{' '.join(text.split())[:60]}' stands outside any tag, where it has no meaning"
            Tag(near, self._findings)._fault(cause)

    def ids(self) -> set[str]:
        """The ids of this element and of those within it."""
        return {element.get("id", "").strip() for element in self._element.iter("{*}*")} - {""}


@cache
def _words(known: tuple[str, ...]) -> dict[str, str]:
    return {keyword(name): name for name in known}


def _is_part_of_net(element: etree._Element) -> bool:
    """Whether ignoring the element might change the net."""
    name = _local(element.tag)
    return keyword(name).endswith(_PARTS) or is_behaviour(name) or "fromnode" in map(keyword, map(str, element.keys()))


def _expected(known: Collection[str]) -> str:
    return f", which holds {', '.join(f'<{name}>' for name in known)}" if known else ", which takes only attributes"


def _local(name: str) -> str:
    return name.rpartition("}")[2]
