"""Laws as people write them: `normal(40,6)`, `exp(mean=5)`, `2 + foldednormal{1,2}`, `empirical('repairs.csv')`."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from hpngcheck.errors import InputError
from hpngcheck.expressions.literals import keyword
from hpngcheck.laws.law import (
    EMPIRICAL,
    EXPOLYNOMIAL,
    FAMILIES,
    Law,
    Warn,
    empirical,
    expolynomial,
    family_named,
    is_family,
    make_law,
    shifted,
)
from hpngcheck.laws.measurements import Measurements
from hpngcheck.rationals import ZERO, rational

_HEAD = re.compile(r"\s*([^\W\d][\w \t]*?)\s*[({]")
_HYPHENATED = re.compile(r"\b[A-Za-z]+(?:-[A-Za-z]+)+(?=\s*[({])")
_NAMED = re.compile(r"\s*([^=<>!()]*?)\s*=(?!=)(.*)", re.DOTALL)
_QUOTED = re.compile(r"""\s*(['"])(.*)\1\s*""", re.DOTALL)

Files = Callable[[str], Sequence[Fraction]]
"""The delays in a file of that name."""


class Call(NamedTuple):
    """The texts of a law, whose numbers may be expressions."""

    name: str
    inside: str
    shifts: list[str]
    """What is added, each with its sign."""

    @property
    def arguments(self) -> list[tuple[str | None, str]]:
        """Each with its name, if it is given by one."""
        texts = split(self.inside, ",") if self.inside.strip() else []
        return [(named[1], named[2]) if (named := _NAMED.fullmatch(text)) else (None, text) for text in texts]


def split(text: str, signs: str) -> list[str]:
    """Outside brackets and quotes. A comma is dropped, and a sign goes with what follows it."""
    parts, depth, start = [], 0, 0
    for match in re.finditer(r"""'[^']*'|"[^"]*"|(?<![\w.])[\d.]+[eE][+-]|[*/^]\s*[+-]|[^\w\s]""", text):
        depth += (match[0] in "({[") - (match[0] in ")}]")
        if (
            not depth
            and len(match[0]) == 1
            and match[0] in signs
            and (signs == "," or text[start : match.start()].strip(" +-"))
        ):
            parts.append(text[start : match.start()])
            start = match.end() if signs == "," else match.start()
    return [*parts, text[start:]]


def call_in(text: str) -> Call | None:
    """The law that a text is, or adds numbers to."""
    text = _HYPHENATED.sub(lambda name: name[0].replace("-", "") if is_family(name[0]) else name[0], text)
    terms = [term.strip() for term in split(text, "+-")]
    for i, term in enumerate(terms):
        head = _HEAD.match(body := term.removeprefix("+"))
        if head and is_family(head[1]) and body[-1] in ")}" and len(split(body, "*/^")) == 1:
            return Call(head[1], body[head.end() : -1], terms[:i] + terms[i + 1 :])
    return None


def mentions_law(text: str) -> bool:
    return any(is_family(name) for name in re.findall(r"(\w+)\s*[({]", text))


def parse_law(
    text: str, warn: Warn | None = None, number: Callable[[str], Fraction] = rational, files: Files | None = None
) -> Law:
    """`number` reads each parameter and shift."""
    if not (call := call_in(text)):
        if (head := _HEAD.match(text)) and text.rstrip()[-1] in ")}" and not mentions_law(text):
            family_named(head[1])
        scaled = "; a law can be shifted, as in 2 + exp(1), but not scaled" * bool(re.search(r"[*/-]", text))
        raise InputError(f"'{text}' is not a law; write one like normal(40,6) or exp(mean=5){scaled}")
    if any(map(mentions_law, call.shifts)):
        raise InputError("a delay has one law; for a sum of two, put two transitions in a row")
    shifts = ((-1 if term[0] == "-" else 1) * number(term[term[0] in "+-" :].strip()) for term in call.shifts if term)
    return shifted(_law(call, warn, number, files), sum(shifts, ZERO))


def _law(call: Call, warn: Warn | None, number: Callable[[str], Fraction], files: Files | None) -> Law:
    if keyword(call.name) == EXPOLYNOMIAL:
        from hpngcheck.laws.piece_syntax import parse_pieces

        return expolynomial(parse_pieces(call.inside), warn)
    if keyword(call.name) == EMPIRICAL:
        return empirical(measurements_in(call, number, files))
    names = FAMILIES[family := family_named(call.name)]
    if len(arguments := call.arguments) > len(names):
        usage = f"write {family}({','.join(names)}), with decimal points"
        raise InputError(f"'{call.name}({call.inside})' has too many parameters; {usage}")
    given = [(name if key is None else key, text) for name, (key, text) in zip(names, arguments)]
    return make_law(call.name, given, warn, number)


def measurements_in(call: Call, number: Callable[[str], Fraction], files: Files | None) -> Measurements:
    if not (file := _QUOTED.fullmatch(call.inside)):
        if re.fullmatch(r".*[^\W\d]\.\w+|.*\.(csv|txt)", call.inside.strip(), re.IGNORECASE):
            raise InputError(f"the name of a file goes in single quotes: empirical('{call.inside.strip()}')")
        return Measurements.of(number(text) for _, text in call.arguments)
    if files is None:
        raise InputError(f"there is no folder to find '{file[2]}' in; list the delays, as in empirical(1, 2.5, 4)")
    return Measurements.of(files(file[2]), file[2])
