"""Writes a process in the format that `process_reader` takes."""

from typing import Any

from hpngcheck.coloured.process.model import Measure, Mode, Process
from hpngcheck.formats.coloured.writer import laws, vector
from hpngcheck.formats.toml_model import FORMAT
from hpngcheck.formats.toml_tables import given, table


def process_text(process: Process) -> str:
    head = {"draws": laws(process.initial.draws), "initial": _targets(process, process.initial)}
    shown = {observable.id: list(observable.components) for observable in process.observables}
    tables = [table(["process"], given(head)), table(["observables"], shown)]
    tables += [table(["modes", mode.id], given(_mode(process, mode))) for mode in process.modes]
    return "\n".join([f"# A {process.kind}.\nformat = {FORMAT}\n", *tables])


def _targets(process: Process, measure: Measure) -> list[dict[str, Any]]:
    targets = []
    for target in measure.targets:
        entries: dict[str, Any] = {"mode": target.mode}
        if len(measure.targets) > 1:
            entries["weight"] = target.weight
        changes = {name: new for name, new in zip(process.by_id[target.mode].components, target.state) if new != name}
        targets.append(entries | {"state": changes} if changes else entries)
    return targets


def _mode(process: Process, mode: Mode) -> dict[str, Any]:
    return {
        "shows": {
            observable.id: list(map(list, tokens)) if observable.components else len(tokens)
            for observable, tokens in zip(process.observables, mode.shows)
            if tokens
        },
        "state": list(mode.components),
        "flow": vector(mode.components, mode.flow),
        "noise": [vector(mode.components, motion) for motion in mode.noise],
        "rate": mode.rate if mode.jump.targets else None,
        "boundary": dict(mode.faces),
        "draws": laws((*mode.jump.draws, *mode.hit.draws)),
        "jump": _targets(process, mode.jump),
        "hit": _targets(process, mode.hit),
    }
