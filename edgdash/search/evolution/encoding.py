"""An individual is a row of genes, one for each of the problem's controls."""

from itertools import groupby

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.problem.breaches import leave_gap
from edgdash.problem.problem import Problem
from edgdash.problem.variables import Candidates, ControlKind


class Encoding:
    """A site gene is a real number whose whole part indexes the DG's allowed buses."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.state, controls = problem, problem.states.merged(), problem.controls
        self.low = np.array([control.low for control in controls], dtype=float)
        self.high = np.array([control.high - 1e-9 * bool(control.sites) for control in controls])
        self._discrete = [(at, each) for at, each in enumerate(controls) if each.gaps or each.step]
        self._genes: dict[ControlKind, slice] = {"dg-buses": slice(0)}
        self._rows: dict[ControlKind, list[int]] = {}
        first = 0
        for kind, own in groupby(controls, key=lambda control: control.kind):
            self._rows[kind] = rows = [control.row for control in own]
            self._genes[kind], first = slice(first, first + len(rows)), first + len(rows)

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
        self._separate(genes[:, self._genes["dg-buses"]])
        return genes

    def decode(self, genes: Floats) -> Candidates:
        arrays = self.problem.unmoved.repeated(len(genes))
        for kind, rows in self._rows.items():
            own = genes[:, self._genes[kind]]
            arrays[kind][rows] = self._site_positions(own) if kind == "dg-buses" else own.T
        return Candidates.from_kinds(arrays, available=self.state.available)

    def _site_positions(self, site_genes: Floats) -> Ints:
        picks = zip(self.problem.dg_sites, site_genes.T.astype(int), strict=True)
        positions = [sites[pick] for sites, pick in picks]
        return np.array(positions, dtype=np.int64).reshape(site_genes.T.shape)

    def _separate(self, site_genes: Floats) -> None:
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
