"""One solve as a program, and its solution as an optimum.

Each state is a use of the intact block, and each outage in it a use of the block after an outage.
Links tie the DGs' outputs to their sizes, and an asset's hours to one another.
"""

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.blocks.block import GRADIENT, OVERRUN_PRICE, Block
from edgdash.opf.blocks.intact import Intact
from edgdash.opf.nlp.assembler import Assembler, Solved
from edgdash.opf.optimum import ByState, Choice, Optimum, Request, Target, Vectors
from edgdash.opf.scope import Scope
from edgdash.opf.secure.layout import IntactPart, OutageLayout, OutagePart
from edgdash.opf.secure.state import OutageStates
from edgdash.problem.assets.asset import OUTPUT, SIZE
from edgdash.problem.objectives import per_mw
from edgdash.problem.states import States
from edgdash.problem.variables import NO_SITE, Candidates, Design, Operation

Outages = tuple[OutageLayout, OutageStates] | None


def scale_of(scope: Scope, target: Target) -> float:
    """What the objective is multiplied by, so that its gradient is about GRADIENT."""
    typical = per_mw(scope.problem)
    energy_price = sum(weight * typical[name] for name, weight in target.weights.items())
    if cap := target.cap:
        energy_price += cap.price * typical[cap.objective] / 100
    return GRADIENT / (energy_price * scope.problem.grid.base_mva)


def set_loads(block: Block, parameters: Floats, states: States) -> None:
    """In place. The last axis is the block's parameters, and the one before it the states."""
    load_pu = states.load_mva.T / block.grid.base_mva
    parameters[..., block.p.at["load_p"]] = load_pu.real
    parameters[..., block.p.at["load_q"]] = load_pu.imag


