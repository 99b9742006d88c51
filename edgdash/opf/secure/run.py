"""One run of IPOPT on the intact program with some outage states."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.nlp.ipopt import Solvers
from edgdash.opf.nlp.program import Program
from edgdash.opf.nlp.solver import Inputs
from edgdash.opf.secure.after_outage import BLOCKS, SMALL_PU
from edgdash.opf.secure.layout import Layout
from edgdash.opf.secure.state import OVERRUN_PRICE, OutageState
from edgdash.opf.secure.with_outages import with_outages
from edgdash.problem.outage_findings import Edge
from edgdash.problem.problem import Outage
from edgdash.problem.variables import Candidates

PROGRAMS_KEPT = 4

Key = tuple[int, Outage]  # an hour, and an outage in it
States = dict[Key, OutageState]
Margins = dict[Key, dict[Edge, float]]  # p.u. by which a limit is drawn in


class Intact(NamedTuple):
    """What the intact program stands for: one hour, or several that lie end to end in it."""

    program: Program
    solvers: Solvers
    load_factors: Sequence[float]
    sites: tuple[int, ...]
    candidate: Callable[[int, Floats], Candidates]  # from an hour and its own variables


class OutageRunner:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._built: dict[object, Solvers] = {}

    def run(
        self, intact: Intact, inputs: Inputs, states: States, margins_pu: Margins
    ) -> tuple[Inputs, States] | None:
        """IPOPT's result, cut down to the intact program, and the states as it leaves them."""
        if not states:
            result = intact.solvers.run(inputs)
            return (result, states) if result else None
        parts = [
            self._layout.inputs(
                s, intact.sites, intact.load_factors[s.hour], margins_pu.get(key, {})
            )
            for key, s in states.items()
        ]
        overruns = np.concatenate([[], *(o for s in states.values() for _, o in s.edges.values())])
        none = 0 * overruns
        last = {"x0": overruns, "lbx": none, "ubx": none + np.inf, "p": np.array([OVERRUN_PRICE])}
        last["lam_x0"] = none - OVERRUN_PRICE * SMALL_PU
        whole = {
            name: np.concatenate([own, *(part[name] for part in parts), last.get(name, [])])
            for name, own in inputs.items()
        }
        if (result := self._solvers(intact, states).run(whole)) is None:
            return None
        return self._split(result, len(inputs["lbx"]), len(inputs["lbg"]), states)

    def _solvers(self, intact: Intact, states: States) -> Solvers:
        joints = [self._layout.joint(state, intact.program) for state in states.values()]
        key = intact.solvers, b"|".join(part.tobytes() for joint in joints for part in joint)
        found = self._built.pop(key, None) or with_outages(
            intact.solvers, self._layout.after, joints
        )
        self._built = dict([*self._built.items(), (key, found)][-PROGRAMS_KEPT:])
        return found

    def _split(self, result: Inputs, n_x: int, n_g: int, states: States) -> tuple[Inputs, States]:
        sizes = {"x": n_x, "lam_x": n_x, "lam_g": n_g}
        own = {name: result[name][:size] for name, size in sizes.items()} | {"f": result["f"]}
        width, solved = len(self._layout.after.x.low), {}
        at_overrun = n_x + width * len(states)
        for key, state in states.items():
            equations, lam_g, edges = self._layout.equations(state.outage), 0 * state.lam_g, {}
            lam_g[equations], n_g = result["lam_g"][n_g:][: len(equations)], n_g + len(equations)
            for edge in state.edges:
                count = len(BLOCKS[edge.quantity])
                edges[edge] = result["lam_g"][n_g:][:count], result["x"][at_overrun:][:count]
                n_g, at_overrun = n_g + count, at_overrun + count
            x, lam_x = (result[name][n_x:][:width] for name in ("x", "lam_x"))
            solved[key] = replace(state, x=x, lam_x=lam_x, lam_g=lam_g, edges=edges)
            n_x += width
        return own, solved
