"""Every error that hpngcheck raises on purpose."""

from collections.abc import Iterable
from dataclasses import dataclass

ONLY_SIMULATED = "this takes only hybrid nets; a coloured net or a process is for simulate"


@dataclass(frozen=True)
class Fault:
    """A cause, and where it stands in the user's input."""

    cause: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        where = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{where}: {self.cause}" if where else self.cause


class HpngError(Exception):
    """Base of all errors. The command line prints the message and exits with 2."""


class InputError(HpngError):
    """A model, property or option is faulty. `faults` lists everything that was found."""

    def __init__(self, faults: str | Fault | Iterable[Fault]) -> None:
        if isinstance(faults, str):
            faults = Fault(faults)
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class UnsupportedError(HpngError):
    """The input is valid, but this engine cannot answer it."""


class NonlinearError(UnsupportedError):
    """A net has a flow that only a simulation can follow."""


class ChoiceError(HpngError):
    """An engine that settles conflicts by weights meets one that a scheduler must settle."""


class EvolutionError(HpngError):
    """The net reaches a state that has no meaning, such as endless firing in zero time."""


class SoundnessError(HpngError):
    """A check of hpngcheck on itself failed, so it withholds the answer."""


def nearest(name: str, known: Iterable[str]) -> str:
    """A hint to append to a message about a misspelt name, or an empty string."""
    from difflib import get_close_matches

    folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f"; did you mean '{folded[close[0]]}'?" if close else ""
