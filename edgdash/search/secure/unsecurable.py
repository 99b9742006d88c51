"""Where no plan survives every outage: which ones are to blame, and that the rest can be held."""

from collections.abc import Sequence

import numpy as np

from edgdash.opf.nlp.optimum import Optimum
from edgdash.opf.secure.solver import SecureOptimum, SecureSolver
from edgdash.problem.evaluation import described
from edgdash.problem.hours import flows_in_hours
from edgdash.problem.outage_breaches import outage_breaches
from edgdash.problem.outages import OutageRules
from edgdash.problem.problem import Outage
from edgdash.quantities import count
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.secure.cures import unsecurable
from edgdash.search.secure.repair import repaired
from edgdash.study.plan import NoPlanError, OperatingPoint
from edgdash.study.security import Unsecurable, name_outages

MOST_ROUNDS = 12
MOST_TOLD = 3


def not_secure(broken: Sequence[Outage], stopped: bool) -> NoPlanError:
    why = "Stopped before a plan was found" if stopped else "The search found no plan"
    names = name_outages([each.label for each in broken])
    return NoPlanError(
        f"{why} that survives every listed outage. The closest one fails on the loss of {names}."
    )


def _broken(optimum: Optimum) -> list[Outage]:
    """Worst first."""
    broken_pu = optimum.broken_pu if isinstance(optimum, SecureOptimum) else {}
    return sorted(broken_pu, key=lambda outage: -broken_pu[outage])


class Diagnosis:
    """It searches as `cache` does and in the same hour, but with fewer outages."""

    def __init__(self, rules: OutageRules, cache: SolveCache) -> None:
        self._rules, self._cache, self._tracker = rules, cache, cache.tracker
        self._alone: dict[Outage, Optimum] = {}

    def _solver(self, outages: Sequence[Outage]) -> SecureSolver:
        like = self._cache.solver
        solver = SecureSolver(self._rules, outages)
        return solver.in_hour(like.load_factor, like.dg_low_mw, like.dg_high_mw)

    def _closest(self, outages: Sequence[Outage], near: Optimum, resite: bool = True) -> Optimum:
        goal, target = self._cache.goal, self._cache.target
        cache = SolveCache(self._solver(outages), goal, target, self._tracker.aside(), 0)
        found = cache.solve(cache.relaxed(near.choice), near, "outages")
        return repaired(cache, found) if found and resite else found or near

    def _fails_alone(self, outage: Outage, near: Optimum) -> bool:
        if outage not in self._alone and not self._tracker.stopped:
            self._alone[outage] = self._closest([outage], near)
        return outage in _broken(self._alone.get(outage, near))

    def rules_out(self, closest: Optimum) -> bool:
        """Whether one of the outages that it does not survive has no cure even on its own."""
        return any(self._fails_alone(outage, closest) for outage in _broken(closest))

    def error(self, first: Optimum) -> NoPlanError:
        """Leaves out the outages that are to blame, round by round, until the rest is secured."""
        closest, rest, blamed = first, self._rules.listed, list[Outage]()
        for _ in range(MOST_ROUNDS):
            hopeless = [each for each in _broken(closest) if self._fails_alone(each, closest)]
            if blamed and not hopeless:  # the sites have yet to be chosen for the rest
                closest = self._closest(rest, closest)
            if not _broken(closest) or self._tracker.stopped:
                break
            blamed += [each for each in hopeless or _broken(closest)[:1] if each not in blamed]
            rest = [each for each in rest if each not in blamed]
            closest = self._closest(rest, closest, resite=False)
        if self._tracker.stopped or not blamed:
            return not_secure(_broken(first) or rest, self._tracker.stopped)
        found = tuple(self._cured(outage, rest, closest) for outage in blamed)
        names = name_outages([each.outage for each in found])
        sentences = [
            f"No plan was found that survives the loss of {names}.",
            *(each.message for each in found[:MOST_TOLD]),
            _offer(found, len(rest)) if closest.feasible else "Other outages may fail as well.",
        ]
        error = NoPlanError(" ".join(filter(None, sentences)), self._point(first))
        error.unsecurable = found
        return error

    def _point(self, closest: Optimum) -> OperatingPoint | None:
        """With what it breaks after its outages."""
        problem, load_factor = self._rules.problem, self._cache.solver.load_factor
        flows = flows_in_hours(problem, np.array([load_factor]), closest.candidate)
        if not flows.converged[0]:
            return None
        point = described(problem, closest.candidate, flows)
        after = outage_breaches(self._rules, closest.candidate, load_factor)
        return point.replace(feasible=False, violations=(*point.violations, *after))

    def _cured(self, outage: Outage, rest: list[Outage], secured: Optimum) -> Unsecurable:
        if self._fails_alone(outage, secured):
            closest = self._alone.get(outage, secured)
            return unsecurable(self._solver([outage]), self._cache.target, closest, outage)
        return unsecurable(self._solver([*rest, outage]), self._cache.target, secured, outage)


def _offer(found: Sequence[Unsecurable], others: int) -> str:
    flags = " ".join(f"--except-outage {each.outage.replace(' ', '-')}" for each in found)
    them = "it" if len(found) == 1 else "them"
    rest = f"the other {count(others, 'outage')}" if others > 1 else "the other outage"
    return f"For the plan that survives {rest}, leave {them} out ({flags})." if others else ""
