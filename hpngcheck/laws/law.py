"""Delay laws: their names, parameters and supports."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.expressions.literals import keyword
from hpngcheck.laws.measurements import Measurements
from hpngcheck.laws.moments import BY_MOMENTS, parameters_with
from hpngcheck.laws.pieces import Piece as Piece
from hpngcheck.laws.pieces import Term as Term
from hpngcheck.laws.pieces import faults_of_pieces, mass, triangle
from hpngcheck.rationals import Number, rational, spell

EXPOLYNOMIAL = "expolynomial"
"""It has pieces instead of parameters."""
EMPIRICAL, SHIFTED = "empirical", "shifted"

FAMILIES: dict[str, tuple[str, ...]] = {
    "uniform": ("a", "b"),
    "normal": ("mu", "sigma"),
    "foldednormal": ("mu", "sigma"),
    "lognormal": ("mu", "sigma"),
    "halfnormal": ("sigma",),
    "exp": ("lambda",),
    "gamma": ("alpha", "beta"),
    "inversegamma": ("alpha", "beta"),
    "inversenormal": ("mu", "lambda"),
    "weibull": ("shape", "scale"),
    "pareto": ("shape", "scale"),
    "beta": ("alpha", "beta"),
    "cauchy": ("alpha", "beta"),
    "laplace": ("mu", "beta"),
    "logistic": ("mu", "s"),
    "rayleigh": ("beta",),
    "chisquare": ("n",),
    "student": ("n",),
    "fisherf": ("n", "m"),
    "triangular": ("low", "mode", "high"),
}

_ALIASES = {
    "chauchy": "cauchy",
    "chisquared": "chisquare",
    "erlang": "gamma",
    "exponential": "exp",
    "gaussian": "normal",
    "inversegaussian": "inversenormal",
    "studentt": "student",
}

# Other names of parameters: the name they stand for, and whether they are its reciprocal.
_OTHER_NAMES = {
    "exp": {"mean": ("lambda", True)},
    "gamma": {"k": ("alpha", False), "rate": ("beta", False)},
    "weibull": {"alpha": ("shape", False), "beta": ("scale", True)},
    "pareto": {"alpha": ("shape", False), "beta": ("scale", False)},
}

# The first parameter of these is a location, and may have any sign. All others are positive.
_LOCATED = {"uniform", "normal", "foldednormal", "lognormal", "cauchy", "laplace", "logistic"}
_MOMENTS = "mean", "sd"

Parameters = Mapping[str, Number] | Iterable[tuple[str, Number]]
Warn = Callable[[str], None]


@dataclass(frozen=True)
class Law:
    """A family such as "normal", with its parameters in the order that `--set` takes. `exp` holds a rate."""

    family: str
    parameters: tuple[Fraction, ...]
    pieces: tuple[Piece, ...] = field(default=(), repr=False)
    """Of any law that is piecewise expolynomial, rising from 0 or more. The density is these divided by their mass."""
    moments: tuple[Fraction, Fraction] | None = field(default=None, repr=False)
    """The mean and the standard deviation, if the parameters were worked out from them."""
    base: "Law | None" = field(default=None, repr=False)
    """Of a shifted law, whose one parameter is the shift."""
    measured: Measurements | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.text(brief=True)

    def text(self, brief: bool = False) -> str:
        """It reads back as this law, unless it is `brief` and names or counts the measurements."""
        if self.base:
            return f"{spell(self.parameters[0])} + {self.base.text(brief)}"
        if measured := self.measured:
            short = f"'{measured.name}'" if measured.name else f"{sum(measured.counts)} values"
            return (
                f"{EMPIRICAL}({short if brief and (measured.name or sum(measured.counts) > 8) else measured.listed()})"
            )
        if self.family == EXPOLYNOMIAL:
            return f"{self.family}({'; '.join(map(str, self.pieces))})"
        if self.moments:
            return f"{self.family}(mean={spell(self.moments[0])},sd={spell(self.moments[1])})"
        return f"{self.family}({','.join(map(spell, self.parameters))})"

    @property
    def is_plain(self) -> bool:
        """Whether the family and the parameters say it all."""
        return self.family in FAMILIES and not self.moments

    @property
    def is_ragged(self) -> bool:
        """Whether its density has too many steps to cut at each."""
        return self.base.is_ragged if self.base else self.measured is not None and not self.pieces

    @property
    def has_monotone_hazard(self) -> bool:
        """Whether the support has no end, and the hazard rate is known never to turn."""
        return self.family in ("exp", "weibull", "gamma", "chisquare", "rayleigh", "halfnormal", "normal", "logistic")

    @property
    def support(self) -> tuple[Fraction | None, Fraction | None]:
        """The least and the greatest draw; None where there is no end."""
        if self.base:
            low, high = (None if end is None else end + self.parameters[0] for end in self.base.support)
            return low, high
        if self.measured:
            return self.measured.values[0], self.measured.values[-1]
        match self.family:
            case "uniform" | "triangular":
                return self.parameters[0], self.parameters[-1]
            case "expolynomial":
                return self.pieces[0].lower, self.pieces[-1].upper
            case "beta":
                return Fraction(0), Fraction(1)
            case "pareto":
                return self.parameters[1], None
            case "normal" | "cauchy" | "laplace" | "logistic" | "student":
                return None, None
        return Fraction(0), None


UNIT_EXPONENTIAL = Law("exp", (Fraction(1),))


def expolynomial(pieces: Iterable[Piece], warn: Warn | None = None) -> Law:
    """A checked law. `warn` hears if it has to be scaled."""
    ordered = tuple(sorted(pieces, key=lambda piece: piece.lower))
    if causes := faults_of_pieces(ordered):
        raise InputError(map(Fault, causes))
    if warn and abs((total := float(mass(ordered))) - 1) > 1e-12:
        warn(f"the expolynomial has mass {total:.13g}, and is scaled to mass 1")
    return Law(EXPOLYNOMIAL, (), tuple(piece for piece in ordered if piece.terms))


def empirical(measured: Measurements) -> Law:
    return Law(EMPIRICAL, (), measured.pieces, measured=measured)


def shifted(law: Law, amount: Fraction) -> Law:
    """The sum stays in its family where it can, and so stays as exact."""
    if not amount:
        return law
    if law.base:
        return shifted(law.base, law.parameters[0] + amount)
    if law.measured and law.measured.values[0] + amount >= 0:
        return empirical(law.measured.shifted(amount))
    if law.family in ("uniform", "triangular", "normal", "cauchy", "laplace", "logistic"):
        values = dict(zip(_MOMENTS, law.moments) if law.moments else zip(FAMILIES[law.family], law.parameters))
        moving = list(values) if law.family in ("uniform", "triangular") and not law.moments else list(values)[:1]
        return _law(law.family, values | {name: values[name] + amount for name in moving}, (), None)
    if law.pieces and law.pieces[0].lower + amount >= 0 and not any(t.rate for p in law.pieces for t in p.terms):
        return expolynomial(piece.shifted(amount) for piece in law.pieces)
    if (high := law.support[1]) is not None and high + amount <= 0:
        raise InputError(f"{spell(amount)} + {law} has no delay above zero")
    return Law(SHIFTED, (amount,), base=law)


def parameter_names(law: Law | str) -> tuple[str, ...]:
    """Every name that a parameter of a law, or of a family, goes by."""
    if isinstance(law, Law):
        return ("shift", *parameter_names(law.base)) if law.base else parameter_names(law.family)
    return (*FAMILIES.get(law, ()), *_OTHER_NAMES.get(law, ()), *_MOMENTS * (law in BY_MOMENTS))


def make_law(
    family: str, named_parameters: Parameters, warn: Warn | None = None, number: Callable[[Any], Fraction] = rational
) -> Law:
    """A checked law. `warn` hears of parameter names that other tools read in different ways."""
    law = _law(family_named(family), {}, named_parameters, warn, number)
    if keyword(family) == "erlang" and law.parameters[0].denominator != 1:
        raise InputError(f"erlang needs a whole number of phases, not {spell(law.parameters[0])}; gamma takes any")
    return law


def change_law(law: Law, named_parameters: Parameters, warn: Warn | None = None) -> Law:
    """`law` with some of its parameters replaced."""
    given = dict(named_parameters) if law.base else {}
    if law.base:
        amount = rational(given.pop("shift", law.parameters[0]))
        return shifted(change_law(law.base, given, warn) if given else law.base, amount)
    moments = law.moments or (law.parameters if law.family == "normal" else ())
    named = list(named_parameters.items() if isinstance(named_parameters, Mapping) else named_parameters)
    by_moments = law.family in BY_MOMENTS and any(name in _MOMENTS for name, _ in named)
    return _law(
        law.family,
        dict(zip(_MOMENTS, moments) if by_moments else zip(FAMILIES[law.family], law.parameters)),
        named,
        warn,
    )


def faults_of_law(law: Law) -> list[str]:
    """Why `law` is no distribution of a delay; empty if it is one."""
    if law.base or law.measured:
        return faults_of_law(law.base) if law.base else []
    if law.family == EXPOLYNOMIAL:
        return list(faults_of_pieces(law.pieces))
    if law.family not in FAMILIES:
        return [_unknown_family(law.family)]
    if len(law.parameters) != len(FAMILIES[law.family]):
        return [f"{law.family} takes {_listed(law.family)}"]
    if law.family == "uniform":
        a, b = law.parameters
        if a >= b:
            hint = "; a fixed delay is a deterministic transition" if a == b else ""
            return [f"uniform needs a < b, but a is {spell(a)} and b is {spell(b)}{hint}"]
    if law.family == "triangular":
        low, mode, high = law.parameters
        if not low <= mode <= high or high <= low or high <= 0:
            return [f"triangular needs low <= mode <= high, with high above both low and 0, but this is {law}"]
        return []
    named = list(zip(FAMILIES[law.family], law.parameters))[1 if law.family in _LOCATED else 0 :]
    return [_not_positive(law.family, name, value) for name, value in named if value <= 0]


def is_family(name: str) -> bool:
    return keyword(name) in (*FAMILIES, *_ALIASES, EXPOLYNOMIAL, EMPIRICAL)


def family_named(name: str) -> str:
    folded = keyword(name)
    family = _ALIASES.get(folded, folded)
    if family not in FAMILIES:
        raise InputError(_unknown_family(name.strip()))
    return family


def _law(
    family: str,
    defaults: dict[str, Fraction],
    parameters: Parameters,
    warn: Warn | None,
    number: Callable[[Any], Fraction] = rational,
) -> Law:
    given = list(parameters.items() if isinstance(parameters, Mapping) else parameters)
    given = [(name.strip().casefold(), value) for name, value in given]
    values, moments = defaults | _values(family, given, number), None
    if values.keys() & _MOMENTS:
        if values.keys() != set(_MOMENTS):
            raise InputError(f"{family} takes 'mean' together with 'sd', and then no other parameter")
        moments = values["mean"], values["sd"]
        values = dict(zip(FAMILIES[family], parameters_with(family, *moments)))
    if missing := [name for name in FAMILIES[family] if name not in values]:
        raise InputError(f"{family} lacks the parameter {' and '.join(map(repr, missing))}")
    law = Law(family, tuple(values[name] for name in FAMILIES[family]), moments=None if family == "normal" else moments)
    if causes := faults_of_law(law):
        raise InputError(map(Fault, causes))
    if family == "triangular":
        return replace(law, pieces=triangle(*law.parameters))
    if warn and family in ("weibull", "pareto") and any(name in ("alpha", "beta") for name, _ in given):
        shape, scale = map(spell, law.parameters)
        warn(
            f"tools disagree on 'alpha' and 'beta' of {family}; read as in HYPEG, they give shape {shape} and "
            f"scale {scale}. Name the parameters 'shape' and 'scale' to be sure"
        )
    return law


def _values(family: str, given: list[tuple[str, Number]], number: Callable[[Any], Fraction]) -> dict[str, Fraction]:
    """The given values, under the names of `FAMILIES`."""
    causes = []
    if unknown := [name for name, _ in given if name not in parameter_names(family)]:
        hint = nearest(unknown[0], parameter_names(family))
        causes.append(f"{family} takes {_listed(family)}, not {' and '.join(map(repr, unknown))}{hint}")
    values: dict[str, Fraction] = {}
    for name, text in given:
        own, reciprocal = _OTHER_NAMES.get(family, {}).get(name, (name, False))
        try:
            value = number(text)
        except InputError as error:
            causes.append(f"parameter '{name}' of {family}: {error}")
            continue
        if own in values:
            causes.append(f"the parameter '{own}' of {family} is given twice" + f", once as '{name}'" * (own != name))
        elif own != name and value <= 0:
            causes.append(_not_positive(family, name, value))
        else:
            values[own] = 1 / value if reciprocal else value
    if causes:
        raise InputError(map(Fault, causes))
    return values


def _listed(family: str) -> str:
    return "'lambda' or 'mean'" if family == "exp" else " and ".join(map(repr, FAMILIES[family]))


def _not_positive(family: str, name: str, value: Fraction) -> str:
    return f"{family} needs {name} > 0, but it is {spell(value)}"


def _unknown_family(name: str) -> str:
    if keyword(name) == EXPOLYNOMIAL:
        return "an expolynomial has pieces; write one like expolynomial(x on [0,1]; exp(-2*x) on [1,inf])"
    if keyword(name) == EMPIRICAL:
        return "empirical takes measured delays; write empirical('repairs.csv') or empirical(1, 2.5, 4)"
    known = *FAMILIES, "erlang", EXPOLYNOMIAL, EMPIRICAL
    return f"there is no law '{name}'" + (nearest(name, known) or f"; the laws are {', '.join(known)}")
