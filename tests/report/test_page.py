import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from lxml import html

import hpngcheck
from hpngcheck.experiments.results import Results
from hpngcheck.report import page as pages
from hpngcheck.report import reasons
from hpngcheck.report.page import page

# The token leaves after a delay that is uniform on [0, 4], so it is still there at t with probability 1 - t/4.
NET = """<HPnG><places><discretePlace id="up" marking="1"/></places>
<transitions><generalTransition id="NAME" cdf="uniform" priority="0" weight="1" policy="resume">
<parameter name="a" value="0"/><parameter name="b" value="4"/></generalTransition></transitions>
<arcs><discreteArc id="a" fromNode="up" toNode="NAME" weight="1"/></arcs></HPnG>"""
MARKUP = "<script>x()</script>"


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "net.xml"
    path.write_text(NET.replace("NAME", MARKUP.replace("<", "&lt;")))
    return path


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "hpngcheck", *map(str, arguments)], capture_output=True, text=True)


def pictures(tree):
    return tree.xpath("//img/@alt")


def test_verify_writes_a_page_that_chromium_shows(model, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not on PATH")
    report = tmp_path / "report.html"
    assert command("verify", model, "-p", "P>=0.5 [ up = 1 ]", "--at", "1,3", "--report", report).returncode == 1
    # The page allows no script, so a second one frames it and asks which images were decoded.
    probe = tmp_path / "probe.html"
    probe.write_text(
        "<iframe src='report.html' onload=\"const d = this.contentDocument; document.body.textContent = JSON.stringify("
        "[[...d.images].map(i => i.naturalWidth > 0), d.scripts.length, d.querySelector('tr.failed').innerText])\">"
        "</iframe>"
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    arguments = [*(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}", probe.as_uri()]
    shown = subprocess.run([browser, *arguments], capture_output=True, text=True, timeout=90).stdout
    assert "[[true,true,true],0," in shown
    assert r"3\t0.250000\texact 1/4\tfalse" in shown


def test_run_reports_expectations_and_broken_checks(model, tmp_path):
    config, report = tmp_path / "checks.toml", tmp_path / "report.html"
    config.write_text(
        '[[check]]\nmodel = "net.xml"\nproperty = "up = 1"\nat = 1\nexpect = 0.5\n'
        '[[check]]\nmodel = "absent.xml"\nproperty = "up = 1"\n'
    )
    assert command("run", config, "--report", report).returncode == 2
    tree = html.parse(report).getroot()
    assert len(tree.xpath("//tr[@class='failed']")) == 2
    assert "0.5 FAILED" in tree.text_content() and "absent.xml" in tree.text_content()
    assert pictures(tree) == ["The satisfaction set", "The net"]


def test_the_page_stands_alone_and_names_stay_text(model):
    results = hpngcheck.verify(model, "up = 1", at=1)
    results = Results([replace(results[0], name=MARKUP + "\x00")], [MARKUP], results.queries)
    tree = html.fromstring(page(results, 1e-6))
    assert not tree.xpath("//script | //link")
    assert all(link.startswith("data:image/") for _, _, link, _ in tree.iterlinks())
    assert tree.findtext(".//td") == MARKUP + r"\x00"
    assert f"{MARKUP} fires" in tree.findtext(".//pre") and "probability 0.75 = 3/4" in tree.findtext(".//pre")
    assert hpngcheck.__version__ in tree.text_content() and "tolerance = 1e-06" in tree.text_content()


def test_the_explanation_keeps_the_conventions(model):
    tree = html.fromstring(page(hpngcheck.verify(model, "F<=3 up = 0", horizon="1/3"), 1e-6))
    assert "= 1/12" in tree.findtext(".//pre")


def test_the_explanation_keeps_a_horizon_that_no_float_holds(model):
    tree = html.fromstring(page(hpngcheck.verify(model, "F<=3 up = 0", horizon="1/3000017"), 1e-6))
    assert "= 1/12000068" in tree.findtext(".//pre")


def test_the_picture_and_the_explanation_heed_their_budget(model, monkeypatch):
    monkeypatch.setattr(reasons, "STEP_SECONDS", 0)
    text = html.fromstring(page(hpngcheck.verify(model, "up = 1", at=1), 1e-6)).text_content()
    assert text.count("is left out: it takes more than 0 seconds") == 2


def test_a_picture_that_fails_leaves_a_note(model, monkeypatch):
    monkeypatch.setattr(pages, "hybrid_picture", lambda net: 1 / 0)
    monkeypatch.setattr(reasons, "MAX_BRANCHES", 1)
    text = html.fromstring(page(hpngcheck.verify(model, "up = 1", at=1), 1e-6)).text_content()
    assert "The net is left out: ZeroDivisionError" in text and "by the failures until then" in text
    assert "exact 3/4" in text


def test_no_picture_is_begun_once_the_time_is_up(model, monkeypatch):
    monkeypatch.setattr(pages, "SECONDS", 0)
    tree = html.fromstring(page(hpngcheck.verify(model, "up = 1", at=[1, 2]), 1e-6))
    assert not pictures(tree) and tree.text_content().count("1 left out (time limit)") == 3


def test_a_picture_that_never_ends_is_stopped(model, monkeypatch):
    def endless(*arguments, budget):
        while True:
            budget.check()

    monkeypatch.setattr(reasons, "satisfaction_figure", endless)
    monkeypatch.setattr(reasons, "STEP_SECONDS", 0.05)
    text = html.fromstring(page(hpngcheck.verify(model, "up = 1", at=1), 1e-6)).text_content()
    assert "The satisfaction set is left out: it takes more than 0.05 seconds" in text


def test_a_failure_is_explained_before_the_rest(model):
    results = hpngcheck.verify(model, ["up = 0", "P>=0.2 [ up = 1 ]"], at=["1", "2", "3.5"])
    chosen = reasons.telling(list(zip(results.queries, results)))
    assert [(result.verdict, result.time) for _, result in chosen] == [(False, 3.5), (None, 2)]
