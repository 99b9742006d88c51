"""What a search ends with: numbers, which are yet to be verified and explained."""

from dataclasses import dataclass

from edgdash.opf.nlp.optimum import Optimum
from edgdash.problem.variables import Candidates
from edgdash.search.discrete.restarts import doubts
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.study.plan import Goal


@dataclass(frozen=True)
class Solution:
    """`optimum` is None where IPOPT found nothing better than the evolutionary search."""

    goal: Goal
    candidate: Candidates
    optimum: Optimum | None = None
    cache: SolveCache | None = None

    @property
    def doubts(self) -> tuple[str, ...]:
        """What the search itself has to say about how sure it is."""
        return doubts(self.cache.restart_ends) if self.cache else ()
