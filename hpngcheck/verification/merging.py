"""A search that begins generation by generation, so that n independent events cost 2^n regions instead of n!.

Orders of the same firings often give the same levels and clocks. If every facet but those that say which came last
holds for all of them, they are the pieces of one convex region, with one integrand and one future. No branch is closed
early meanwhile, because the missing part would spoil the union.
"""

from hpngcheck.checking.branch import Branch, Stay
from hpngcheck.checking.orders import alike, merged
from hpngcheck.diagram.unfolding import unfolded
from hpngcheck.verification.frontier import within_reach
from hpngcheck.verification.search import Search

MAX_VERTICES = 1_000_000
"""Of one generation. Each takes about 1 kB with the regions above it."""
_UNMERGED = 200
"""Regions of a generation that may fail to merge, beyond three for each group."""


class Merging(Search):
    """Goes on best first where orders stop merging, a transition fires again, or little mass is left."""

    merges = 0
    """How many regions were saved."""

    def run(self, tolerance: float) -> None:
        hopeful = not self.steps
        while hopeful and self.frontier and not self.exhausted():
            hopeful = self.generation()
            self._measure()
            if self._content():
                return
            if hopeful and not self.integrator.polynomial:
                hopeful = not self._nearly_done(tolerance)
        super().run(tolerance)

    def _nearly_done(self, tolerance: float) -> bool:
        if self.satisfying.bounds.upper + self.violating.bounds.upper < 1 - tolerance / 2:
            return False
        self._narrow(tolerance / 4)
        return self.satisfying.bounds.value + self.violating.bounds.value >= 1 - tolerance / 2

    def generation(self) -> bool:
        """Expand every open branch once, or none if a limit comes first. Says whether to do so again."""
        stays: list[Stay] = []
        decided: list[Branch] = []
        for branch in self.frontier.fresh:
            if self._budget.spent():
                return False
            for part in self.checker.observe(branch):
                decided.append(part) if isinstance(part, Branch) else stays.append(part)
        groups, children, regions = alike(stays), list[Branch](), 0
        for group in groups:
            if self._budget.spent():
                return False
            union = merged(group)
            for stay in [union] if union else group:
                regions += 1
                for child in self.checker.leave(stay):
                    # What ends here is measured at once, since the next generation may then be needless.
                    for after in self.checker.expand(child) if self.checker.is_last(child) else [child]:
                        (children if after.verdict is None else decided).append(after)
        self.steps += len(self.frontier)
        self.merges += len(stays) - regions
        self.frontier.fresh = children
        for leaf in decided:
            self._decided[bool(leaf.verdict)] += (unfolded(cell, self.integrator.laws) for cell in leaf.cells)
        vertices = sum(len(child.entry.domain.vertices) for child in children)
        return regions <= 3 * len(groups) + _UNMERGED and vertices <= MAX_VERTICES and all(map(_is_new, children))


def _is_new(branch: Branch) -> bool:
    draws = branch.entry.location.draws
    return len(set(draws)) == len(draws) and within_reach(branch)
