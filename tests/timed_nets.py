"""Short ways to write stochastic time Petri nets."""

from xml.sax.saxutils import quoteattr

from hpngcheck.formats.xml_net import parse_net


def attributes(values):
    return " ".join(f"{name}={quoteattr(str(value))}" for name, value in values.items())


def transition(name, timing=None, updates=(), resets=(), **more):
    """`timing` is None, a delay or a law."""
    kind = "immediate" if timing is None else "general" if isinstance(timing, str) else "deterministic"
    more |= {"general": {"cdf": timing}, "deterministic": {"discTime": timing}}.get(kind, {})
    inside = [f"<update {attributes({'place': place, 'value': value})}/>" for place, value in dict(updates).items()]
    inside += [f'<reset transition="{other}"/>' for other in resets]
    return f'<{kind}Transition id="{name}" {attributes(more)}>{"".join(inside)}</{kind}Transition>'


def timed_net(places, transitions, arcs="", memory="keep"):
    """`arcs` is like "p>t t>q r!t", where ! inhibits."""
    lines = [f'<HPnG memory="{memory}"><places>']
    lines += [f'<discretePlace id="{name}" marking="{tokens}"/>' for name, tokens in places.items()]
    lines += ["</places><transitions>", *transitions, "</transitions><arcs>"]
    for arc in arcs.split():
        source, target = arc.replace("!", ">").split(">")
        kind = 'guardArc isInhibitor="1"' if "!" in arc else "discreteArc"
        lines.append(f'<{kind} fromNode="{source}" toNode="{target}"/>')
    return parse_net("\n".join([*lines, "</arcs></HPnG>"]), "net.xml")
