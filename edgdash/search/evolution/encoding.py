"""An individual is a row of genes, one for each of the problem's controls."""

import numpy as np

from edgdash.arrays import Floats
from edgdash.problem.breaches import leave_gap
from edgdash.problem.problem import Problem
from edgdash.problem.variables import Candidates


class Encoding:
    """A site gene is a real number whose whole part indexes the DG's allowed buses."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.state, controls = problem, problem.states.merged(), problem.controls
        self.low = np.array([control.low for control in controls], dtype=float)
        self.high = np.array([control.high - 1e-9 * bool(control.sites) for control in controls])
        self._discrete = [(at, each) for at, each in enumerate(controls) if each.gaps or each.step]
        self._site_genes = [at for at, each in enumerate(controls) if each.kind == "dg-buses"]

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.low, self.high, (count, len(self.low)))

    def repair(self, genes: Floats) -> Floats:
        """Into bounds, out of prohibited zones, onto steps, and each DG on a bus of its own."""
        genes = np.clip(genes, self.low, self.high)
        for at, control in self._discrete:
            for gap in control.gaps:
                leave_gap(genes[:, at], *gap, control.low, control.high)
            if control.step:
                genes[:, at] = control.on_step(genes[:, at])
        genes[:, self._site_genes] = self._separated(genes[:, self._site_genes])
        return genes

    def decode(self, genes: Floats) -> Candidates:
        arrays = self.problem.unmoved.repeated(len(genes))
        for control, values in zip(self.problem.controls, genes.T, strict=True):
            if control.kind == "dg-buses":
                values = self.problem.dg_sites[control.row][values.astype(int)]
            arrays[control.kind][control.row] = values
        return Candidates.from_kinds(arrays, available=self.state.available)

    def _separated(self, site_genes: Floats) -> Floats:
        """Step a DG whose bus is taken on to its next one. DGs with least choice pick first."""
        allowed = self.problem.dg_sites
        taken = np.zeros((0, len(site_genes)), dtype=np.int64)
        for dg in sorted(range(len(allowed)), key=lambda dg: len(allowed[dg])):
            gene = site_genes[:, dg]
            for _ in range(len(taken)):
                clash = (allowed[dg][gene.astype(int)] == taken).any(axis=0)
                if not clash.any():
                    break
                gene[clash] = (gene[clash] + 1) % len(allowed[dg])
            taken = np.vstack([taken, allowed[dg][gene.astype(int)]])
        # Overlapping short lists can still leave a clash; a known valid choice settles it.
        stuck = (np.diff(np.sort(taken, axis=0), axis=0) == 0).any(axis=0)
        if stuck.any():
            site_genes[stuck] = self.problem.study.distinct_choice()
        return site_genes
