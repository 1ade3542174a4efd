"""The one place that writes a user's file: whole, or not at all."""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from hpngcheck.errors import Fault, InputError


class EarlierFiles:
    """Keeps the files that a command replaces until it has finished, since what it writes sooner may be partial."""

    def __init__(self) -> None:
        self.awaited: set[Path] = set()
        self.copies: list[Path] = []

    def keep(self, target: Path) -> None:
        if target not in self.awaited:
            return
        names = (target.with_name(f"{target.stem[:100]}.earlier-{n}{target.suffix[:20]}") for n in count(1))
        copy = next(name for name in names if not os.path.lexists(name))
        try:
            os.link(target, copy)
        except OSError:  # not every file system has links
            _replace(copy, target.read_bytes())
        self.awaited.remove(target)
        self.copies.append(copy)

    def release(self, finished: bool) -> list[Path]:
        """Returns the copies that stay."""
        copies, self.copies, self.awaited = self.copies, [], set()
        if not finished:
            return copies
        for copy in copies:
            with suppress(OSError):
                copy.unlink()
        return []


EARLIER = EarlierFiles()


def check_writable(path: str | os.PathLike[str]) -> None:
    """A command calls this before a long computation, so that its result has somewhere to go."""
    _check(path)
    if os.path.isfile(path):
        EARLIER.awaited.add(Path(os.path.realpath(path)))


def _check(path: str | os.PathLike[str]) -> None:
    target = Path(path)
    if target.is_dir():
        raise InputError(Fault("this is a folder; give the name of a file to write", os.fspath(path)))
    if not target.parent.is_dir():
        raise InputError(Fault(f"the folder {target.parent} does not exist", os.fspath(path)))
    if target.is_file() and not os.access(target, os.W_OK):
        raise InputError(Fault("this file is read-only", os.fspath(path)))


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """An earlier file stays as it is until the new one is complete. Text is written as UTF-8."""
    _check(path)
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if (stream := _standard_stream(path)) is not None:
            with suppress(BrokenPipeError), open(stream, "wb", closefd=False) as file:
                file.write(data)
        elif Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a pipe or a device must not be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(Fault(f"cannot write: {error.strerror or error}", os.fspath(path))) from None


def _standard_stream(path: str | os.PathLike[str]) -> int | None:
    """/dev/stdout may lead to a log that the shell appends to, and that must not be replaced."""
    for stream in (1, 2):
        with suppress(OSError):
            status = os.stat(path)
            if status.st_ino and os.path.samestat(status, os.fstat(stream)):
                return stream
    return None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
            EARLIER.keep(target)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
