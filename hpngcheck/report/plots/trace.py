"""The levels and markings of one run."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from random import Random

from matplotlib.ticker import MaxNLocator

from hpngcheck.budget import Budget
from hpngcheck.diagram.delay_set import Delay
from hpngcheck.errors import InputError, nearest
from hpngcheck.net.evolution import State, evolution, likeliest
from hpngcheck.net.model import ContinuousPlace, Net
from hpngcheck.net.rules import Outcome, Rules
from hpngcheck.report.plots.delays import typical
from hpngcheck.report.plots.drawing import caption, colour, wrapped
from hpngcheck.report.plots.figure import Picture, new_figure
from hpngcheck.report.plots.slices import held

MAX_PLACES, _MAX_MARKED_EVENTS = 16, 60


def trace_figure(
    rules: Rules,
    horizon: Fraction,
    places: Sequence[str] = (),
    fixed: Mapping[Delay, Fraction] | None = None,
    seed: int | None = None,
    budget: Budget | None = None,
) -> Picture:
    """With a seed, open delays and conflicts are drawn. Without, they take their median and likeliest outcome."""
    net, given, random = rules.structure.net, fixed or {}, Random(seed)
    require_places([place.id for place in net.places], places)
    used: dict[Delay, Fraction] = {}
    choices = []

    def delay(name: Delay) -> Fraction:
        if name in given:
            used[name] = given[name]
        elif seed is None:
            used[name] = typical(net, name)
        else:
            used[name] = typical(net, name, random.random(), digits=9)
        return used[name]

    def choose(outcomes: Sequence[Outcome]) -> Outcome:
        choices.append(len(outcomes))
        return likeliest(outcomes) if seed is None else random.choices(outcomes, [float(o.chance) for o in outcomes])[0]

    states: list[State] = []
    for state in evolution(rules, delay, horizon, choose):
        states.append(state)
        if budget and state.time and budget.spent():
            break
    shown = list(dict.fromkeys(places)) or _changing(net, states)[:MAX_PLACES]
    if not shown:
        raise InputError("the net has no place to draw")
    figure = _draw(net, states, shown)
    if len(used) <= 6:
        notes = [held(used, False)]
    else:
        notes = [held({name: value for name, value in used.items() if name in given}, seed is None)]
    if seed is None and max(choices) > 1:
        notes.append("Each random choice takes its likeliest outcome.")
    if not places and len(shown) < len(net.places):
        figure.hints.append(f"shown are {len(shown)} of {len(net.places)} places; --place chooses others")
    title = "One run" + (f" of {Path(net.file).name}" if net.file else "") + ("" if seed is None else f", seed {seed}")
    figure.complete = states[-1].time == horizon
    caption(figure, title, notes if figure.complete else [*notes, cut_short(budget, float(states[-1].time))])
    return figure


def cut_short(budget: Budget | None, time: float) -> str:
    return f"Incomplete ({budget and budget.reason}): drawn up to time {time:g}."


def require_places(known: Collection[str], places: Sequence[str]) -> None:
    if unknown := [name for name in places if name not in known]:
        raise InputError(f"there is no place '{unknown[0]}'{nearest(unknown[0], known)}")


def _changing(net: Net, states: list[State]) -> list[str]:
    """Levels first, then markings. A small net is shown whole, and a few levels even if they stand still."""
    levels, markings = list(states[0].levels), list(states[0].marking)
    moving = [name for name in levels + markings if len(set(_values(states, name))) > 1]
    if len(net.places) <= 6 or not moving:
        return levels + markings
    return moving if len(levels) > 3 else list(dict.fromkeys(levels + moving))


def _values(states: list[State], place: str) -> list[float]:
    return [float(state.levels[place] if place in state.levels else state.marking[place]) for state in states]


def _corners(states: list[State], place: str) -> tuple[list[float], list[float]]:
    """The times and the levels, with two points at a jump."""
    points = [(states[0].time, states[0].levels[place])]
    for before, state in pairwise(states):
        reached = before.levels[place] + before.drifts[place] * (state.time - before.time)
        points += [(state.time, level) for level in dict.fromkeys((reached, state.levels[place]))]
    return [float(time) for time, _ in points], [float(level) for _, level in points]


def _draw(net: Net, states: list[State], places: list[str]) -> Picture:
    heights = [1.4 if name in states[0].levels else 0.42 for name in places]
    figure = new_figure(7.5, 1.3 + sum(heights))
    plots = figure.subplots(len(places), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    times = [float(state.time) for state in states]
    for plot, name in zip(plots, places):
        place, values = net.nodes[name], _values(states, name)
        if isinstance(place, ContinuousPlace):
            corners, values = _corners(states, name)
            plot.plot(corners, values, color=colour(0), label=name)
            plot.fill_between(corners, values, color=colour(0), alpha=0.15, linewidth=0)
            if place.capacity is not None and place.capacity <= 2 * max(values):
                plot.axhline(float(place.capacity), color="0.4", linestyle="--", linewidth=0.8)
        else:
            plot.step(times, values, where="post", color=colour(1), label=name)
            plot.fill_between(times, values, step="post", color=colour(1), alpha=0.15, linewidth=0)
            top = max(*values, 1)
            plot.set_ylim(-0.15 * top, 1.15 * top)
            plot.yaxis.set_major_locator(MaxNLocator(2, integer=True))
        if len(times) <= _MAX_MARKED_EVENTS:
            plot.vlines(times[1:-1], 0, 1, transform=plot.get_xaxis_transform(), color="0.88", linewidth=0.6, zorder=0)
        plot.set_ylabel(wrapped(name, 24), rotation=0, ha="right", va="center", fontsize=9)
        plot.tick_params(labelsize=8)
        plot.spines[["top", "right"]].set_visible(False)
    plots[-1].set(xlabel="time", xlim=(0, times[-1]))
    figure.align_ylabels()
    return figure
