"""The LALR parser of grammar.lark.

Analysing the grammar takes longer than a small check, so the package ships the result in tables.json.
After a change to the grammar or a new release of lark, renew it with `python -m hpngcheck.logic.tables`.
"""

import json
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import lark
from lark.grammar import Rule
from lark.lexer import TerminalDef

GRAMMAR = Path(__file__).with_name("grammar.lark")
TABLES = Path(__file__).with_name("tables.json")


@cache
def parser() -> lark.Lark:
    """Tables made from another grammar or by another release of lark are not used."""
    stored = json.loads(TABLES.read_text(encoding="utf-8"), object_hook=_with_integer_keys)
    if (stored["lark"], stored["grammar"]) == (lark.__version__, checksum()):
        return lark.Lark.load(stored)
    return analyse()


def checksum() -> int:
    return zlib.crc32(GRAMMAR.read_text(encoding="utf-8").encode())


def analyse() -> lark.Lark:
    return lark.Lark(GRAMMAR.read_text(encoding="utf-8"), parser="lalr", lexer="basic", start="statement")


def _with_integer_keys(members: dict[str, Any]) -> dict[str | int, Any]:
    return {int(key) if key.isdigit() else key: value for key, value in members.items()}


def _renew() -> None:
    data, memo = analyse().memo_serialize([TerminalDef, Rule])
    stored = {"lark": lark.__version__, "grammar": checksum(), "data": data, "memo": memo}
    TABLES.write_text(json.dumps(stored, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    _renew()
