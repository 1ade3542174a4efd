"""Imports point one way, between the files of the package as between its rooms."""

import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parent.parent / "hpngcheck"
BASICS = ["version", "errors", "rationals", "digits", "linear", "graphs", "budget", "workers", "strategy", "estimate"]
ROOMS = [
    *BASICS,
    *("expressions", "laws", "net", "coloured", "logic", "options", "formats", "structure", "geometry", "diagram"),
    *("checking", "integration", "simulation", "verification", "classes", "experiments", "report", "cli"),
]
ENTRANCES = {"__init__", "__main__"}
MAX_LINES = 350


def room_of(module):
    return module.split(".")[1]


@cache
def sources():
    """The text of each module. A package is there by its `__init__`."""
    paths = sorted(PACKAGE.rglob("*.py"))
    return {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path.read_text("utf-8") for path in paths}


@cache
def imported_names(module, source):
    """All that a module imports, also late or for types alone."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names += [f"{origin}.{alias.name}" for alias in node.names]
    return names


def import_graph(texts):
    """For each module, the modules in which its imports are found."""

    def homes(name):
        parent = name.rpartition(".")[0]
        return [home for home in (name, f"{name}.__init__", parent, f"{parent}.__init__") if home in texts]

    return {
        module: {home for name in imported_names(module, source) for home in homes(name)[:1]}
        for module, source in texts.items()
    }


def circle(texts):
    try:
        TopologicalSorter(import_graph(texts)).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def offences(room, forbidden):
    return [
        f"{module} imports {other}"
        for module, others in import_graph(sources()).items()
        if room_of(module) == room
        for other in others
        if room_of(other) in forbidden
    ]


@pytest.mark.parametrize(
    "line",
    [
        "import house.room.b",
        "import house.room.b as c",
        "from house.room import b",
        "from house.room.b import name",
        "from . import b",
        "from ..room.b import name",
        "def late():\n    from house.room.b import name",
        "if TYPE_CHECKING:\n    from house.room.b import Name",
    ],
)
def test_a_planted_circle_is_found(line):
    texts = {"house.__init__": "from house.room.a import name", "house.room.__init__": "", "house.room.a": line}
    assert circle(texts | {"house.room.b": "import os\nfrom house import room"}) == []
    found = circle(texts | {"house.room.b": "from house import __version__"})
    assert set(found) == {"house.__init__", "house.room.a", "house.room.b"}


def test_no_circle_of_imports_runs_through_the_files():
    assert circle(sources()) == []


def test_every_module_is_in_a_known_room():
    assert {room_of(module) for module in sources()} - ENTRANCES == set(ROOMS)


@pytest.mark.parametrize("room", ROOMS)
def test_a_room_imports_only_earlier_rooms(room):
    """An entrance leads to every room, so it counts as a later one."""
    assert offences(room, [*ROOMS[ROOMS.index(room) + 1 :], *ENTRANCES]) == []


def test_geometry_knows_nothing_of_nets():
    assert offences("geometry", {"net", "logic", "formats"}) == []


def test_no_module_imports_a_private_name():
    names = [name for module, source in sources().items() for name in imported_names(module, source)]
    assert [name for name in names if re.search(r"\._\w*(?<!__)$", name)] == []


def test_the_check_of_a_hybrid_net_loads_neither_colours_nor_toml():
    command = [sys.executable, "-X", "importtime", "-m", "hpngcheck", "verify", "models/reservoir.xml", "-p", "true"]
    loaded = subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True, check=True).stderr
    assert set(re.findall(r"hpngcheck\.(?:coloured|verification)|toml\w+", loaded)) == {"hpngcheck.verification"}


def test_no_file_is_too_long():
    assert [module for module, source in sources().items() if source.count("\n") > MAX_LINES] == []


def test_the_architecture_page_lists_the_rooms_in_their_order():
    page = (PACKAGE.parent / "docs/developers/architecture.md").read_text("utf-8").split("## One query")[0]
    first_cells = (line.split("|")[1] for line in page.splitlines() if line.startswith("| `"))
    assert [name for cell in first_cells for name in re.findall(r"`(\w+)", cell)] == ROOMS
