"""Lays out a graph whose nodes lie in boxes, and whose edges may end at a box. Lengths are in points."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from hpngcheck.report.plots.layout import Box, Point, lay_out

_PAD, _TITLE, _LANE = 18.0, 12.0, 5.0


class Nesting:
    """`parents` gives the box around each node and box, or None. `room` has a box's least width, for its title."""

    def __init__(
        self, parents: Mapping[str, str | None], room: Mapping[str, Box], edges: Sequence[tuple[str, str]]
    ) -> None:
        self.room, self._parents = dict(room), parents
        self.centres: dict[str, Point] = {}
        self._children: dict[str | None, list[str]] = defaultdict(list)
        for node, parent in parents.items():
            self._children[parent].append(node)
        # An edge is laid out in the innermost box that holds both its ends, and is led on from there.
        self._ends = [(self._lineage(source), self._lineage(target)) for source, target in edges]
        self._level: dict[str | None, list[int]] = defaultdict(list)
        self._lanes: Counter[str | None] = Counter()
        for edge, (out, into) in enumerate(self._ends):
            box = None
            while out[1:] and into[1:] and out[0] == into[0]:
                box, _ = out.pop(0), into.pop(0)
            if out[0] != into[0] or len(out) == len(into):
                self._level[box].append(edge)
            self._lanes.update([*out[:-1], *into[:-1]])
        self._between: dict[int, list[Point]] = {}
        self.width, self.height = self._arrange(None)
        self._settle(None, (0.0, 0.0))
        self._used: Counter[str] = Counter()
        self.routes = [self._route(edge) for edge in range(len(edges))]
        """They end level with a node's centre, or on the border of a box."""

    def _lineage(self, node: str) -> list[str]:
        parent = self._parents[node]
        return [node] if parent is None else [*self._lineage(parent), node]

    def _arrange(self, box: str | None) -> tuple[float, float]:
        children = self._children[box]
        for child in filter(self._children.__contains__, children):
            width, height = self._arrange(child)
            height += _PAD + _TITLE + _LANE * self._lanes[child]
            self.room[child] = Box(max(width + 2 * _PAD, self.room[child].width), height, height - 2 * _PAD)
        index = {child: number for number, child in enumerate(children)}
        pairs = [(index[self._ends[edge][0][0]], index[self._ends[edge][1][0]]) for edge in self._level[box]]
        layout = lay_out([self.room[child] for child in children], pairs)
        self.centres |= dict(zip(children, layout.centres))
        self._between |= dict(zip(self._level[box], layout.routes))
        return layout.width, layout.height

    def _settle(self, box: str | None, corner: Point) -> None:
        for edge in self._level[box]:
            self._between[edge] = [(x + corner[0], y + corner[1]) for x, y in self._between[edge]]
        for child in self._children[box]:
            x, y = self.centres[child] = self.centres[child][0] + corner[0], self.centres[child][1] + corner[1]
            if child in self._children:
                width, height, _ = self.room[child]
                self._settle(child, (x - width / 2 + _PAD, y - height / 2 + _TITLE + _PAD / 2))

    def _route(self, edge: int) -> list[Point]:
        out, into = self._ends[edge]
        if edge not in self._between:  # from the border of a box to a node in it, or back
            inward = into if len(into) > 1 else out
            route = self._inward(inward, self.centres[inward[1]][1] - 6, -1)
            return route if inward is into else route[::-1]
        route = self._between[edge]
        start = self._inward(out, route[0][1], 1 if route[1][0] > route[0][0] else -1)
        end = self._inward(into, route[-1][1], 1 if route[-2][0] > route[-1][0] else -1)
        return [*start[::-1], *route[1:-1], *end]

    def _inward(self, lineage: list[str], y: float, side: int) -> list[Point]:
        """From the border on `side` of the first box to the last of `lineage`, passing below what is in the way."""
        box, *inner = lineage
        (x, middle), (width, height, _) = self.centres[box], self.room[box]
        border = x + side * width / 2 if box in self._children else x
        if not inner:
            return [(border, y)]
        (goal_x, goal_y), lane = self.centres[inner[0]], self._used[box]
        reach = min(11.0, self.room[inner[0]].ports / 2)
        level = goal_y + reach * (1, -1, 0.6, -0.6)[self._used[f"{inner[0]} "] % 4]
        self._used.update([box, f"{inner[0]} "])
        others = [(self.centres[child], self.room[child]) for child in self._children[box]]
        shift = 3 + 3 * (lane % 5)
        turn, points = border - side * shift, [(border, y), (border - side * shift, y)]
        if any(side * (cx - goal_x) > 1 and abs(cy - level) < room.height / 2 for (cx, cy), room in others):
            floor = middle + height / 2 - _LANE * (lane + 1)
            column = max(room.width for (cx, _), room in others if abs(cx - goal_x) <= 1)
            points += [(turn, floor), (turn := goal_x + side * (column / 2 + shift), floor)]
        return [*points, (turn, level), *self._inward(inner, level, side)]
