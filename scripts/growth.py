"""Draws time and memory of `verify` against the number of delays and against the horizon."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from families import pumps, repair_cycle

from hpngcheck import Net, save

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "growth.png"
POINT_SECONDS, CURVE_SECONDS, TOLERANCE = 10, 14, "1e-4"
"""A curve ends at its first point that takes too long, or when its time is used up."""

Job = tuple[int, Net, str, int]
"""The abscissa, the net, the property and its check time."""


def over_delays(law: str, differ: bool) -> Iterator[Job]:
    for count in range(2, 13) if differ else range(2, 21, 2):
        yield count, pumps(count, law, differ), f"tank <= {2 * count}", 10


def over_horizon(failure: str, repair: str) -> Iterator[Job]:
    for horizon in 5, 10, 15, 20, 30, 40, 60, 80, 120, 160:
        yield horizon, repair_cycle(failure, repair), f"uptime <= {0.8 * horizon:g}", horizon


PANELS = {
    "pumps that can fail": {
        "equal, uniform": over_delays("uniform(0,{})", False),
        "equal, normal": over_delays("normal({},3)", False),
        "all different, uniform": over_delays("uniform(0,{})", True),
        "all different, normal": over_delays("normal({},3)", True),
    },
    "horizon of a repair cycle (mean about 11)": {
        "exponential": over_horizon("exp(0.1)", "exp(1)"),
        "uniform": over_horizon("uniform(0,20)", "uniform(0,2)"),
        "Weibull": over_horizon("weibull(1.5,11)", "weibull(2,1)"),
    },
}


def curve(name: str, jobs: Iterable[Job], model: Path) -> list[tuple[int, float, float, bool]]:
    """For each point its abscissa, seconds, megabytes, and whether it met the tolerance."""
    points: list[tuple[int, float, float, bool]] = []
    for x, net, formula, at in jobs:
        save(net, model)
        arguments = "-p", formula, "--at", str(at), "--tolerance", TOLERANCE, "--time-limit", str(POINT_SECONDS)
        start = time.perf_counter()
        command = [sys.executable, "-m", "hpngcheck", "verify", model, *arguments]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        (timer := threading.Timer(POINT_SECONDS + 1, process.kill)).start()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        timer.cancel()
        if process.returncode in (1, 2):
            sys.exit(f"{name}, {x}: verify failed with exit status {process.returncode}")
        seconds, megabytes = (
            time.perf_counter() - start,
            usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
        )
        points.append((x, seconds, megabytes, not status))
        print(f"{name:<24}{x:>4}{seconds:8.2f} s{megabytes:6.0f} MB{'  unfinished' if status else ''}", flush=True)
        if status or sum(point[1] for point in points) > CURVE_SECONDS:
            break
    return points


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "net.xml"
        panels = {x: {name: curve(name, jobs, model) for name, jobs in curves.items()} for x, curves in PANELS.items()}
    # Imported last, since a child's peak memory starts from its parent's.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 6), layout="constrained")
    for column, (label, curves) in zip(figure.subplots(2, 2, sharex="col").T, panels.items()):
        for name, points in curves.items():
            xs, *measures, finished = zip(*points)
            for axes, ys in zip(column, measures):
                (line,) = axes.plot(xs, ys, marker="o", markevery=list(finished), markersize=4, label=name)
                if not finished[-1]:
                    axes.plot(xs[-1], ys[-1], "x", markersize=9, color=line.get_color())
        column[0].set(yscale="log", ylabel="seconds")
        column[0].yaxis.set_major_formatter("{x:g}")
        column[0].yaxis.set_minor_formatter("")
        column[0].set_yticks([0.2, 0.5, 1, 2, 5, 10])
        column[1].legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, frameon=False)
        column[1].set(xlabel=label, ylabel="peak memory, MB", ylim=(0, None))
        column[1].xaxis.get_major_locator().set_params(integer=True)
    figure.suptitle(f"verify with tolerance {TOLERANCE}; a cross marks a point that gave only wider bounds")
    figure.savefig(sys.argv[1] if sys.argv[1:] else PICTURE, dpi=110)


if __name__ == "__main__":
    main()
