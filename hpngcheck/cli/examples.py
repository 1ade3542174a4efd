"""`hpngcheck examples`."""

from pathlib import Path

import click

from hpngcheck.cli.console import complain, say
from hpngcheck.errors import Fault, InputError
from hpngcheck.formats.output import write_file

_PACKAGE = Path(__file__).resolve().parent.parent


@click.command("examples")
@click.argument("folder", metavar="DIR", type=click.Path(readable=False, path_type=Path))
def command(folder: Path) -> None:
    """Write the example models and experiment files.

    They go to DIR/models and DIR/configs. A file that is there already stays as it is.

    \b
    Example:
      hpngcheck examples demo && hpngcheck run demo/configs/thesis.toml
    """
    written = 0
    for source in _examples():
        target, content = folder / source.parent.name / source.name, source.read_bytes()
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(Fault(f"cannot make this folder: {error.strerror}", str(target.parent))) from None
        if not (target.exists() or target.is_symlink()):
            write_file(target, content)
            written += 1
        elif not target.is_file() or target.read_bytes() != content:
            complain("note", f"{target} differs from the example and stays as it is")
    say(f"Wrote {written} file{'s' * (written != 1)} to {folder / 'models'} and {folder / 'configs'}.")


def _examples() -> list[Path]:
    """A wheel has them inside the package, and a checkout beside it."""
    home = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent
    files = [path for name in ("models", "configs") for path in sorted((home / name).iterdir())]
    return [path for path in files if path.suffix in (".xml", ".stl", ".toml")]
