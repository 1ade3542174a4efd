"""A net, its process and the net of that process against closed forms; the format; the conditions D1 to D4."""

import json
import math
from fractions import Fraction
from pathlib import Path
from statistics import NormalDist

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import hpngcheck
from hpngcheck import ColouredModel
from hpngcheck.cli.convert import command as convert
from hpngcheck.cli.inspect import command as inspect
from hpngcheck.coloured.process.from_net import to_process
from hpngcheck.coloured.process.markov_conditions import check_conditions
from hpngcheck.errors import InputError, UnsupportedError
from hpngcheck.expressions.algebra import substituted
from hpngcheck.expressions.tree import Operation, evaluate
from hpngcheck.formats.coloured.process_writer import process_text
from hpngcheck.formats.coloured.writer import net_text
from hpngcheck.formats.models import load
from tests.nets import toml_model

MODELS = Path(__file__).resolve().parents[2] / "models"


def run(command, *words):
    return CliRunner().invoke(command, list(map(str, words)), catch_exceptions=False).output


def forms(folder, source):
    """The net, its process, and the net of that."""
    if isinstance(source, str):
        (path := folder / "net.toml").write_text(source)
        source = path
    run(convert, source, folder / "process.toml", "--to", "process")
    run(convert, folder / "process.toml", folder / "again.toml")
    return source, folder / "process.toml", folder / "again.toml"


def agree(paths, expected, at=0, runs=3000):
    for path in paths:
        results = hpngcheck.simulate(path, [f"P=? [{text}]" for text in expected], at=at, runs=runs, seed=1)
        for result, (text, value) in zip(results, expected.items(), strict=True):
            error = 4.5 * math.sqrt(value * (1 - value) / runs)
            assert result.probability == pytest.approx(value, abs=error), (path.name, text, result.error)


def test_the_aircraft_has_the_modes_of_tables_one_and_two():
    d3, d4, d5, d6 = 3, 5, 7, 11
    rates = {"engine_repair": d3, "engine_fail": d4, "nav_repair": d5, "nav_fail": d6}
    process = to_process(load(MODELS / "aircraft.toml").expand(rates))
    paper = {}
    for mode in process.modes:
        held = {place.id for place, tokens in zip(process.observables, mode.shows) if tokens}
        failures = "engine_down" in held, "nav_down" in held
        paper[mode.id] = [(0, 0), (1, 0), (1, 1), (0, 1)].index(failures) + 1 + 4 * ("completed" in held)
        assert ("nominal" in held) == (paper[mode.id] == 1)
    assert sorted(paper.values()) == [1, 2, 3, 4, 5, 6, 7, 8]
    table = {1: {2: d4, 4: d6}, 2: {3: d6, 1: d3}, 3: {4: d3, 2: d5}, 4: {3: d4, 1: d5}}
    table |= {m + 4: {n + 4: rate for n, rate in row.items()} for m, row in table.items()}
    for mode in process.modes:
        m = paper[mode.id]
        assert (len(mode.components), mode.rate) == (6, sum(table[m].values()))
        assert {paper[target.mode]: target.weight for target in mode.jump.targets} == table[m]
        assert [paper[target.mode] for target in mode.hit.targets] == [m + 4] * (m <= 4)
        assert any(slope != 0 for slope in mode.flow) == (m <= 4)


def test_aircraft(tmp_path):
    def available(fail, repair):
        return (repair + fail * math.exp(-10 * (fail + repair))) / (fail + repair)

    both = available(0.05, 0.5) * available(0.1, 0.4)
    agree(forms(tmp_path, MODELS / "aircraft.toml"), {"nominal = 1 & nominal.x > 90": both}, at=10, runs=1500)


def test_drift(tmp_path):
    phi = NormalDist().cdf
    passage = phi(-0.5 / math.sqrt(3)) + math.exp(2) * phi(-3.5 / math.sqrt(3))
    lower = phi(0.5 / math.sqrt(3)) + math.exp(1) * phi(-2.5 / math.sqrt(3))
    agree(forms(tmp_path, MODELS / "drift.toml"), {"F[0,3] hit = 1": passage, "F[0,3] moving.x >= 1": lower})


