"""The libconfig files of Godde's thesis (2016), section 7.1."""

import os
import re
from typing import Any

import libconf

from hpngcheck.errors import Fault, InputError, nearest
from hpngcheck.formats.experiment import Check, beside
from hpngcheck.formats.models import load_net
from hpngcheck.formats.prefix_formula import translate
from hpngcheck.formats.text import MAX_FAULTS
from hpngcheck.formats.toml import slip_in
from hpngcheck.net.model import GeneralTransition
from hpngcheck.rationals import rational, spell

MAX_LENGTH = 100_000

_NUMBER = (int, float), "a number"
_KEYS: dict[str, tuple[tuple[type, ...], str]] = {
    "model": ((str,), "a path in quotes"),
    "max_time": _NUMBER,
    "formula": ((str,), "a formula in quotes"),
    "time_to_check": _NUMBER,
    "distributions": ((tuple,), "a list in round brackets"),
}
_LAWS = ("normal", "foldedNormal", "logNormal", "uniform", "exponential", "exp", "weibull")
_FUNCTIONS = {f"{law}{kind}": law.lower() for law in _LAWS for kind in ("CDF", "PDF")}


def parse_thesis_config(text: str, file: str) -> Check:
    text = _without_line_numbers(text)
    given = _parse(text, file)
    lines = {key: found[0] for key in list(given)[:MAX_FAULTS] if (found := _lines_of(key, text))}
    where = Check(file, lines)
    faults = [where.fault(f"unknown key '{key}'{nearest(key, _KEYS)}", key) for key in given if key not in _KEYS]
    for key, (types, words) in _KEYS.items():
        if type(given.get(key)) not in types:
            faults.append(where.fault(f"{key} takes {words}" if key in given else f"{key} is missing", key))
    if faults:
        raise InputError(faults)
    if given["time_to_check"] > given["max_time"]:
        raise InputError(where.fault("time_to_check lies after max_time", "time_to_check"))

    model = beside(file, given["model"])
    if not os.path.isfile(model):
        raise InputError(where.fault(f"{model}: there is no such file", "model"))
    net = load_net(model)
    general = [transition.id for transition in net.transitions if isinstance(transition, GeneralTransition)]
    if len(general) != len(given["distributions"]):
        cause = f"{len(given['distributions'])} distributions, but the model has {len(general)} general transitions"
        raise InputError(where.fault(cause, "distributions"))
    starts = _lines_of("function", text)
    if len(starts) != len(general):
        starts = [lines.get("distributions", 1)] * len(general)
    laws = [_law(entry, file, line) for entry, line in zip(given["distributions"], starts)]
    try:
        formula, doubts = translate(given["formula"], net)
    except InputError as error:
        raise InputError(where.fault(str(error), "formula")) from None
    warnings = [where.fault(doubt, "formula") for doubt in doubts]
    if any(law.startswith("weibull") for law in laws):
        warnings.append(where.fault("Weibull parameters are read as shape, then scale", "distributions"))
    ours = {"property": "formula", "at": "time_to_check", "set": "distributions", "options.horizon": "max_time"}
    return Check(
        file,
        {key: lines[theirs] for key, theirs in ours.items() if theirs in lines},
        model=model,
        options={"negative-delays": "drop", "until": "first-hit", "one-shot": True, "horizon": given["max_time"]},
        properties=(formula,),
        at=given["time_to_check"],
        settings=dict(zip(general, laws)),
        warnings=tuple(map(str, warnings)),
    )


def _decimal(kind: str, text: str, *place: Any) -> Any:
    """libconfig reads `08` as 8. Only some of its versions read `010` as 8 too."""
    digits = text.lstrip("+-").rstrip("L")
    if re.fullmatch("0+[1-7][0-7]+", digits):
        raise ValueError(f"row {place[1]}: {text} is octal in some versions of libconfig; leave out the leading zeros")
    return libconf.IntToken(kind, re.sub(r"^([+-]?)0+(?=\d)", r"\1", text), *place)


class _Tokenizer(libconf.Tokenizer):  # type: ignore[misc]
    token_map = tuple(
        (_decimal if kind.startswith("integer") else make, kind, regex)
        for make, kind, regex in libconf.Tokenizer.token_map
    )


def _parse(text: str, file: str) -> dict[str, Any]:
    if len(text) > MAX_LENGTH:
        raise InputError(Fault(f"the file is longer than the limit of {MAX_LENGTH} characters", file))
    tokens, groups = [], [set[str]()]
    try:
        # Unlike libconf.load, the tokenizer knows no @include, and so opens no other file.
        for token in _Tokenizer(file).tokenize(text):
            tokens.append(token)
            if token.type == "name":
                token.text = token.text.lower()
                if token.text in groups[-1]:
                    raise InputError(Fault(f"the key '{token.text}' is given twice", file, token.row))
                groups[-1].add(token.text)
            elif token.type == "{":
                groups.append(set())
            elif token.type == "}" and len(groups) > 1:
                groups.pop()
        return dict(libconf.Parser(libconf.TokenStream(tokens)).parse())
    except RecursionError:
        raise InputError(Fault("the lists and groups are nested too deeply", file, tokens[-1].row)) from None
    except (libconf.ConfigParseError, ValueError) as error:
        row = re.search(r"row (\d+)", str(error))
        number = int(row[1]) if row else text.rstrip().count("\n") + 1
        line = "".join(text.split("\n")[number - 1 : number])
        cause = "@include is not allowed" if "@include" in line else slip_in(line) or error
        raise InputError(Fault(f"this is not valid libconfig: {cause}", file, number)) from None


def _without_line_numbers(text: str) -> str:
    """A listing that was copied from the page has a number before each line."""
    lines = [line for line in text.split("\n") if line.strip()]
    numbered = all(line.split()[0] == str(number) for number, line in enumerate(lines, 1))
    return re.sub(r"(?m)^[ \t]*\d+", "", text) if numbered else text


def _lines_of(key: str, text: str) -> list[int]:
    pattern = re.compile(rf"(?:^|[;,{{])\s*{re.escape(key)}\s*[=:]", re.IGNORECASE)
    return [number for number, line in enumerate(text.split("\n"), 1) if pattern.search(line.partition("#")[0])]


def _law(entry: Any, file: str, line: int) -> str:
    keys = ("function", "parameters")
    for key in entry if isinstance(entry, dict) else ():
        if key not in keys:
            raise InputError(Fault(f"unknown key '{key}'{nearest(key, keys)}", file, line))
    if not isinstance(entry, dict) or len(entry) != len(keys):
        raise InputError(Fault('write a distribution as { function = "normalCDF"; parameters = (5, 1); }', file, line))
    function, values = str(entry["function"]), entry["parameters"]
    folded = re.sub(r"[\s_-]", "", function).lower()
    if not (family := next((law for name, law in _FUNCTIONS.items() if name.lower() == folded), None)):
        raise InputError(Fault(f"unknown function '{function}'{nearest(function, _FUNCTIONS)}", file, line))
    values = values if isinstance(values, tuple | list) else [values]
    try:
        return f"{family}({','.join(spell(rational(str(value))) for value in values)})"
    except InputError as error:
        raise InputError(Fault(f"the parameters of {function}: {error}", file, line)) from None
