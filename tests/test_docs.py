"""Run the examples of README.md and docs/, each page in a folder with copies of models/ and configs/.

- A block with `title="name.ext"` after its language is written to that file.
- A `console` block runs `$ hpngcheck ...`, `$ cat FILE` and `$ echo $?`, and compares their whole output, in which
  a long number may differ in its last digit. A command must exit with 0 unless `echo $?` follows it.
- The `python` blocks of a page share a namespace, and are doctests if they hold `>>>`.
- Other blocks, such as `sh`, are not run.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)(`{3,})(\w*)([^\n]*)\n(.*?)^\1\2 *$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)


def tidy(text):
    return "".join(line.rstrip() + "\n" for line in text.rstrip().splitlines())


def matches(shown, output):
    """Other platforms round differently."""
    ours, theirs = (re.split(r"(\d+\.\d{4,})", tidy(text)) for text in (shown, output))
    pairs = zip(ours[1::2], theirs[1::2])
    return ours[::2] == theirs[::2] and all(
        abs(float(a) - float(b)) <= 9.5 * 10.0 ** -len(a.partition(".")[2]) for a, b in pairs
    )


def run_command(words, status):
    """The output and exit status of one command, given the status of the one before."""
    match words:
        case ["echo", "$?"]:
            return str(status), 0
        case ["cat", file]:
            return Path(file).read_text("utf-8"), 0
        case ["hpngcheck" | "scripts/hpngcheck", *arguments]:
            settings = {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1", "COLUMNS": "120"}
            done = subprocess.run(
                [sys.executable, "-m", "hpngcheck", *arguments],
                env={name: value for name, value in os.environ.items() if name != "FORCE_COLOR"} | settings,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                timeout=300,
            )
            return done.stdout, done.returncode
    raise AssertionError(f"a console block cannot run `{shlex.join(words)}`; use an sh block")


def run_console(body, where, refresh=False):
    """Gives the block back, with `refresh` as it runs today."""
    before, *parts = COMMAND.split(body)
    assert parts and not before.strip(), f"{where}: a console block starts with `$ `"
    commands = [shlex.split(command.replace("\\\n", ""), comments=True) for command in parts[::2]]
    status, fresh = 0, ""
    for typed, words, shown, following in zip(parts[::2], commands, parts[1::2], [*commands[1:], None]):
        output, status = run_command(words, status)
        shown = tidy(output) if refresh else shown
        fresh += f"$ {typed}\n{shown}"
        report = f"{where}: `{shlex.join(words)}` exited with {status} and printed\n{output}"
        assert matches(shown, output), f"{report}\nbut the page shows\n{shown}"
        assert status == 0 or following == ["echo", "$?"], report
    return fresh


def run_python(body, where, namespace):
    if ">>>" not in body:
        exec(compile(body, where, "exec"), namespace)
        return
    test = doctest.DocTestParser().get_doctest(body, namespace, where, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed = runner.run(test, out=report.append, clear_globs=False).failed
    namespace.update(test.globs)
    assert not failed, "".join(report)


def run_page(text, name, refresh=False):
    namespace, fresh = {"__name__": "example"}, text
    for block in FENCE.finditer(text):
        language, body = block[3], textwrap.dedent(block[5])
        line = text.count("\n", 0, block.start()) + 1
        if title := re.search(r'title="([^"]+)"', block[4]):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(body, "utf-8")
        elif language == "console":
            now = textwrap.indent(run_console(body, f"{name}:{line}", refresh), block[1])
            fresh = fresh.replace(block[0], block[0].replace(block[5], now))
        elif language == "python":
            run_python(body, f"{name}:{line}", namespace)
    return fresh


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    for folder in ("models", "configs"):
        if (ROOT / folder).is_dir():
            shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, workspace):
    run_page(page.read_text("utf-8"), page.name)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\(([^):#\s]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "page",
    [
        '```text title="a.txt"\none\ntwo\n```\n```console\n$ cat \\\n  a.txt\none\n```',
        "```console\n$ hpngcheck --version\n...\n```",
        "```console\n$ ls\n```",
        "```python\nx = 1\n```\n```python\n>>> x\n2\n```",
    ],
)
def test_a_wrong_example_fails(page, workspace):
    with pytest.raises(AssertionError):
        run_page(page, "page")


def test_only_the_last_digit_may_differ():
    assert matches("p 0.573792 x\n", "p 0.573794 x\n")
    assert not matches("p 0.573792 x\n", "p 0.573892 x\n")