class Layout:
    """It is `warm` if the multipliers of the request's start fit this program."""

    def __init__(self, scope: Scope, block: Intact, request: Request, outages: Outages) -> None:
        target, choice, near, unit_p_mw = request
        self.scope, self.block, self.target, self.choice = scope, block, target, choice
        self._problem, self._base, count = scope.problem, block.grid.base_mva, len(scope.states)
        self.scale, self._aims = scale_of(scope, target), list(per_mw(scope.problem))
        self._cap_row = self._aims.index(target.cap.objective) - 1 if target.cap else 0
        self._weights = scope.states.shares[:, None] * count  # 1 where all count alike
        self._sites = np.array(choice.sites, np.int64)
        self.built = np.flatnonzero(self._sites != NO_SITE)
        self.dg_at = block.x.at["dg"].start + self._sites[self.built]
        old = near.vectors if near else None
        old = old if old and old.block is block and len(old.x) == count else None
        self.warm, self._old_links = old is not None, near.vectors.links if near and old else {}

        assembler = self._assembler = Assembler()
        low, high, row_low, row_high = self._bounds()
        x_multiplier = old.x_multiplier * self._weights if old else 0
        self._x = assembler.add_variables(low, high, self._start(near, unit_p_mw), x_multiplier)
        self._parameters = self._parameters_by_state()
        self._add_states(row_low, row_high, old)
        self._links: dict[tuple[int, int | str], Ints] = {}
        for dg, at in zip(self.built.tolist(), self.dg_at.tolist(), strict=True):
            if scope.sized[dg]:
                self._add_links(dg, self._x[:, at], near.dg_size_mw[dg] if near else 0)
        self._outages = None
        if outages and outages[1]:
            intact = IntactPart(block, self._x, self._parameters, self._weights[:, 0], choice.sites)
            self._outages = OutagePart(assembler, *outages, intact)
        self.program = assembler.program()

    def _add_states(self, low: Floats, high: Floats, old: Vectors | None) -> None:
        """A cap is on the mean, so all states share the first one's rows for the caps."""
        block, assembler, caps = self.block, self._assembler, self.block.g.at["caps"]
        if cap := self.target.cap:
            size = block.cap_sizes[self._cap_row]
            high[0, caps.start + self._cap_row] = len(high) * cap.most / size
        self._factors = np.ones(low.shape)
        self._factors[:, caps] = self._weights
        multiplier = old.g_multiplier * self._weights / self._factors if old else 0
        self._rows = assembler.add_rows(low, high, multiplier)
        self._rows[:, caps] = self._rows[0, caps]
        outputs = assembler.add_blocks(block, self._x, self._parameters)
        assembler.put_outputs(self._rows, outputs, self._factors)
        for variable, balance in (("va", "p_balance"), ("vm", "q_balance")):
            assembler.pair(self._x[:, block.x.at[variable]], self._rows[:, block.g.at[balance]])

    def _add_links(self, dg: int, output: Ints, start_mw: float) -> None:
        scope, assembler, asset = self.scope, self._assembler, self._problem.assets[dg]
        # Where the outputs' own bounds keep to the cap, their multipliers say what it costs.
        most = scope.most_size_mw[[dg]] / self._base * (1 if scope.linked[dg] else 2)
        per_cost = self.target.weights.get("cost", 0) * self.scale * len(output)
        cost = asset.hourly_cost * self._base * per_cost
        size, multiplier = self._old_links.get((dg, SIZE), (start_mw / self._base, 0.0))
        least = most * (scope.sizes_mw is not None)
        variables = {SIZE: assembler.add_variables(least, most, size, multiplier, cost)}
        for name in asset.variables if scope.linked[dg] else ():
            start = self._old_links.get((dg, name), ())
            variables[name] = assembler.add_variables(np.zeros(len(output)), np.inf, *start)
        self._links |= {(dg, name): places for name, places in variables.items()}
        variables[OUTPUT] = output
        for number, link in enumerate(scope.links(dg)):
            low, high = (np.broadcast_to(edge / self._base, len(output)) for edge in link[1:])
            known = self._old_links.get((dg, number), ())
            rows = self._links[dg, number] = assembler.add_rows(low, high, *known)
            for name, factor, earlier in link.terms:
                own = variables[name][scope.states.previous] if earlier else variables[name]
                assembler.put_variables(rows, own, factor)
            assembler.pair(variables[link.terms[0].variable][low == high], rows[low == high])

    def _bounds(self) -> list[Floats]:
        """The variables' lower and upper ones, and then the rows', with a row for each state."""
        block, scope, base = self.block, self.scope, self._base
        own = np.array([self._bounds_for(each) for each in self.choice.by_state or [self.choice]])
        own = own.repeat(len(scope.states) // len(own), axis=0)
        low, high = own[:, 0, : len(block.x)], own[:, 1, : len(block.x)]
        low[:, self.dg_at] = scope.dg_low_mw[self.built].T / base
        high[:, self.dg_at] = scope.dg_high_mw[self.built].T / base
        high[:, block.x.at["excess"].start + self._cap_row] = np.inf if self.target.cap else 0
        if (easing := scope.easing) and easing.quantity:
            edges = np.array([easing.edge, easing.new_edge]) * easing.quantity.per_unit(block.grid)
            for vector, at, rows, squared_over in block.places[easing.quantity]:
                place = int(np.searchsorted(rows, easing.row))
                old, new = edges if squared_over is None else edges**2 / (2 * squared_over[place])
                bound = own[:, int(new > old), at.start + place + len(block.x) * (vector == "g")]
                bound[np.isclose(bound, old, atol=1e-4)] = new  # others may be on other pieces
        return [low, high, own[:, 0, len(block.x) :], own[:, 1, len(block.x) :]]

    def _bounds_for(self, choice: Choice) -> Floats:
        """Lower and upper, of the variables and then the rows."""
        block, base, at = self.block, self._base, self.block.x.at
        x, g = np.array([block.x.low, block.x.high]), np.array([block.g.low, block.g.high])
        x[:, at["p"]] = np.array(choice.pieces).T[:2] / base
        fixed = dict(zip(self._problem.stepped, choice.steps, strict=False))
        for control in self._problem.regulators:
            value, per_unit = fixed.get(control), 1 if control.kind == "taps" else 1 / base
            span = (control.low, control.high) if value is None else (value, value)
            x[:, at[control.kind].start + control.row] = np.multiply(span, per_unit)
        # Only the lines of its piece count, and a source exports only if its piece lets it.
        for index, (unit, piece) in enumerate(zip(block.grid.units, choice.pieces, strict=True)):
            low_mw, high_mw = piece.low_mw, piece.high_mw
            if unit.export_price is not None:
                room = 2 / base  # loose, so that the output's own bounds are what binds
                x[1, at[f"made {index}"]] = max(high_mw, 0) * room
                g[1, block.g.at[f"exported {index}"]] = max(-low_mw, 0) * room
                low_mw, high_mw = max(low_mw, 0), max(high_mw, 1e-9)
            if unit.cost_points:
                edges = np.array([-np.inf, *(p for p, _ in unit.cost_points[1:-1]), np.inf])
                apart = (edges[1:] <= low_mw) | (edges[:-1] >= high_mw)
                g[0, block.g.at[f"lines {index}"]] = np.where(apart & ~apart.all(), -np.inf, 0)
        return np.concatenate([x, g], axis=1)

    def _parameters_by_state(self) -> Floats:
        problem, target, at = self._problem, self.target, self.block.p.at
        values = np.zeros((len(self._weights), len(self.block.p)))
        set_loads(self.block, values, self.scope.states)
        by_dg = {
            "dg_q_per_p": problem.dg_mvar_per_mw,
            "dg_price": problem.dg_price + problem.dg_hourly_cost * self.scope.size_per_mw,
            "dg_emission": problem.dg_emission_rate,
        }
        for name in by_dg.keys() & at.keys():
            values[:, at[name].start + self._sites[self.built]] = by_dg[name][self.built]
        choices = self.choice.by_state or [self.choice]
        values[:, at["ripple_sign"]] = [[p.ripple_sign for p in each.pieces] for each in choices]
        weights = [target.weights.get(name, 0) for name in self._aims]
        weights.append(target.cap.price if target.cap else 0)
        values[:, at["weights"]][:, :-1] = self._weights * weights * self.scale
        values[:, at["weights"].stop - 1] = OVERRUN_PRICE  # limits count however short the state
        return values

    def _start(self, near: Optimum | None, unit_p_mw: Floats | None) -> Floats:
        block, at, base = self.block, self.block.x.at, self._base
        x = np.zeros((len(self._weights), len(block.x)))
        if near:
            like, old = near.states.nearest_to(self.scope.states), near.vectors
            if old.block is block:
                x[:] = old.x[like]
            else:
                for name in at.keys() & old.block.x.at.keys():
                    x[:, at[name]] = old.x[like, old.block.x.at[name]]
            x[:, at["dg"]] = 0
            x[:, self.dg_at] = near.candidate.operation.dg_p_mw[self.built].T[like] / base
        else:
            x[:, at["vm"]], x[:, at["va"]] = 1.0, np.angle(self._problem.power_flow.unloaded_v_pu)
            x[:, at["p"]] = np.array(self.choice.pieces)[:, :2].mean(axis=1) / base
            x[:, at["taps"]] = block.grid.case_tap_ratio
            x[:, at["shunts"]] = block.grid.case_shunt_mvar / base
        if unit_p_mw is not None:
            x[:, at["p"]] = unit_p_mw.T / base
        return x

    def operation(self, x: Floats) -> Operation:
        """From the intact block's variables, with a row for each state."""
        at, base, dg_p_mw = self.block.x.at, self._base, np.zeros((len(self._sites), len(x)))
        dg_p_mw[self.built] = x[:, self.dg_at].T * base
        vm_set_pu, own = x[:, at["vm"]].T[self.block.grid.held], x.T.copy()
        shunt_mvar = own[at["shunts"]] * base
        return Operation(own[at["p"]] * base, vm_set_pu, own[at["taps"]], shunt_mvar, dg_p_mw)

    def optimum(self, solved: Solved) -> Optimum:
        block, scope, at, x = self.block, self.scope, self.block.g.at, solved.x[self._x]
        terms, vm_pu, unit_p_mw = block.report(x, self._parameters)
        operation = self.operation(x)._replace(unit_p_mw=unit_p_mw)
        g_multiplier = solved.row_multiplier[self._rows] * self._factors / self._weights
        links: dict[tuple[int, int | str], tuple[Floats, ...]] = {
            key: (solved.x[own], solved.x_multiplier[own])
            if isinstance(key[1], str)
            else (solved.row_multiplier[own],)
            for key, own in self._links.items()
        }
        x_multiplier = solved.x_multiplier[self._x] / self._weights
        vectors = Vectors(block, x, x_multiplier, g_multiplier, self.scale, links)

        sizes_mw = scope.most_size_mw * (self._sites != NO_SITE)
        if scope.sizes_mw is None and len(x) == 1:
            sizes_mw = np.where(scope.sized, sizes_mw, operation.dg_p_mw[:, 0] * scope.size_per_mw)
        for dg in self.built[scope.sized[self.built]].tolist():
            sizes_mw[dg] = min(links[dg, SIZE][0][0] * self._base, sizes_mw[dg])
        totals = dict(zip(self._aims, (terms @ scope.states.shares).tolist(), strict=False))
        totals["cost"] += float(self._problem.dg_hourly_cost @ (sizes_mw * scope.sized))
        weights = {name: self.target.weights.get(name, 0.0) for name in self._aims}
        if cap := self.target.cap:
            own = g_multiplier[0, at["caps"].start + self._cap_row] / block.cap_sizes[self._cap_row]
            weights[cap.objective] += float(own / self.scale)

        # More load at a bus is more load after each outage too, so their prices add up.
        balances = g_multiplier[:, at["p_balance"].start : at["q_balance"].stop].copy()
        outages = self._outages.read(solved) if self._outages else {}
        for (state, _), each in outages.items():
            balances[state] += each.balance_multiplier
        price_p, price_q = -balances.T.reshape(2, -1, len(x)) / (self.scale * self._base)
        v_pu = vm_pu * np.exp(1j * x[:, block.x.at["va"]].T)
        design = Design(self._sites[:, None], sizes_mw[:, None])
        return Optimum(
            choice=self.choice,
            states=scope.states,
            candidate=Candidates(design, operation, v_pu[:, 0].copy() if len(x) == 1 else None),
            objective=solved.objective / (self.scale * len(x)),
            totals=totals,
            weights=weights,
            # More load also raises the total that loss is measured from.
            by_state=ByState(terms[-1], price_p - weights["loss"], price_q, v_pu),
            vectors=vectors,
            outages=outages,
        )
