"""The limits that the manual states are those of the code, and input past them is refused."""

import re
from importlib import import_module
from pathlib import Path

import pytest

from hpngcheck import InputError, load, verify
from hpngcheck.formats.configs import read_checks
from hpngcheck.rationals import rational

ROOT = Path(__file__).resolve().parents[2]
CONSTANTS = """
formats.text.MAX_BYTES rationals.MAX_DIGITS rationals.MAX_EXPONENT formats.xml_net.MAX_ELEMENTS
formats.xml_tags.MAX_DEPTH formats.xml_tags.MAX_ATTRIBUTES formats.toml.MAX_DEPTH formats.toml.MAX_ITEMS
formats.columns.MAX_ROWS
formats.thesis_config.MAX_LENGTH formats.prefix_formula.MAX_DEPTH expressions.tokens.MAX_TOKENS logic.macros.MAX_DEPTH
logic.macros.MAX_SIZE expressions.grammar.MAX_NESTING expressions.parsing.MAX_DEPTH expressions.parsing.MAX_TOKENS
laws.pieces.MAX_PIECES laws.pieces.MAX_TERMS laws.pieces.MAX_POWER laws.piece_syntax.MAX_LENGTH
options.sweeps.MAX_SWEEP formats.outline.MAX_AGENTS formats.outline.MAX_NODES
formats.coloured.expansion.MAX_ARCS formats.coloured.places.MAX_TOKENS formats.coloured.places.MAX_ALL_TOKENS
formats.coloured.places.MAX_COMPONENTS formats.entries.MAX_NAME formats.coloured.process_reader.MAX_FACES
formats.text.MAX_FAULTS net.validation.MAX_HINTS"""


def test_the_table_states_the_constants():
    rows = re.findall(r"(?m)^\|.*\|(.*)\| ([\d,]+) \|$", (ROOT / "docs/reference/limits.md").read_text("utf-8"))
    stated = [int(value.replace(",", "")) * (2**20 if "MiB" in what else 1) for what, value in rows]
    homes = (name.rpartition(".") for name in CONSTANTS.split())
    assert stated == [getattr(import_module(f"hpngcheck.{module}"), name) for module, _, name in homes]


def properties(path):
    return verify(ROOT / "models" / "reservoir.xml", path)


PAST = {
    "150 levels": (properties, "a.xml", "<STLFormula>" + "<Negation>" * 250 + "</Negation>" * 250 + "</STLFormula>"),
    "of 150 levels": (load, "a.xml", "<a>" * 5000 + "</a>" * 5000),
    "100 attributes": (load, "a.xml", "<HPnG " + " ".join(f'a{n}=""' for n in range(101)) + "/>"),
    "32 levels": (load, "a.toml", "a." * 100_000 + "a = 1"),
    "of 32 levels": (load, "a.toml", "a = " + "[" * 40 + "]" * 40),
    "limit of 32 levels": (read_checks, "a.toml", "a = " + "{a = " * 5000),
    "1000000 lines": (read_checks, "a.toml", "a = [" + "1," * 1_000_001 + "]"),
    "1e300": (read_checks, "a.toml", "a = 0x" + "f" * 5000),
    "of 1e300": (read_checks, "a.toml", "a = " + "9" * 5000),
    "100000 characters": (read_checks, "a.cfg", "formula = " + "(" * 100_000),
    "nested too deeply": (read_checks, "a.cfg", "formula = " + "(" * 2000),
    "250 brackets": (properties, "a.stl", "P < (" * 5000),
    "1000000 tokens": (load, "a.toml", "[agents.a]\ncount = 1000\n[agents.a.places.p]\ntokens = 10000"),
    "1000 components": (load, "a.toml", f"[places.p]\ncolour = {[f'c{n}' for n in range(1001)]}"),
    "after 20 faults": (properties, "a.stl", "y > 1\n" * 100),
}


@pytest.mark.parametrize("cause", PAST)
def test_past_a_limit(tmp_path, cause):
    read, name, text = PAST[cause]
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


@pytest.mark.parametrize("text", ["1e999999999", "1e-999999999", "11e300", "0.001e-300"])
def test_numbers_past_the_limit(text):
    with pytest.raises(InputError, match="beyond the limit"):
        rational(text)