def test_wear(tmp_path):
    expected = {"F[0,3] failed = 1": 1 - math.exp(-0.9), "F[0,3] failed.age > 2": math.exp(-0.8 / 3) - math.exp(-0.9)}
    agree(forms(tmp_path, MODELS / "wear.toml"), expected)


SORTING = """
[places]
waiting = { tokens = 3 }
desk = {}
good = {}
bad = {}
[transitions]
arrive = { from = "waiting", rate = 1, to = "desk" }
reject = { from = "desk", to = "bad" }
check = { from = "desk", choices = [{ weight = 1, to = "good" }, { weight = 2, to = "desk" }] }
"""


def test_several_tokens_and_a_loop_of_immediate_choices(tmp_path):
    good = (1 - math.exp(-1)) / 4  # 1/6 against 1/2 in each round
    paths = forms(tmp_path, SORTING)
    agree(paths, {"good = 0": (1 - good) ** 3, "waiting = 0": (4 * good) ** 3, "desk = 0": 1}, at=1)
    assert len(load(paths[1]).expand().modes) == 10


def test_guards_that_hold_together_fire_together(tmp_path):
    net = """
    [places]
    a = { colour = ["x"], flow = { x = 1 }, tokens = 1 }
    b = { colour = ["x"], flow = { x = 0.1 }, tokens = 1 }
    left = {}
    right = {}
    done = {}
    early = {}
    [transitions]
    one = { from = "a", guard = "x > 3", to = "left" }
    two = { from = "a", guard = "x >= 3", to = "right" }
    three = { from = "b", guard = "x >= 0.3", to = "done" }
    between = { from = "left", inhibitor = "done", to = "early" }
    """
    agree(forms(tmp_path, net), {"left = 1": 0.5, "early = 0 & done = 1": 1}, at=4)


def test_draws_and_a_loop_that_changes_colours(tmp_path):
    net = """
    [places]
    p = { colour = ["n"], tokens = [{ draws = { u = "uniform(0, 1)" }, n = "u" }] }
    q = { colour = ["n"] }
    [transitions.count]
    from = "p"
    choices = [{ to = { p = { n = "n + 1" } } }, { to = "q" }]
    """
    agree(forms(tmp_path, net), {"q.n > 1.5": 0.375})


def test_any_and_all_tokens_of_a_process(tmp_path):
    net = """
    [places]
    p = { colour = ["x"], flow = { x = 1 }, tokens = [{ x = 0 }, { x = 5 }] }
    [transitions]
    go = { from = "p", rate = 1 }
    """
    stays = math.exp(-1)
    paths = forms(tmp_path, net)
    agree(paths[:2], {"any(p, x > 3)": stays, "all(p, x > 3)": 1 - stays, "p.x > 3": stays * (1 - stays)}, at=1)
    agree(paths, {"p = 1": 2 * stays * (1 - stays)}, at=1)


def test_a_written_process_with_two_faces_and_its_net(tmp_path):
    (source := tmp_path / "walk.toml").write_text("""
    [process]
    initial = { mode = "walking", state = { x = 0.25 } }
    [modes]
    won = {}
    lost = {}
    [modes.walking]
    state = ["x"]
    noise = { x = 1 }
    boundary = { low = "x <= 0", high = "x >= 1" }
    hit = [{ mode = "lost", weight = "low" }, { mode = "won", weight = "high" }]
    """)
    run(convert, source, tmp_path / "net.toml")
    agree([source, tmp_path / "net.toml"], {"F[0,3] won = 1": 0.25})


def test_a_net_without_a_bound_is_refused(tmp_path):
    (source := tmp_path / "net.toml").write_text('[places.queue]\n[transitions.come]\nrate = 1\nto = "queue"')
    with pytest.raises(UnsupportedError, match="the place 'queue' has no bound"):
        run(convert, source, tmp_path / "out.toml", "--to", "process", "--max-modes", 20)
    assert not (tmp_path / "out.toml").exists()


