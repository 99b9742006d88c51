"""The search for DG sites: estimate thousands of moves, solve the most promising, learn, repeat."""

import numpy as np

from edgdash.grid.arrays import Floats, Ints
from edgdash.grid.hosting import hosting_bound_mw
from edgdash.grid.resistance import resistance_matrix
from edgdash.search import screen
from edgdash.search.explorer import Explorer
from edgdash.search.refine import Optimum

HOPE = 0.85  # share of the loss's curvature that forecasts assume, so that they stay hopeful
MOST_FORECASTS = 12
SHORTLIST = 400
# Large DGs make forecasts poor, so a thorough search tries longer while they promise much.
THOROUGH, LARGE_GAIN, PERSISTENCE = 8, 0.005, 5
SCREENING_WORK = 20_000  # buses x DGs x sources x restarts


class Screen:
    """The forecasts of all optima that share the incumbent's pieces."""

    def __init__(self, explorer: Explorer, incumbent: Optimum) -> None:
        self.explorer, self.pieces = explorer, incumbent.choice.pieces
        model = explorer.model
        grid, no_units = model.grid, np.zeros(model.grid.n_unit)
        self.allowed = np.zeros((len(model.dgs), grid.n_bus), dtype=bool)
        for dg, sites in enumerate(model.dg_sites):
            self.allowed[dg, sites] = True
        most_mw = float(model.dg_cap_mw.max())
        low_mw, high_mw, _ = np.array(self.pieces).T
        self.sources = screen.Sources(
            grid.unit_bus,
            np.r_[low_mw, np.zeros(len(model.dgs))],
            np.r_[high_mw, model.dg_cap_mw],
            np.r_[no_units, model.dg_mvar_per_mw],
            hosting_bound_mw(grid, most_mw) if model.secure else np.full(grid.n_bus, most_mw),
            resistance_matrix(grid, False),
            resistance_matrix(grid, bool(model.dg_mvar_per_mw.any())),
        )
        self.refresh()

    def refresh(self) -> None:
        known = [
            optimum
            for optimum in self.explorer.optima()
            if optimum.choice.pieces == self.pieces and min(optimum.choice.sites) >= 0
        ]
        best = sorted(known, key=lambda optimum: optimum.objective)[:MOST_FORECASTS]
        self.forecasts = self._forecasts(best)

    def _forecasts(self, optima: list[Optimum]) -> screen.Forecasts:
        model, per_cost = self.explorer.model, self.explorer.target.per_cost
        rows = []
        for optimum in optima:
            unit_slope = optimum.x_slope[optimum.opf.x.at["p"]] / model.grid.base_mva
            unit_bend = model.cost_curvature(optimum.unit_p_mw, optimum.choice.pieces)
            assert optimum.settings.start_v_pu is not None
            rows.append(
                (
                    optimum.objective,
                    optimum.choice.sites,
                    np.r_[optimum.unit_p_mw, optimum.dg_p_mw],
                    np.r_[unit_slope, per_cost * model.dg_price],
                    np.r_[per_cost * np.maximum(unit_bend, 0), np.zeros(len(model.dgs))],
                    optimum.price_p,
                    optimum.price_q,
                    HOPE * optimum.loss_value,
                    1 / np.abs(optimum.settings.start_v_pu),
                )
            )
        return screen.Forecasts(*(np.array(column) for column in zip(*rows, strict=True)))

    def estimate(
        self, site_sets: Ints, cutoff: float = np.inf, by: Optimum | None = None
    ) -> Floats:
        forecasts = self._forecasts([by]) if by else self.forecasts
        return screen.estimate(self.sources, forecasts, site_sets, cutoff)

    def shortlist(self, incumbent: Optimum, restarts: int) -> tuple[Ints, Floats]:
        """Site sets that may beat the incumbent, met on descents from it and from random kicks.

        A kick moves several DGs at once, which gets out of the traps that single moves end in.
        """
        rng, home = self.explorer.rng, np.array(incumbent.choice.sites)
        seen: dict[tuple[int, ...], tuple[Ints, Floats]] = {}
        for restart in range(1 + restarts * (len(home) > 1)):
            sites = home
            for dg in rng.permutation(len(home))[: rng.integers(2, 5) if restart else 0]:
                sites = rng.choice(screen.moves(self.allowed, sites, dg))
            self._descend(sites, incumbent.objective, seen)
        site_sets, values = map(np.concatenate, zip(*seen.values(), strict=True))
        hopeful = values < incumbent.objective
        site_sets, first = np.unique(
            self.explorer.canonical(site_sets[hopeful]), axis=0, return_index=True
        )
        values = values[hopeful][first]
        order = np.argsort(values, kind="stable")[:SHORTLIST]
        return site_sets[order], values[order]

    def _descend(
        self, sites: Ints, to_beat: float, seen: dict[tuple[int, ...], tuple[Ints, Floats]]
    ) -> None:
        value, unmoved = float(self.estimate(sites[None])[0]), 0
        for dg in np.tile(self.explorer.rng.permutation(len(sites)), 5):
            key = (dg, *np.delete(sites, dg))
            if key not in seen:
                site_sets = screen.moves(self.allowed, sites, dg)
                seen[key] = site_sets, self.estimate(site_sets, max(value, to_beat))
            site_sets, values = seen[key]
            unmoved += 1
            if values.min() < value - 1e-9 * abs(value):
                sites, value, unmoved = site_sets[values.argmin()], values.min(), 1
            if unmoved == len(sites):
                return


