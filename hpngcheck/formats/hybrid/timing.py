"""The delays and the profiles of a hybrid net in TOML."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import partial

from hpngcheck.errors import InputError
from hpngcheck.expressions.literals import keyword
from hpngcheck.expressions.tree import Expression, names_in
from hpngcheck.formats.columns import Folder
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.terms import FAULTY, Names, amount, expression_of, number_of
from hpngcheck.laws.law import EXPOLYNOMIAL, UNIT_EXPONENTIAL, Warn
from hpngcheck.laws.notation import call_in, mentions_law, parse_law
from hpngcheck.net import model as m
from hpngcheck.net.lowering import marking_rate
from hpngcheck.rationals import ONE, ZERO, spell


def timed(
    id: str, delay: Entry, names: Names, constants: Mapping[str, Expression], folder: Folder, warn: Warn
) -> m.DiscreteTransition:
    if not delay.given:
        return m.ImmediateTransition(id)
    if (text := delay.value) == m.UNTIMED and text not in constants:
        return m.GeneralTransition(id, UNIT_EXPONENTIAL, untimed=True)
    if not isinstance(text, str) or not (mentions_law(text) or _calls_unknown(text, constants)):
        return m.DeterministicTransition(id, amount(delay, constants, ONE))
    with delay.noting():
        if (call := call_in(text)) and keyword(call.name) == EXPOLYNOMIAL:
            text = re.sub(r"[^\W\d]\w*", partial(_filled, constants), text)
        elif (rate := marking_rate(call, partial(expression_of, names=names))) and FAULTY not in names_in(rate):
            return m.GeneralTransition(id, UNIT_EXPONENTIAL, rate_function=rate)
        return m.GeneralTransition(id, parse_law(text, warn, partial(number_of, names=constants), folder.delays))
    return m.GeneralTransition(id, UNIT_EXPONENTIAL)


def _calls_unknown(text: str, constants: Mapping[str, Expression]) -> bool:
    """Then a law is more likely meant than a function."""
    try:
        number_of(text, constants)
    except InputError as error:
        return "unknown function" in str(error) and bool(re.match(r"\s*\w+\s*\(", text))
    return False


def _filled(constants: Mapping[str, Expression], word: re.Match[str]) -> str:
    value = None if word[0] in ("x", "on", "exp", "inf") else constants.get(word[0])
    return f"({spell(value)})" if isinstance(value, Fraction) else word[0]


def profile(id: str, flow: Entry, constants: Mapping[str, Expression], folder: Folder) -> m.ProfileTransition:
    flow.table(("steps", "file", "every"))
    steps: tuple[tuple[Fraction, Fraction], ...] = ()
    if flow["steps"].given == flow["file"].given:
        if not flow.faulty:
            flow.fault('a profile has either steps = [[0, 60], [16, 20]] or file = "load.csv"')
    elif flow["file"].given:
        with flow["file"].noting():
            steps = folder.steps(str(flow["file"].value))
    else:
        pairs = [step.listed() for step in flow["steps"].listed()]
        if not pairs or any(len(pair) != 2 for pair in pairs):
            flow["steps"].fault("each step is a time and a rate, as in steps = [[0, 60], [16, 20]]")
        else:
            steps = tuple((amount(time, constants, ZERO), amount(rate, constants, ZERO)) for time, rate in pairs)
    period = amount(flow["every"], constants, None)
    return m.ProfileTransition(id, ((ZERO, ONE),)) if flow.faulty else m.ProfileTransition(id, steps, period)
