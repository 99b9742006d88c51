"""Turns solutions into plans: verified, explained and set beside the dispatch without DG."""

from collections.abc import Sequence
from typing import Any

from edgdash.analysis import caveats
from edgdash.analysis.comparison import Comparison
from edgdash.analysis.explanation import Explainer
from edgdash.analysis.outages.security import security_findings, security_of
from edgdash.analysis.year.economics import OneHour, break_even_cost, economics
from edgdash.analysis.year.single_hours import Verified, verify_schedules
from edgdash.findings import Finding
from edgdash.problem.objectives import per_mw
from edgdash.problem.variables import NO_SITE
from edgdash.search.discrete.restarts import doubts
from edgdash.search.front import supporting_goal
from edgdash.search.goals import LEAST_COST, sizes_of
from edgdash.search.planner import Planner, Rivals
from edgdash.search.solution import Solution
from edgdash.study.plan import Goal, OperatingPoint, Plan, Totals
from edgdash.study.year import Year

FAR_ABOVE = 2  # times the price of energy
# Of the goal: less is the solver's noise, or the doing of another goal's tie-break
SAME_GOAL_MARGIN, OTHER_GOAL_MARGIN = 1e-6, 1e-4


class Finisher:
    """For one study, whose plans share the network as given and the search's `findings`."""

    def __init__(self, planner: Planner, findings: Sequence[Finding] = (), **effort: Any) -> None:
        self._findings, self._effort = list(findings), effort
        self._planner, self._problem, self._study = planner, planner.problem, planner.study
        self._comparison = Comparison(planner.problem)
        self._baselines: dict[Goal, Solution | None] = {}

    def whole_plan(
        self, solution: Solution, rivals: Rivals, ends: Sequence[Solution], one_hour: OneHour | None
    ) -> Plan:
        """A study's own plan. One that has been seen to be better takes its place."""
        planner, tracker, goal = self._planner, self._planner.tracker, solution.goal
        baseline = planner.scheduled(rivals.without_dg)
        cheapest = planner.scheduled(planner.cheapest(solution, ends))
        if self._study.algorithm == "icep-plus":
            seen = [] if planner.replays else map(planner.scheduled, ends[1:])
            for rival in (baseline, cheapest, one_hour and one_hour.solution, *seen):
                if rival and self._beats(rival, solution.point, goal):
                    solution = rival.standing_in_for(solution)
        elif baseline and self._beats(baseline, solution.point, goal):
            self._findings.append(caveats.BEATEN)  # the algorithm's own result is what was asked
        more: dict[str, Any] = {"explanation": Explainer(planner, solution).explanation(rivals)}
        if cheapest:
            least = min(solution.point, cheapest.point, key=lambda point: point.totals["cost"])
            more["least_cost"] = Totals.of(least)
        assert solution.schedule
        verified = verify_schedules([solution.schedule], thorough=True)[0]
        plan = self._plan(solution, baseline, verified, history=tracker.history, **more)
        if plan.year and one_hour:
            plan = plan.replace(year=plan.year.replace(one_hour_plan=one_hour.plan))
        return plan

    def front(self, solutions: Sequence[Solution]) -> list[Plan]:
        """Cheapest first. A plan is dropped if another beats it, or if its own baseline does."""
        planner, tracker, other = self._planner, self._planner.tracker, self._study.against
        found, first = list[Solution](), tracker.until
        for done, each in enumerate(solutions, 1):
            if not (found and planner.replays and tracker.stopped):
                until = first + (0.65 - first) * done / len(solutions)
                found.append(planner.confirmed(each, until=until))
        found.sort(key=lambda each: each.point.totals["cost"])
        totals = [each.point.totals[other] for each in found]
        found = [each for at, each in enumerate(found) if all(totals[at] < t for t in totals[:at])]

        tracker.begin("Verifying the trade-off", 1.0)
        kept, points = [], [each.point.totals for each in found]
        for at, each in enumerate(found):
            beaten_by, is_end = self._beaten_by_baseline(each), at in (0, len(found) - 1)
            if beaten_by and not is_end:  # its own slope, at a kink, says little about it
                each = each.for_goal(supporting_goal(points, at, other))
                beaten_by = self._beaten_by_baseline(each)
            if is_end or not beaten_by:
                kept.append(beaten_by.standing_in_for(each) if beaten_by else each)
            tracker.step("verify", 0, None, (at + 1) / (len(found) + 1))
        least_cost = Totals.of(kept[0].point) if self._study.network.has_costs else None
        return self.plans(kept, 1, least_cost=least_cost)

    def plans(self, solutions: Sequence[Solution], patience: int, **more: Any) -> list[Plan]:
        """Explained no further than takes no search. With a patience of 0 they have no baseline."""
        schedules, found = [each.schedule for each in solutions if each.schedule], []
        for each, verified in zip(solutions, verify_schedules(schedules, False), strict=True):
            more["explanation"] = Explainer(self._planner, each).explanation()
            baseline = self._baseline(each, patience) if patience else None
            found.append(self._plan(each, baseline, verified, **more))
        return found

    def _baseline(self, like: Solution, patience: int = 1) -> Solution | None:
        planner, goal = self._planner, like.goal
        if goal not in self._baselines and self._problem.dgs and planner.at_leisure:
            nowhere = (NO_SITE,) * len(self._problem.dgs)
            self._baselines[goal] = planner.scheduled(planner.at_sites(like, nowhere, patience))
        return self._baselines.get(goal)

    def _beaten_by_baseline(self, plan: Solution) -> Solution | None:
        baseline = self._baseline(plan)
        return baseline if baseline and self._beats(baseline, plan.point, plan.goal) else None

    def _beats(self, rival: Solution, point: OperatingPoint, goal: Goal) -> bool:
        margin = SAME_GOAL_MARGIN if rival.goal == goal else OTHER_GOAL_MARGIN
        size = goal.weigh(sizes_of(self._problem, point.totals))
        return goal.of(rival.point) < goal.of(point) - margin * size

    def _plan(
        self, solution: Solution, baseline: Solution | None, verified: Verified, **more: Any
    ) -> Plan:
        planner, study, goal, point = self._planner, self._study, solution.goal, solution.point
        schedule = solution.schedule
        assert schedule
        # A year's money is always set against the cheapest year without DG.
        typical, price = per_mw(self._problem), goal.price_on(study.against) or 0
        is_far = price * typical[study.against] > FAR_ABOVE * typical["cost"]
        cheapest = baseline if goal == LEAST_COST else None
        compares = study.network.has_costs and (baseline or not planner.tracker.stopped)
        if compares and goal != LEAST_COST and (study.profile or is_far):
            cheapest = self._baseline(solution.for_goal(LEAST_COST), 8)
            more["least_cost_without_dg"] = Totals.of(cheapest.point if cheapest else None)
        if point.year:
            point = point.replace(year=self._year(point, verified, cheapest))
            more["hourly"] = schedule.hourly()
        if study.secure_against:
            more["security"], more["unsecured"] = security_of(planner, solution)
        cautions = [
            *self._comparison.findings(point),
            *(doubts(solution.cache.restart_ends) if solution.cache else ()),
            *self._findings,
            *security_findings(study, more.get("security")),
        ]
        assumed = list(caveats.assumptions(schedule, planner.replays))
        noted = [*caveats.input_findings(study), *assumed, *cautions]
        cautions += [each for each in assumed if each.level == "warning"]
        # A plan has fields of its own for these two, which are worded from there.
        unsaid = [*caveats.tolerated_breach(study, schedule)]
        if planner.tracker.stopped and caveats.STOPPED_UNWEIGHTED not in self._findings:
            unsaid.append(caveats.STOPPED)
        return Plan(
            **dict(point.replace(findings=(*noted, *unsaid))),
            **self._comparison.fields(schedule),
            goal=goal,
            objective=goal.of(point),
            loss_price=goal.loss_price,
            verification=verified.verification,
            baseline=baseline.point if baseline else None,
            notes=tuple(each.message for each in noted),
            cautions=tuple(each.message for each in cautions),
            stopped_early=planner.tracker.stopped,
            **self._effort | more,
        )

    def _year(self, point: OperatingPoint, verified: Verified, cheapest: Solution | None) -> Year:
        """`cheapest` is the cheapest year without DG."""
        assert point.year
        dgs = point.year.dgs
        if cheapest and not any(dg.size_mw for dg in dgs):
            costs = (break_even_cost(self._planner, cheapest, at) for at in range(len(dgs)))
            dgs = tuple(dg.replace(break_even_annual_cost=next(costs)) for dg in dgs)
        money = economics(self._study, point, cheapest.point) if cheapest else None
        return point.year.replace(verified_periods=verified.periods, dgs=dgs, economics=money)
