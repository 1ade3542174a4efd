"""Which nets have stochastic state classes, and the densities of their delays."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from hpngcheck.classes.density import Density
from hpngcheck.classes.steps import Step, Steps
from hpngcheck.classes.zone import Zone, bound
from hpngcheck.errors import Fault, UnsupportedError
from hpngcheck.integration.expolynomial import Expolynomial
from hpngcheck.integration.marginal import symbolic_law
from hpngcheck.laws.law import Law
from hpngcheck.laws.pieces import Piece, Term
from hpngcheck.laws.polynomials import erlang
from hpngcheck.net.model import ContinuousPlace, GeneralTransition, Net, ProfileTransition
from hpngcheck.net.numbering import members
from hpngcheck.rationals import ONE, ZERO
from hpngcheck.structure.negative_delays import NegativeMass

_LAWS = (
    "uniform, triangular, expolynomial, beta with small whole parameters, empirical with few values, "
    "and exp and erlang, also shifted"
)


@lru_cache(maxsize=1024)
def static_density(law: Law) -> Density | None:
    """Of a delay conditioned on being at least zero; None unless it is piecewise expolynomial."""
    if pieces := law.pieces or _shifted_phases(law):
        return Density.of(
            [
                (Zone().extended(bound(lower), bound(upper)), Expolynomial.univariate([ZERO] * power + [factor], rate))
                for lower, upper, terms in pieces
                for factor, power, rate in terms
            ]
        )
    symbolic = symbolic_law(law)
    if symbolic is None:
        return None
    return Density.of([(Zone().extended(bound(symbolic.start), bound(law.support[1])), symbolic.density)])


def _shifted_phases(law: Law) -> tuple[Piece, ...]:
    if not (phases := law.base and erlang(law.base)):
        return ()
    piece = Piece(ZERO, None, (Term(ONE, phases[0] - 1, phases[1]),)).shifted(law.parameters[0])
    return (piece._replace(lower=max(piece.lower, ZERO)),)


def truncation_warnings(net: Net, tolerance: float) -> tuple[str, ...]:
    return NegativeMass(net, "truncate").warnings(tolerance, chosen=False)


def fluid_faults(net: Net) -> list[Fault]:
    places = [place for place in net.places if isinstance(place, ContinuousPlace)]
    profiles = [node for node in net.transitions if isinstance(node, ProfileTransition) and not places]
    return [Fault(f"'{node.id}' has a profile", net.file, node.line) for node in profiles] + [
        Fault(f"the place '{place.id}' is continuous", net.file, place.line) for place in places
    ]


def law_faults(net: Net) -> list[Fault]:
    faults = []
    for node in (node for node in net.transitions if isinstance(node, GeneralTransition)):
        if static_density(node.law) is None:
            faults.append(Fault(f"'{node.id}' has the law {node.law}; possible are {_LAWS}", net.file, node.line))
        elif node.age and not node.is_memoryless:
            faults.append(Fault(f"'{node.id}' has an age, which only verify and simulate follow", net.file, node.line))
    return faults


def clock_faults(steps: Steps, resumed: int) -> list[Fault]:
    """For the bit set of the transitions that are enabled again after their clock was stopped."""
    faults = []
    for node in (steps.structure.discrete_transitions[t] for t in members(resumed)):
        general = isinstance(node, GeneralTransition)
        repeats = isinstance(node, GeneralTransition) and node.policy == "repeatidentical"
        cause = (
            f"'{node.id}' can be disabled while its clock runs, and would later "
            + ("repeat the same delay" if repeats else "resume")
            + "; to start it anew, give "
            + "it the policy repeatdifferent or " * general
            + 'the net memory="restart"'
        )
        faults.append(Fault(cause, steps.structure.net.file, node.line))
    return faults


def resumed_clocks(steps: Steps, outgoing: Sequence[Sequence[tuple[Step, int]]]) -> int:
    """The transitions that some path of a graph enables while their clock is stopped."""
    paused, pending, resumed = [0] * len(outgoing), list(range(len(outgoing))), 0
    while pending:
        source = pending.pop()
        for step, target in outgoing[source]:
            if added := (paused[source] & ~step.renewed | step.target.paused) & ~paused[target]:
                paused[target] |= added
                resumed |= added & steps.enabled(step.target.marking)
                pending.append(target)
    return resumed


def refuse(faults: Iterable[Fault]) -> None:
    """Raise if there are any."""
    if lines := [f"  {fault}" for fault in faults]:
        raise UnsupportedError("\n".join(["this net has no stochastic state classes; use verify or simulate:", *lines]))
