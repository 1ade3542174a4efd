"""The random draws that tokens, transitions and jumps make."""

from fractions import Fraction

from hpngcheck.coloured.model import Draw
from hpngcheck.errors import InputError
from hpngcheck.expressions.literals import keyword
from hpngcheck.formats.columns import Folder
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.terms import Names, expression_of, term
from hpngcheck.laws.law import EMPIRICAL, FAMILIES, Law, family_named, faults_of_law
from hpngcheck.laws.notation import call_in, parse_law
from hpngcheck.rationals import ONE


def draws_of(table: Entry, names: Names) -> tuple[tuple[Draw, ...], Names]:
    """The draws, and `names` with theirs added."""
    draws = []
    for name, entry in table.named().items():
        if name in names:
            entry.fault(f"'{name}' is already a constant or a component; choose another name")
        elif draw := _draw(name, entry, names):
            draws.append(draw)
        names = {**names, name: name}
    return tuple(draws), names


def _draw(name: str, entry: Entry, names: Names) -> Draw | None:
    if not isinstance(entry.value, str) or "(" not in entry.value:
        entry.fault('a draw is a law in quotes, such as "normal(0, 1)"')
        return None
    with entry.noting():
        call = call_in(entry.value)
        if not call or any(call.shifts) or any(key for key, _ in call.arguments) or keyword(call.name) == EMPIRICAL:
            return _fixed(name, entry, names)
        family, texts = family_named(call.name), [text for _, text in call.arguments]
        if len(texts) != len(FAMILIES[family]):
            points = ", with decimal points" * (len(texts) > len(FAMILIES[family]))
            raise InputError(f"write {family}({', '.join(FAMILIES[family])}){points}")
        parameters = tuple(term(Entry(text, entry.path, entry.findings), names) for text in texts)
        if family not in ("uniform", "triangular") or all(isinstance(value, Fraction) for value in parameters):
            known = tuple(value if isinstance(value, Fraction) else ONE for value in parameters)
            for cause in faults_of_law(Law(family, known)):
                entry.fault(cause.partition(";")[0])
        return Draw(name, family, parameters)
    return None


def _fixed(name: str, entry: Entry, names: Names) -> Draw:
    """A law that is shifted, measured, or given by named parameters."""

    def number(text: str) -> Fraction:
        if not isinstance(value := expression_of(text, names), Fraction):
            raise InputError("a shift or a named parameter must be constant; give the parameters in their order")
        return value

    file = entry.findings.file
    law = parse_law(entry.value, None, number, Folder(file, confined=file is not None).delays)
    if law.family in FAMILIES:
        return Draw(name, law.family, law.parameters)
    if law.support[0] is None or law.support[0] < 0:
        raise InputError(f"draw {law.base}, and add the shift where '{name}' is used")
    return Draw(name, law.text(), ())
