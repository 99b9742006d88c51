"""An individual is a row of genes: unit outputs, voltage set-points, DG sites and DG sizes."""

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.problem.limits import outside_zones
from edgdash.problem.model import Model, Settings


class Encoding:
    """The slack's output is no gene, and set-points are genes under `secure` rules only.

    A site gene is a real number whose whole part indexes the DG's allowed buses.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        grid = model.grid
        self._free_units = np.delete(np.arange(grid.n_unit), grid.slack_unit)
        held = grid.held if model.secure else grid.held[:0]
        no_dg = np.zeros(len(model.dgs))
        lows = [grid.p_min_mw[self._free_units], grid.vm_min_pu[held], no_dg, no_dg]
        highs = [
            grid.p_max_mw[self._free_units],
            grid.vm_max_pu[held],
            np.array([len(sites) - 1e-9 for sites in model.dg_sites]),
            model.dg_cap_mw,
        ]
        self.low, self.high = np.concatenate(lows), np.concatenate(highs)
        edges = np.cumsum([0, *map(len, lows)])
        self._outputs, self._voltages, self._sites, self._sizes = map(slice, edges[:-1], edges[1:])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.low, self.high, (count, len(self.low)))

    def repair(self, genes: Floats) -> Floats:
        """Into bounds, out of prohibited zones, and each DG on a bus of its own."""
        genes = np.clip(genes, self.low, self.high)
        if self.model.study.variant == "zones":
            allowed_mw = outside_zones(self.model.grid, self._unit_p_mw(genes))
            genes[:, self._outputs] = allowed_mw[self._free_units].T
        self._separate(genes[:, self._sites])
        return genes

    def decode(self, genes: Floats) -> Settings:
        model = self.model
        case_vm_pu = np.repeat(model.grid.case_vm_set_pu[:, None], len(genes), axis=1)
        return Settings(
            unit_p_mw=self._unit_p_mw(genes),
            vm_set_pu=genes[:, self._voltages].T if model.secure else case_vm_pu,
            dg_site=self._site_positions(genes[:, self._sites]),
            dg_p_mw=genes[:, self._sizes].T,
        )

    def _unit_p_mw(self, genes: Floats) -> Floats:
        p_mw = np.zeros((self.model.grid.n_unit, len(genes)))
        p_mw[self._free_units] = genes[:, self._outputs].T
        return p_mw

    def _site_positions(self, site_genes: Floats) -> Ints:
        picks = zip(self.model.dg_sites, site_genes.T.astype(int), strict=True)
        positions = [sites[pick] for sites, pick in picks]
        return np.array(positions, dtype=np.int64).reshape(site_genes.T.shape)

    def _separate(self, site_genes: Floats) -> None:
        """Step a DG whose bus is taken on to its next one. DGs with least choice pick first."""
        allowed = self.model.dg_sites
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
            site_genes[stuck] = self.model.study.distinct_choice()
