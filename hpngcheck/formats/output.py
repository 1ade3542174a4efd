"""The one place that writes a user's file: whole, or not at all."""

import os
from pathlib import Path

from hpngcheck.errors import Fault, InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Call this before a long computation, so that its result has somewhere to go."""
    target = Path(path)
    if target.is_dir():
        raise InputError(Fault("this is a folder; give the name of a file to write", os.fspath(path)))
    if not target.parent.is_dir():
        raise InputError(Fault(f"the folder {target.parent} does not exist", os.fspath(path)))


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """An earlier file stays as it is until the new one is complete. Text is written as UTF-8."""
    check_writable(path)
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a pipe or a device must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(Fault(f"cannot write: {error.strerror or error}", os.fspath(path))) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
