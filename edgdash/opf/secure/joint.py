"""Several periods as one program, each of which must survive the listed outages."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.nlp.ipopt import Solvers
from edgdash.opf.nlp.joint import JointOptimum, JointSolver
from edgdash.opf.nlp.optimum import Choice, Target
from edgdash.opf.nlp.program import Program
from edgdash.opf.nlp.solver import Inputs, OpfSolver
from edgdash.opf.secure.run import Intact
from edgdash.opf.secure.securing import Securer
from edgdash.opf.secure.solver import SecureOptimum, SecureSolver
from edgdash.problem.periods import Periods
from edgdash.problem.variables import Candidates


def joint_solver_for(solver: OpfSolver, periods: Periods) -> JointSolver:
    if isinstance(solver, SecureSolver):
        return SecureJointSolver(solver, periods)
    return JointSolver(solver, periods)


class SecureJointSolver(JointSolver):
    def __init__(self, solver: SecureSolver, periods: Periods) -> None:
        super().__init__(solver, periods)
        self._secure = solver
        self._securer = Securer(solver.securer.rules, solver.securer.outages)

    def _run(
        self,
        program: Program,
        solvers: Solvers,
        target: Target,
        choices: Sequence[Choice],
        inputs: Inputs,
        near: JointOptimum | None,
    ) -> JointOptimum | None:
        count, scale = len(choices), self._solver.scale(target)
        parameters = self._by_period(program, inputs["p"])

        def candidate(hour: int, x: Floats) -> Candidates:
            return self._secure.candidate(program, target, choices[hour], x, parameters[hour])

        known = [each for each in (near.optima if near else ()) if isinstance(each, SecureOptimum)]
        states = {key: state for each in known for key, state in each.states.items()}
        to_beat = math.inf
        if near and known and near.sites != choices[0].sites:
            to_beat = near.objective * scale * count
        hours = Intact(
            program, solvers, self.periods.load_factor.tolist(), choices[0].sites, candidate
        )
        if (secured := self._securer.solve(hours, inputs, states, to_beat)) is None:
            return None
        joint = self._optimum(program, target, choices, inputs, secured.result)
        scales = np.asarray(scale * self.periods.shares * count).tolist()
        optima = [
            self._secure.with_outages(intact, secured, hour, scales[hour])
            for hour, intact in enumerate(joint.optima)
        ]
        return replace(joint, optima=optima)
