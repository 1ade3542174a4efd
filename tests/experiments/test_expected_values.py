"""An expected value goes wherever a probability does. The tank's mean level at t is t - t²/20."""

import csv
import json

import numpy as np
import pytest

import hpngcheck
from hpngcheck.report.plots.curve import curve_figure
from hpngcheck.report.plots.distribution import band, steps

LOSS = "E=? [ 100 - 40*tank ]"


def test_files_hold_a_negative_value(folder, command):
    files = "--csv", "r.csv", "--junit", "r.xml", "--report", "r.html"
    status, output, _ = command("verify", "net.xml", "-p", LOSS, "--at", "2,10", "--json", "--cross-check", *files)
    first, last = json.loads(output)["results"]
    assert (status, first["exact"], last["value"], last["probability"]) == (0, "28", -100, None)
    assert [row["value"] for row in csv.DictReader((folder / "r.csv").read_text().splitlines())] == ["28.0", "-100.0"]
    assert "value -100.0" in (folder / "r.xml").read_text()
    page = (folder / "r.html").read_text("utf-8")
    assert 'alt="The curve"' in page and "add most to the expected value" in page


@pytest.mark.parametrize(("expected", "status"), [("-100", 0), ("-99", 1)])
def test_expectations(folder, config, command, expected, status):
    (folder / "p.stl").write_text(f"// RESULT: {expected}\n{LOSS} @ 10;")
    assert command("verify", "net.xml", "p.stl")[0] == status
    assert command("run", config(f"property = '{LOSS}'\nat = 10\nexpect = {expected}"))[0] == status


def test_workers_give_the_same_values(folder):
    for engine, options in (hpngcheck.verify, {}), (hpngcheck.simulate, {"runs": 2000, "seed": 1}):
        alone, shared = (engine("net.xml", LOSS, at=[2, 10], workers=n, **options) for n in (1, 2))
        assert [r.value for r in alone] == [r.value for r in shared]


def test_the_ways_are_ranked_by_what_they_add(folder, command):
    """A failure before time 6 is the likelier way, and leaves a mean level of 3."""
    _, output, _ = command("verify", "net.xml", "-p", "E=? [ tank ] @ 6", "--explain", "--json")
    ways = json.loads(output)["results"][0]["explanation"]["satisfying"]
    assert [(way["adds"], way["probability"]) for way in ways] == [pytest.approx(w) for w in ((2.4, 0.4), (1.8, 0.6))]


def test_values_and_probabilities_have_their_own_panels(folder):
    values, chances = curve_figure(hpngcheck.verify("net.xml", [LOSS, "up = 1"], at=[0, 5, 10])).axes
    assert list(values.lines[0].get_ydata()) == [100, -50, -100] and values.get_ylim()[0] < -100
    assert list(chances.lines[0].get_ydata()) == [1, 0.5, 0] and chances.get_ylabel() == "probability"


def test_a_distribution_shows_its_jump():
    x, y = steps(np.minimum(np.random.default_rng(1).uniform(0, 10, 20_000), 6))
    assert np.abs(y[:-1] - x[:-1] / 10).max() < band(20_000, 0.99) < 0.012 and (x[-1], y[-1]) == (6, 1)


@pytest.mark.parametrize(
    ("text", "status"), [("first[0,6](up = 0)", 0), ("E=? [ tank given up = 0 ] @ 5", 0), ("P=? [ up = 1 ]", 2)]
)
def test_plot_distribution_takes_a_quantity(folder, command, text, status):
    assert command("plot", "distribution", "net.xml", "-p", text, "--runs", "300", "-o", "d.svg")[0] == status
    assert (folder / "d.svg").exists() == (status == 0)
