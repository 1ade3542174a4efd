"""The delays for which a property holds, over their density."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hpngcheck.budget import Budget
from hpngcheck.diagram.delay_set import Delay, age_of, delays_in
from hpngcheck.digits import bounds_text, claim_text
from hpngcheck.geometry.affine import Affine
from hpngcheck.laws.distributions import distribution
from hpngcheck.net.model import Net
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.report.plots.delays import Span, laws_of, rounded_up, support, typical
from hpngcheck.report.plots.drawing import caption, draw_shape, legend, wrapped
from hpngcheck.report.plots.figure import Picture, new_figure
from hpngcheck.report.plots.slices import Slice, choose_axes, held, panels
from hpngcheck.verification.evidence import Evidence, delay_set

_HOLDS, _OPEN = "#0b84d4", "#d55e00"
_GREYS = LinearSegmentedColormap.from_list("density", ["1", "0.45"])
_TAIL = 0.0005


def satisfaction_figure(
    evidence: Evidence,
    title: str = "",
    axes: Mapping[Delay, Span | None] | None = None,
    fixed: Mapping[Delay, Fraction] | None = None,
    budget: Budget | None = None,
) -> Picture:
    """Over one or two delays, in slices along a third. `title` names the property. May raise BudgetSpentError."""
    budget = budget or Budget()
    net, axes, fixed = evidence.net, axes or {}, fixed or {}
    branches = [*evidence.satisfying, *evidence.violating, *evidence.unexplored]
    sets = [delay_set(branch) for branch in budget.checked(branches)]
    good, open_ = sets[: len(evidence.satisfying)], sets[len(sets) - len(evidence.unexplored) :]
    latest: dict[Delay, Fraction] = {}
    firings: Counter[Delay] = Counter()
    for branch, part in budget.checked(zip(branches, sets)):
        for i, name in enumerate(part.variables[: branch.entry.domain.dimension]):
            assert isinstance(name, Delay)
            latest[name] = max(latest.get(name, ZERO), branch.entry.domain.extent(Affine.variable(i))[1])
            firings[name] += 1
    named = delays_in(sets)
    chosen = choose_axes(axes, sorted(latest, key=lambda d: (d.draw, -firings[d])) or named, fixed, 3)
    spans = {delay: axes.get(delay) or _span(net, delay, latest.get(delay)) for delay in chosen}
    slices = panels(net, chosen[2], spans[chosen[2]]) if len(chosen) == 3 else panels(net, None, None)

    figure = new_figure(4.6 + 2.6 * len(slices), (2.4, 4.0, 5.2, 4.6)[len(chosen)])
    plots = figure.subplots(1, len(slices), sharey=True, squeeze=False)[0]
    keys: dict[str, Artist] = {}
    for plot, (heading, values) in zip(plots, slices):
        view = Slice(net, {d: spans[d] for d in chosen[:2]} or {Delay(""): (ZERO, ONE)}, {**fixed, **values})
        _density(plot, {delay: spans[delay] for delay in chosen[:2]}, net, keys)
        for parts, word, tint, hatch in (good, "holds", _HOLDS, None), (open_, "undecided", _OPEN, "xx"):
            for chance, shape in view.merged(budget.checked(parts)).items():
                label = word if chance == 1 else f"{word} with chance {float(chance):.3g}"
                style = {"facecolor": (tint, 0.45 * float(chance)), "edgecolor": tint, "hatch": hatch}
                patch = draw_shape(plot, shape, label=label, **style)
                if len(chosen) == 1:
                    patch.set_transform(plot.get_xaxis_transform())
                keys[label] = Patch(**style)  # type: ignore[arg-type]
        plot.set_title(heading, fontsize=10)
        plot.label_outer()
    notes = [held(fixed, bool(set(named) - spans.keys() - fixed.keys()))]
    if len(chosen) > 2 or set(named) - spans.keys():
        notes.append("The probability is over all delays, not only those shown.")
    if any(part.chance < 1 for part in good + open_):
        notes.append("A chance is that of the random choices, given the delays.")
    if not chosen:
        notes.append("No random delay is left to vary.")
    legend(plots[-1], keys | {"violated (no colour)": Patch(facecolor="white", edgecolor="0.5")})
    caption(figure, f"{title}\n{_probability(evidence)}".strip(), notes)
    return figure


def _probability(evidence: Evidence) -> str:
    estimate = evidence.estimate
    if estimate.limit:
        return f"probability in {bounds_text(estimate.lower, estimate.upper)} ({estimate.limit})"
    bounds = (estimate.lower, estimate.upper) if estimate.exact is None else (estimate.exact, estimate.exact)
    return f"probability {claim_text(*bounds)} ({estimate.guarantee})"


def _span(net: Net, delay: Delay, latest: Fraction | None) -> Span:
    """Nearly all of the law, but not far beyond the latest firing that matters."""
    low, high = support(laws_of(net)[delay.transition])
    low = max(low, age_of(net, delay))
    if high is None:
        high = typical(net, delay, 1 - _TAIL)
        if latest and latest > low:
            high = min(high, rounded_up(latest * Fraction(5, 4)))
        if high / 4 < (start := typical(net, delay, _TAIL)) < high:
            low = start
    return low, high


def _density(plot: Axes, spans: dict[Delay, Span], net: Net, keys: dict[str, Artist]) -> None:
    """Draw the density and name the axes."""
    grids, densities = [], []
    for (delay, span), axis in zip(spans.items(), "xy"):
        edges = np.linspace(float(span[0]), float(span[1]), 301)
        grids.append(edges)
        # Means over cells stay finite at a pole, and miss no narrow peak.
        law, age = laws_of(net)[delay.transition], float(age_of(net, delay))
        ends = np.maximum(edges, age) if age else edges
        alive = distribution(law).mass(np.array([age]), np.array([np.inf]))[0] if age else 1
        densities.append(distribution(law).mass(ends[:-1], ends[1:]) / np.diff(edges) / alive)
        label = wrapped(f"delay of {delay} ~ {law}" + f", given that it exceeds {age:g}" * bool(age), 46)
        plot.set(**{f"{axis}label": label, f"{axis}lim": (edges[0], edges[-1])})
    if len(spans) == 2:
        joint = np.outer(densities[1], densities[0])
        extent = (grids[0][0], grids[0][-1], grids[1][0], grids[1][-1])
        flat = np.ptp(joint) <= 1e-6 * joint.max()
        # A density that hardly varies stays pale, so that the sets stand out.
        top = joint.max() + 4 * joint.min() or 1
        plot.imshow(joint, _GREYS, vmin=0, vmax=top, origin="lower", extent=extent, aspect="auto")
        keys["density (uniform)" if flat else "density (darker is higher)"] = Patch(facecolor="0.89" if flat else "0.6")
    elif spans:
        middles = (grids[0][:-1] + grids[0][1:]) / 2
        x, y = np.r_[grids[0][0], middles, grids[0][-1]], np.pad(densities[0], 1, "edge")
        plot.plot(x, y, color="0.2", linewidth=1.2)
        plot.set(ylim=(0, 1.1 * y.max() or 1), ylabel="density")
        keys["density"] = Line2D([], [], color="0.2")
    else:
        plot.set(xticks=[], yticks=[])
