"""A name that looks like markup, a formula or a terminal code stays text in every output."""

import csv

import pytest
from lxml import etree, html

from hpngcheck import NetBuilder, load, save
from hpngcheck.cli.main import group

NAME = '=1+1 <b id="mark">&amp;$x$\\N\x9b31m\u202e'


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(NetBuilder().discrete_place(NAME, 1).general_transition("t", "uniform(0,4)").arc(NAME, "t").build(), "a.xml")

    def call(*words):
        assert not group.main(list(words), standalone_mode=False)
        printed = "".join(capsys.readouterr())
        assert not set(printed) & set("\x9b\u202e")
        return printed

    return call


def test_results(command, tmp_path):
    outputs = ("--csv", "a.csv", "--junit", "junit.xml", "--report", "a.html")
    printed = command(
        "verify", "a.xml", "-p", f"\"@SUM(1)\": '{NAME}' = 0", "--set", f"{NAME}=1", "--at", "1", *outputs
    )
    assert "1/4" in printed
    cells = [cell for row in csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()) for cell in row]
    assert "'@SUM(1)" in cells and not any(cell.startswith(("=", "@")) for cell in cells)
    assert not etree.parse("junit.xml").xpath("//b")
    page = html.parse("a.html").getroot()
    assert not page.xpath("//b") and '<b id="mark">&amp;' in page.text_content()


def test_drawings(command, tmp_path):
    command("plot", "net", "a.xml", "-o", "a.svg")
    picture = etree.parse("a.svg")
    assert not picture.xpath("//*[@id='mark']") and "<b" in "".join(picture.getroot().itertext())
    command("convert", "a.xml", "a.dot")
    assert r"<b id=\"mark\">&amp;amp;$x$\\N" in (tmp_path / "a.dot").read_text("utf-8")
    assert load("a.xml").places[0].id == NAME
