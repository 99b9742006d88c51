"""Where no plan survives every outage: which ones are to blame, and that the rest can be held."""

from collections.abc import Sequence

from edgdash.opf.optimum import Optimum
from edgdash.opf.solver import OpfSolver
from edgdash.problem.evaluation import operating_point
from edgdash.problem.outages import Outage, rules_of
from edgdash.quantities import count
from edgdash.search.discrete.settling import make_real
from edgdash.search.discrete.solve_cache import SolveCache
from edgdash.search.failure import hardest_hour, not_secure
from edgdash.search.secure.cures import unsecurable
from edgdash.search.secure.repair import repaired
from edgdash.study.plan import NoPlanError, OperatingPoint
from edgdash.study.security import Unsecurable, name_outages

MOST_ROUNDS = 30
FEW = 6  # outages that fail; moving the DGs cures no more than that, and takes long to try
MOST_TOLD = 3


def _broken(optimum: Optimum) -> list[Outage]:
    """Worst first."""
    return [key[1] for key in sorted(optimum.broken_pu, key=lambda key: -optimum.broken_pu[key])]


def _hardest(optimum: Optimum) -> Optimum:
    return optimum.at(int(optimum.by_state.violation_pu.argmax()))


class Diagnosis:
    """It searches as `cache` does, but in the hardest state alone and with fewer outages."""

    def __init__(self, cache: SolveCache) -> None:
        self._rules, self._cache, self._tracker = rules_of(cache.problem), cache, cache.tracker
        self._alone: dict[tuple[Outage, bytes], Optimum] = {}  # by outage and state

    def _solver(self, outages: Sequence[Outage], near: Optimum) -> OpfSolver:
        return OpfSolver(self._cache.problem, outages=outages).in_states(near.states)

    def _closest(self, outages: Sequence[Outage], near: Optimum, resite: bool = True) -> Optimum:
        goal, target = self._cache.goal, self._cache.target
        solver = self._solver(outages, near)
        if solver.securer and not resite:
            solver.securer.is_rough = len(near.broken_pu) > FEW
        cache = SolveCache(solver, goal, target, self._tracker.aside(), 0)
        found = cache.solve(cache.relaxed(near.choice), near, "outages")
        found = repaired(cache, found) if found and resite else found
        if found and found.feasible and cache.problem.stepped:  # a whole step may be too coarse
            found = make_real(cache, found, None, 1)
        return found or near

    def _failing_alone(self, outage: Outage, near: Optimum) -> Optimum | None:
        """The closest plan for this one outage, if even that does not survive it."""
        key = outage, near.states.features.tobytes()
        if key not in self._alone and not self._tracker.stopped:
            self._alone[key] = self._closest([outage], near)
            if outage in _broken(self._alone[key]):
                self._tracker.resists(outage.label)
        closest = self._alone.get(key, near)
        return closest if outage in _broken(closest) else None

    def rules_out(self, closest: Optimum) -> bool:
        """Whether one of the outages that it does not survive has no cure even on its own."""
        closest = _hardest(closest)
        return any(self._failing_alone(outage, closest) for outage in _broken(closest))

    def error(self, first: Optimum) -> NoPlanError:
        """Leaves out the outages that are to blame, round by round, until the rest is secured."""
        closest = first = _hardest(first)
        rest, blamed = self._rules.listed, list[Outage]()
        for _ in range(MOST_ROUNDS):
            hopeless = [own for own in _broken(closest)[:FEW] if self._failing_alone(own, closest)]
            if blamed and not hopeless and len(_broken(closest)) <= FEW:
                closest = self._closest(rest, closest)  # with the sites chosen for the rest
            if not _broken(closest) or self._tracker.stopped:
                break
            blamed += [each for each in hopeless or _broken(closest)[:1] if each not in blamed]
            self._tracker.resists(blamed[-1].label)
            rest = [each for each in rest if each not in blamed]
            closest = self._closest(rest, closest, resite=False)
        for outage in blamed[-2::-1] if closest.feasible else ():  # earlier ones may hold by now
            if not (self._tracker.stopped or self._failing_alone(outage, closest)):
                again = self._closest([*rest, outage], closest, resite=False)
                if again is not closest and again.feasible:
                    closest, rest = again, [*rest, outage]
                    blamed.remove(outage)
        if self._tracker.stopped or not blamed:
            return not_secure(blamed or _broken(first) or rest, self._tracker.stopped)
        found = tuple(self._cured(outage, rest, closest) for outage in blamed)
        names = name_outages([each.outage for each in found])
        sentences = [
            f"No plan was found that survives the loss of {names}.",
            hardest_hour(self._cache.problem, first.states),
            *(each.message for each in found[:MOST_TOLD]),
            f"Those are the first {MOST_TOLD} of {len(found)}." * (len(found) > MOST_TOLD),
            _offer(found, len(rest)) if closest.feasible else "Other outages may fail as well.",
        ]
        error = NoPlanError(" ".join(filter(None, sentences)), self._point(first))
        error.unsecurable = found
        return error

    def _point(self, closest: Optimum) -> OperatingPoint | None:
        """With what it breaks after its outages."""
        if not (point := operating_point(self._cache.problem, closest.candidate, closest.states)):
            return None
        after = self._rules.worst_breaches(closest.states, closest.candidate)
        return point.replace(feasible=False, violations=(*point.violations, *after))

    def _cured(self, outage: Outage, rest: list[Outage], secured: Optimum) -> Unsecurable:
        alone = self._failing_alone(outage, secured)
        solver = self._solver([outage] if alone else [*rest, outage], secured)
        return unsecurable(solver, self._cache.target, alone or secured, outage)


def _offer(found: Sequence[Unsecurable], others: int) -> str:
    flags = " ".join(f"--except-outage {each.outage.replace(' ', '-')}" for each in found)
    them = "it" if len(found) == 1 else "them"
    rest = f"the other {count(others, 'outage')}" if others > 1 else "the other outage"
    return f"For the plan that survives {rest}, leave {them} out ({flags})." if others else ""
