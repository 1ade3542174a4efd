"""The public surface may grow, but nothing in it may go or change. Running this file pins the additions."""

import dataclasses
import inspect
import re
from pathlib import Path

import click

import hpngcheck
from hpngcheck.cli.main import group
from hpngcheck.errors import Fault

ROOT = Path(__file__).resolve().parent.parent
PINNED = ROOT / "tests" / "samples" / "surface.txt"
MEMBERS = {
    "ColouredModel": ["__init__", "values", "expand"],
    "ProcessModel": ["__init__", "values", "expand"],
    "NetBuilder": [name for name in vars(hpngcheck.NetBuilder) if not name.startswith("_")],
    "Results": ["rows"],
}


def signature(name, function):
    """One line for each parameter. A call that works today needs no other, so the required ones share a line."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{name}({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, p in enumerate(parameters):
        default = "" if p.default is p.empty else f"={p.default!r}"
        where = "" if p.kind is p.KEYWORD_ONLY else f" at {place}"
        yield f"{name}: {p.name}{default}{where}"


def library():
    for name in hpngcheck.__all__:
        value = getattr(hpngcheck, name)
        yield name
        if inspect.isfunction(value):
            yield from signature(name, value)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        for member in MEMBERS.get(name, ()):
            yield from signature(f"{name}.{member}", getattr(value, member))


def commands(name, command):
    context = click.Context(command)
    yield f"{name} needs [{' '.join(p.human_readable_name for p in command.params if p.required)}]"
    for place, argument in enumerate(p for p in command.params if isinstance(p, click.Argument)):
        yield f"{name} argument {place} {argument.human_readable_name}"
    for option in (p for p in command.params if isinstance(p, click.Option)):
        for flag in option.opts + option.secondary_opts:
            yield f"{name} {flag}{'' if option.is_flag else ' VALUE'}"
            if option.multiple:
                yield f"{name} {flag} repeats"
            yield from (f"{name} {flag} {choice}" for choice in getattr(option.type, "choices", ()))
    if isinstance(command, click.Group):
        for sub in command.list_commands(context):
            yield from commands(f"{name} {sub}", command.get_command(context, sub))


def surface():
    return {*library(), *commands("$ hpngcheck", group)}


def test_nothing_that_is_pinned_has_gone():
    assert sorted(set(PINNED.read_text("utf-8").splitlines()) - surface()) == []


def test_the_documented_attributes_are_there():
    net = hpngcheck.load(PINNED.with_name("net.xml"))
    assert (len(net.places), len(net.transitions), len(net.arcs)) == (10, 10, 17)
    results = hpngcheck.verify(net, "working = 1", at=2)
    for name in [
        "name",
        "time",
        "parameters",
        "probability",
        "lower",
        "upper",
        "exact",
        "guarantee",
        "verdict",
        "expected",
        "error",
    ]:
        assert hasattr(results[0], name)
    assert results.exit_status == 0 and len(results.warnings) == len(net.warnings)
    assert {"cause", "file", "line"} <= {field.name for field in dataclasses.fields(Fault)}
    assert hpngcheck.InputError("wrong").faults[0].cause == "wrong"


def test_the_manual_lists_exactly_the_public_names():
    table = (ROOT / "docs/reference/python.md").read_text("utf-8").split("## Public names")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`[^|]*)", table, re.MULTILINE))
    assert sorted(re.findall(r"`(\w+)[^`]*`", first_cells)) == sorted(hpngcheck.__all__)


if __name__ == "__main__":
    lines = surface() | set(PINNED.read_text("utf-8").splitlines())
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
