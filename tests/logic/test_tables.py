import json

import lark

from hpngcheck.logic import syntax, tables

TEXT = (
    'const k = -min(1, 2)^2\nlabel "l" = !a > k | true\n'
    '"n": P>=0.5 [ "l" => a = 1 U[0,k/2] G<=1 a < 2*a & F<=1 "l" ] @ 1'
)


def test_the_shipped_tables_belong_to_the_grammar():
    assert json.loads(tables.TABLES.read_text())["grammar"] == tables.checksum(), "run python -m hpngcheck.logic.tables"


def test_another_release_of_lark_analyses_the_grammar_and_gives_the_same_trees(monkeypatch):
    shipped = syntax.parse(TEXT, None, ["a"])
    monkeypatch.setattr(lark, "__version__", "0")
    monkeypatch.setattr(lark.Lark, "load", None)
    monkeypatch.setattr(syntax, "parser", tables.parser.__wrapped__)
    assert syntax.parse(TEXT, None, ["a"]) == shipped