def test_settings_and_inspection(tmp_path):
    run(convert, MODELS / "wear.toml", tmp_path / "p.toml", "--to", "process", "--set", "k=7")
    summary = json.loads(run(inspect, tmp_path / "p.toml", "--json"))["summary"]
    assert [mode["rate"] for mode in summary["modes"]] == ["7*pow(working_age, 2)", "0"]
    conditions = json.loads(run(inspect, MODELS / "aircraft.toml", "--json"))["summary"]["conditions"]
    assert [each["verdict"] for each in conditions] == ["proved"] * 4


@pytest.mark.parametrize("name", ["aircraft", "drift", "wear"])
def test_writing_and_reading_reach_a_fixed_point(name):
    net = load(MODELS / f"{name}.toml").expand()
    for model, write in ((net, net_text), (to_process(net), process_text)):
        text = write(toml_model(write(model)).expand())
        assert write(toml_model(text).expand()) == text


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("rate = 1", "`rate` and `jump` go together"),
        ('rate = 1\njump = { mode = "b" }', "there is no mode 'b'"),
        ('state = ["x"]', "needs a value for x"),
        ('boundary = "time > 1"\nhit = { mode = "a", weight = 0 }', "all weights are 0"),
        ("flows = 1", "unknown key 'flows'"),
    ],
)
def test_faults_of_a_process(mode, cause):
    with pytest.raises(InputError, match=rf"p.toml:\d+: .*{cause}"):
        toml_model(f'[process]\ninitial = {{ mode = "a" }}\n[modes.a]\n{mode}', "p.toml")


@pytest.mark.parametrize(
    ("flow", "transition", "verdicts"),
    [
        ("x^2", 'enabling = "p"\nrate = 0', "rppp"),
        ("x^2", 'from = "p"\nguard = "x >= 2"', "uppp"),
        ("1 / x", 'from = "p"\nrate = 1', "uppp"),
        ("1", 'from = "p"\nrate = 1\nto = "p"', "prpp"),
        ("1", 'from = "p"\nto = "p"', "purr"),
        ("1", 'from = "p"\nrate = "x^2"\nto = { p = { x = "2 * x" } }', "puup"),
        ("1", 'from = "p"\nguard = "x >= 2"\nto = { p = { x = 0 } }', "ppup"),
        ("1", 'from = "p"\nguard = "x > 2"\nto = { p = { x = 2 } }', "puup"),
        ("1", "rate = 1\nto = { p = { x = 0 } }", "puup"),
    ],
)
def test_conditions(flow, transition, verdicts):
    text = (
        f'[places.p]\ncolour = ["x"]\nflow = {{ x = "{flow}" }}\ntokens = [{{ x = 1 }}]\n[transitions.t]\n{transition}'
    )
    assert "".join(each.verdict[0] for each in check_conditions(toml_model(text).expand())) == verdicts


TERMS = st.recursive(
    st.sampled_from(["x", "y", Fraction(0), Fraction(1), Fraction(-3, 2)]),
    lambda inner: (
        st.builds(Operation, st.sampled_from(["+", "*", "min"]), st.tuples(inner, inner))
        | st.builds(lambda a, b, c: Operation("if", (Operation("<", (a, b)), b, c)), inner, inner, inner)
    ),
    max_leaves=12,
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(TERMS, st.integers(-3, 3), st.integers(-3, 3))
def test_substitution_keeps_the_value(term, x, y):
    assert evaluate(substituted(term, {"x": Fraction(x)}), {"y": y}) == evaluate(term, {"x": x, "y": y})


@given(st.fractions(-(10**20), 10**20, max_denominator=10**20) | st.decimals(-9, 9, places=20).map(Fraction))
def test_a_written_net_reads_back_digit_for_digit(number):
    place = {"colour": ["é", "x"], "flow": {"é": number}, "tokens": [{"x": n * number} for n in range(1, 9)]}
    net = ColouredModel({"places": {"café": place, "bare": {}}}).expand()
    assert toml_model(net_text(net)).expand() == net
