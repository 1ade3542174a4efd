"""Nets of any size, for the benchmarks: `families.py FOLDER` writes those that scripts/benchmarks/ names."""

import sys
from fractions import Fraction
from pathlib import Path

from hpngcheck import Net, NetBuilder, save


def pumps(count: int, law: str, differ: bool) -> Net:
    """Pumps that fail once and together give twice the demand. `law` has a {} for a parameter near 10."""
    net = (
        NetBuilder().continuous_place("tank").continuous_transition("demand", Fraction(count, 2)).arc("tank", "demand")
    )
    for i in range(count):
        up, fail, pump = f"up{i}", f"fail{i}", f"pump{i}"
        net.discrete_place(up, 1).general_transition(fail, law.format(10 + i * differ)).arc(up, fail)
        net.continuous_transition(pump, 1 + Fraction(i * differ, 10)).arc(pump, "tank").guard(up, pump)
    return net.build()


def repair_cycle(failure: str, repair: str) -> Net:
    net = NetBuilder().discrete_place("up", 1).discrete_place("down").continuous_place("uptime")
    net.general_transition("fail", failure).arc("up", "fail").arc("fail", "down")
    net.general_transition("repair", repair).arc("down", "repair").arc("repair", "up")
    return net.continuous_transition("meter", 1).arc("meter", "uptime").guard("up", "meter").build()


def timers(count: int) -> Net:
    """Timers whose ranges all overlap, so that they can end in any order, and a join that starts them again."""
    net = NetBuilder().general_transition("join", "uniform(2,4)")
    for i in range(count):
        running, done, timer = f"running{i}", f"done{i}", f"timer{i}"
        net.discrete_place(running, 1).discrete_place(done).general_transition(timer, f"uniform({i},{8 + i})")
        net.arc(running, timer).arc(timer, done).arc(done, "join").arc("join", running)
    return net.build()


def guarded_ring(elements: int) -> Net:
    """One loop of immediate transitions, each with a guard of its own: the worst case for `inspect`."""
    count, net = elements // 8, NetBuilder()
    for i in range(count):
        here, step, switch = f"p{i}", f"step{i}", f"switch{i}"
        net.discrete_place(here, int(i == 0)).discrete_place(switch, 1).immediate_transition(step)
        net.arc(here, step).arc(step, f"p{(i + 1) % count}").guard(switch, step)
        net.guard(f"switch{(i + 1) % count}", step, weight=2, inhibitor=True).guard(here, step)
    return net.build()


_YEAR = """kind = "hybrid"
places.used = { level = 0 }
transitions.load = { to = "used", flow = { file = "year.csv" } }
"""
_MEASURED = """kind = "hybrid"
places = { waiting = { tokens = 2 }, done = {} }
transitions.repair = { from = "waiting", to = "done", delay = "empirical('measured.csv')" }
"""


def write_data(folder: Path) -> None:
    """A load that equals the hour of the day, and delays spread evenly from 0 to 1."""
    (folder / "year.csv").write_text("".join(f"{hour},{hour % 24}\n" for hour in range(8760)))
    (folder / "year.toml").write_text(_YEAR)
    (folder / "measured.csv").write_text("".join(f"{i / 10_000}\n" for i in range(10_001)))
    (folder / "measured.toml").write_text(_MEASURED)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    write_data(folder)
    save(pumps(4, "uniform(0,{})", True), folder / "pumps-uniform-4.xml")
    for count in range(2, 7):
        save(timers(count), folder / f"timers-{count}.xml")
    for elements in (6400, 64_000):
        save(guarded_ring(elements), folder / f"ring-{elements}.xml")
