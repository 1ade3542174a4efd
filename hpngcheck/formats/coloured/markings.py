"""The numbers of tokens that a flow, a rate or a guard reads."""

import re

from hpngcheck.expressions.algebra import total
from hpngcheck.expressions.tree import Expression
from hpngcheck.formats.entries import Entry
from hpngcheck.formats.outline import Outline, Scope

_NAME = re.compile(r"[^\W\d]\w*(?:\.\w+)?")


def markings_in(entry: Entry, scope: Scope, outline: Outline) -> dict[str, Expression]:
    """The words in an entry that name places. That of an agent stands for the sum over its copies."""
    found = {}
    for word in set(_NAME.findall(repr(entry.value))) if entry.given else ():
        head, _, tail = word.partition(".")
        agent = scope.agent if head == "others" else head
        if tail and agent in outline.counts:
            numbers = (n for n in range(1, outline.counts[agent] + 1) if head != "others" or n != scope.number)
            ids, example = [f"{agent}_{n}.{tail}" for n in numbers], f"{agent}_1.{tail}"
        else:
            ids = [example := scope.prefix + word if scope.prefix + word in outline.nodes else word]
        if example in outline.nodes and outline.nodes[example].kind == "place":
            found[word] = total(ids)
    return found
