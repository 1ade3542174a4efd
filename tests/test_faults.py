"""Ctrl-C, a killed process, a full disk or a closed pipe: no half-written file, stray process or lost result."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

import psutil
import pytest

from hpngcheck.cli.main import _status

resource = pytest.importorskip("resource")

ROOT = Path(__file__).resolve().parent.parent
VERIFY = "verify net.xml properties.stl"
WRITERS = [
    f"{VERIFY} --csv out.csv",
    f"{VERIFY} --junit out.xml",
    f"{VERIFY} --satisfaction-set out.json",
    f"{VERIFY} --horizon 10 --diagram out.json",
    "verify timed.xml -p won=0 --report out.html",
    "simulate net.xml -p tank>=1 --at 1 --runs 9 --trace out.csv",
    "run experiment.toml --csv out.csv",
    "classes timed.xml --dot out.dot",
    "plot net timed.xml -o out.svg",
    "convert net.xml out.xml",
    "convert net.xml out.dot",
    "convert coloured.toml out.toml",
]
ENDLESS = """model = "net.xml"
[[check]]
property = "working = 1"
at = 2
[[check]]
engine = "simulate"
property = "working = 1"
at = 2
options = { runs = 1000000000, seed = 1 }
"""


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "samples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.name != ".gitignore"}


@contextmanager
def started(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
    command, settings = [sys.executable, "-m", "hpngcheck", *line.split()], os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, env=settings, stdout=stdout, stderr=stderr, start_new_session=True) as process:
        try:
            yield process
        finally:
            process.kill()


def until(condition):
    end = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < end
        time.sleep(0.02)
    return value


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def workers(process):
    found = []
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.NoSuchProcess):  # one that was just killed
            found += [child] * ("spawn_main" in " ".join(child.cmdline()))
    return found


@contextmanager
def full_disk():
    # The limit must not cut off the caches of Python and matplotlib.
    import_module("matplotlib.font_manager")
    uncached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        sys.dont_write_bytecode = uncached


@pytest.mark.parametrize("line", WRITERS)
def test_a_full_disk_leaves_every_file_as_it_was(line, capsys):
    Path(line.split()[-1]).write_text("earlier")
    before = files()
    with full_disk():
        status = _status(line.split())
    assert status == 2 and "cannot write" in capsys.readouterr().err
    assert files() == before


@pytest.mark.parametrize("line", WRITERS[:4] + WRITERS[-3:])
def test_ctrl_c_while_writing_leaves_every_file_as_it_was(line, monkeypatch):
    Path(line.split()[-1]).write_text("earlier")
    before = files()
    monkeypatch.setattr(os, "fsync", lambda _: signal.default_int_handler(signal.SIGINT, None))
    assert _status(line.split()) == 3
    assert files() == before


def test_a_full_disk_keeps_the_state_for_resuming(capsys):
    assert _status(["run", "experiment.toml"]) == 0
    before = files()
    with full_disk():
        status = _status(["run", "experiment.toml"])
    assert status == 0 and "cannot be kept for --resume" in capsys.readouterr().err
    assert files() == before


def test_a_finished_command_keeps_no_copy():
    Path("out.csv").write_text("earlier")
    before = files()
    assert _status(WRITERS[0].split()) == 0
    assert files().keys() == before.keys() and "metered" in Path("out.csv").read_text()


@pytest.mark.parametrize(("sign", "status"), [("SIGINT", 3), ("SIGKILL", -9)])
def test_a_run_that_is_cut_short_keeps_the_earlier_result_and_ends_its_workers(sign, status):
    Path("endless.toml").write_text(ENDLESS)
    Path("out.csv").write_text("earlier")
    Path("out.earlier-1.csv").write_text("earliest")
    with started("run endless.toml --csv out.csv --workers 2") as process:
        until(lambda: workers(process) and "0.75" in Path("out.csv").read_text())
        children = psutil.Process(process.pid).children()
        (os.killpg if sign == "SIGINT" else os.kill)(process.pid, getattr(signal, sign))
        assert process.wait(60) == status
    until(lambda: all(map(gone, children)))
    assert [Path(f"out.earlier-{n}.csv").read_text() for n in (1, 2)] == ["earliest", "earlier"]
    assert json.loads(Path(".hpngcheck/endless.toml.json").read_text()) and not list(Path().rglob("*.tmp"))


def test_a_killed_worker_is_replaced():
    with started("simulate net.xml -p working=1 --at 2 --runs 1000000000 --workers 2 --csv out.csv") as process:
        first = until(lambda: workers(process))
        first[0].kill()
        until(lambda: gone(first[0]))
        second = until(lambda: set(workers(process)) - set(first))
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 3
    until(lambda: all(map(gone, [*first, *second])))
    assert len(Path("out.csv").read_text().splitlines()) == 2


@pytest.mark.parametrize("more", ["--json", "--junit /dev/stdout"])
def test_a_closed_pipe_still_gives_the_files_and_the_status(more):
    reader, writer = os.pipe()
    os.close(reader)
    with started(f"{VERIFY} {more} --csv out.csv", writer, writer) as process:
        os.close(writer)
        assert process.wait(60) == 0
    assert len(Path("out.csv").read_text().splitlines()) == 5


def test_a_log_that_standard_output_appends_to_is_not_replaced():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log, started(f"{VERIFY} --junit /dev/stdout", log) as process:
        assert process.wait(60) == 0
    assert Path("log").read_text().startswith("earlier\n") and "</testsuite" in Path("log").read_text()


@pytest.mark.parametrize("line", [VERIFY, "verify --no-such-flag"])
def test_output_that_cannot_be_written_is_no_violated_property(line):
    with open(os.devnull) as refusing, started(line, refusing, refusing) as process:
        assert process.wait(60) == 2
