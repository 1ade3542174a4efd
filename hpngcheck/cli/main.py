"""The `hpngcheck` command: finds the subcommand, and turns errors into messages and exit statuses."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import StringIO
from typing import NoReturn

import click

from hpngcheck.cli.console import INTERRUPTED, complain, say_aside
from hpngcheck.errors import HpngError, InputError, nearest
from hpngcheck.experiments.results import BAD_INPUT, HOLDS, UNDECIDED
from hpngcheck.formats.output import EARLIER
from hpngcheck.version import __version__
from hpngcheck.workers import one_thread

COMMANDS = ("verify", "simulate", "solve", "run", "classes", "plot", "inspect", "convert", "examples")
"""Each is the `command` of the module with that name beside this one."""


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            command: click.Command = import_module(f"hpngcheck.cli.{cmd_name}").command
            return command
        if ctx.resilient_parsing or cmd_name.startswith("-"):
            return None
        hint = f"; try: hpngcheck verify {cmd_name}" if os.path.isfile(cmd_name) else nearest(cmd_name, COMMANDS)
        raise click.UsageError(f"there is no command '{cmd_name}'{hint}", ctx)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message="hpngcheck %(version)s")
def group() -> None:
    """Check properties of hybrid Petri nets with general transitions."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # Imports and exact arithmetic make many objects and few cycles, so frequent collections only cost time.
    gc.set_threshold(100_000)
    one_thread()
    status = _status(arguments)
    gc.freeze()  # spares the collections at exit, which take as long as a small check
    sys.exit(status)


def _run(arguments: Sequence[str] | None) -> int:
    INTERRUPTED.clear()
    finished = False
    try:
        status = group.main(arguments, prog_name="hpngcheck", standalone_mode=False) or HOLDS
        finished = not INTERRUPTED.is_set()
        return status
    finally:
        for copy in EARLIER.release(finished):
            complain("note", f"the command did not finish, so the file that it replaced is kept as {copy}")


def _add_notes(error: Exception) -> None:
    for note in getattr(error, "__notes__", ()):
        complain("note", note)


def _status(arguments: Sequence[str] | None) -> int:
    try:
        return _run(arguments)
    except click.ClickException as error:
        error.show(usage := StringIO())
        say_aside(usage.getvalue().rstrip("\n"))
    except (click.Abort, KeyboardInterrupt):
        complain("error", "aborted")
        return UNDECIDED
    except InputError as error:
        for fault in error.faults:
            complain("error", str(fault))
        _add_notes(error)
    except (HpngError, OSError) as error:
        for line in str(error).split("\n"):
            complain("error", line)
        _add_notes(error)
    except MemoryError:
        complain("error", "out of memory; --memory-limit or a larger --tolerance gives bounds sooner")
        return UNDECIDED
    except Exception as error:
        # Python's own exit status would be 1, which a script would read as a violated property.
        if os.environ.get("HPNGCHECK_DEBUG"):
            raise
        complain("internal error", f"{error!r}; please report it, with the traceback from HPNGCHECK_DEBUG=1")
    return BAD_INPUT
