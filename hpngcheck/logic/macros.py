"""What stands for other syntax: the names of `formula` statements, and `c ? a : b` inside a comparison."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from hpngcheck.errors import Fault, InputError
from hpngcheck.expressions.grammar import Node, Tree
from hpngcheck.expressions.tokens import Token

MAX_SIZE, MAX_DEPTH = 20_000, 60


def resolved(definitions: Mapping[str, Node]) -> dict[str, Node]:
    """They may stand in any order."""
    needs = {name: _names(body) & definitions.keys() for name, body in definitions.items()}
    bodies: dict[str, Node] = {}
    try:
        for name in TopologicalSorter(needs).static_order():
            bodies[name] = expanded(definitions[name], bodies)
    except CycleError as error:
        raise InputError(f"the formula depends on itself: {' -> '.join(reversed(error.args[1]))}") from None
    return bodies


def expanded(root: Node, bodies: Mapping[str, Node]) -> Node:
    def replaced(node: Node) -> Node:
        if isinstance(node, Tree):
            return Tree(node.data, [*map(replaced, node.children)])
        return bodies.get(node.value, node) if node.type == "NAME" else node

    extent(root, {})
    extent(whole := replaced(root) if bodies else root, {})
    return whole


def extent(root: Node, labels: Mapping[str, tuple[int, int]]) -> tuple[int, int]:
    """Depth and size, given those of the labels. Within the limits, everything later may recurse."""
    depth, size, stack = 0, 0, [(root, 1)]
    while stack and size <= MAX_SIZE:
        node, level = stack.pop()
        below, parts = 0, 1
        if isinstance(node, Tree):
            stack += [(child, level + 1) for child in node.children]
        elif node.type == "STRING":
            below, parts = labels.get(node.value, (0, 1))
        depth, size = max(depth, level + below), size + parts
    if depth > MAX_DEPTH:
        raise InputError(f"the formula is nested more deeply than the limit of {MAX_DEPTH} levels")
    if size > MAX_SIZE:
        raise InputError(Fault(f"the formula is larger than the limit of {MAX_SIZE} symbols"))
    return depth, size


def _names(root: Node) -> set[str]:
    nodes = [root]
    for node in nodes:
        nodes += node.children if isinstance(node, Tree) else ()
    return {node.value for node in nodes if isinstance(node, Token) and node.type == "NAME"}


def by_cases(node: Node) -> tuple[Node, Node, Node] | None:
    """The condition of the first conditional in some arithmetic, and that arithmetic with either branch."""
    if not isinstance(node, Tree) or node.data == "term":
        return None
    if node.data == "conditional":
        return node.children[0], node.children[1], node.children[2]
    for i, child in enumerate(node.children):
        if found := by_cases(child):
            then, otherwise = (Tree(node.data, [*node.children[:i], way, *node.children[i + 1 :]]) for way in found[1:])
            return found[0], then, otherwise
    return None