def improve_sites(explorer: Explorer, incumbent: Optimum, patience: int) -> Optimum:
    """Stops when no estimate beats the incumbent, or after `patience` solves in vain."""
    model = explorer.model
    if not model.dgs or min(incumbent.choice.sites) < 0:
        return incumbent
    forecasts = Screen(explorer, incumbent)
    work = model.grid.n_bus * len(model.dgs) * (model.grid.n_unit + len(model.dgs))
    restarts = min(max(SCREENING_WORK // work, 4), patience)
    while not explorer.stopped:
        site_sets, values = forecasts.shortlist(incumbent, restarts)
        before, tries = incumbent, 0
        while incumbent is before and len(values) and not explorer.stopped:
            at = int(values.argmin())
            promising = values[at] < incumbent.objective - LARGE_GAIN * abs(incumbent.objective)
            most_tries = patience * (PERSISTENCE if promising and patience >= THOROUGH else 1)
            if tries >= most_tries or not explorer.beats(values[at], incumbent):
                break
            values[at] = np.inf
            choice = incumbent.choice._replace(sites=tuple(site_sets[at].tolist()))
            if explorer.knows(choice):
                continue
            tries += 1
            if found := explorer.solve(choice, incumbent, "sites"):
                values = np.maximum(values, forecasts.estimate(site_sets, by=found))
                incumbent = explorer.better(incumbent, found)
        if incumbent is before:
            break
        forecasts.refresh()
    return incumbent


def settle_sites(explorer: Explorer, incumbent: Optimum, patience: int) -> Optimum:
    """Also tries each DG's likeliest move against the forecasts, which a binding limit can skew."""
    while True:
        before = incumbent = improve_sites(explorer, incumbent, patience)
        for dg in range(len(incumbent.choice.sites)):
            for rival in next_best(explorer, before, dg, 1):
                incumbent = explorer.better(incumbent, rival)
        if incumbent is before:
            return incumbent


def next_best(explorer: Explorer, best: Optimum, dg: int, count: int) -> list[Optimum]:
    """Exact optima with this DG alone moved to each of its most promising free buses."""
    forecasts, sites = Screen(explorer, best), np.array(best.choice.sites)
    site_sets = screen.moves(forecasts.allowed, sites, dg)
    site_sets = site_sets[~np.isin(site_sets[:, dg], sites)]
    values, found = forecasts.estimate(site_sets), list[Optimum]()
    for _ in range(min(2 * count, len(values))):
        at = int(values.argmin())
        if explorer.stopped or (len(found) >= count and values[at] >= found[count - 1].objective):
            break
        values[at] = np.inf
        choice = best.choice._replace(sites=tuple(site_sets[at].tolist()))
        if optimum := explorer.solve(choice, best, "sites"):
            values = np.maximum(values, forecasts.estimate(site_sets, by=optimum))
            found = sorted([*found, optimum], key=lambda each: each.objective)
    return [optimum for optimum in found if optimum.feasible][:count]
