"""The only code that joins blocks and links into one program, and their derivatives with them.

A block reads some of the program's variables and has outputs, which are its constraints. Each row
of the program is a sum of outputs and variables, each with a factor. Links are rows of that kind.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from edgdash.arrays import Bools, Floats, Ints
from edgdash.opf.blocks.block import Block, Call
from edgdash.opf.nlp.saddle import Pattern, SaddleFactors, plan_pattern

Numbers = Floats | float
Entries = list[tuple[Ints, Ints, Numbers]]  # rows, columns and factors


class Bounded(NamedTuple):
    """A program's variables or its rows. Multipliers have IPOPT's sign: positive at `high`."""

    low: Floats
    high: Floats
    multiplier: Floats


class Solved(NamedTuple):
    x: Floats
    x_multiplier: Floats
    row_multiplier: Floats
    objective: float


class Structure:
    """All of a program but its numbers. Entries of its derivatives that share a place add up."""

    def __init__(
        self, blocks: dict[Block, Ints], of_outputs: Any, of_variables: Any, pivots: Ints
    ) -> None:
        self.blocks, self.of_outputs, self.of_variables = blocks, of_outputs, of_variables
        self.n_row, self.n_variable = of_variables.shape
        self.to_outputs, self.pivots = of_outputs.T.tocsr(), pivots
        self.is_alone = False  # one block and no link, so the block's results are the program's
        self.reads = np.concatenate([own.ravel() for own in blocks.values()])

        outputs, columns, hessian, first = [], [], [], 0
        for block, own in blocks.items():
            firsts = first + len(block.g) * np.arange(len(own))
            outputs.append((firsts[:, None] + block.jacobian.rows).ravel())
            columns.append(own[:, block.jacobian.columns].ravel())
            places = block.hessian.rows, block.hessian.columns
            hessian.append([own[:, at].ravel() for at in places])
            first += len(own) * len(block.g)
        taken, linear = self.to_outputs[np.concatenate(outputs)].tocoo(), of_variables.tocoo()
        self.jacobian_source, self.jacobian_factor = taken.row.astype(np.int64), taken.data
        self.jacobian_rows = np.r_[taken.col, linear.row].astype(np.int64)
        self.jacobian_columns = np.r_[np.concatenate(columns)[taken.row], linear.col]
        self.hessian_rows, self.hessian_columns = np.sort(np.hstack(hessian), axis=0)
        self._rows = np.concatenate([self.n_variable + self.jacobian_rows, self.hessian_rows])
        self._columns = np.concatenate([self.jacobian_columns, self.hessian_columns])
        self._pattern: Pattern | None = None

    def factors(self, live: Bools) -> SaddleFactors:
        """For the Jacobian's entries and then the Hessian's, among `live` variables and rows."""
        kept, entry_at = live[self._rows] & live[self._columns], np.full(len(self._rows), -1)
        planned = kept | self.is_alone  # all solves of a lone block share one pattern
        if self._pattern is None:
            # A variable that blocks share would tie them all together, if it were taken early.
            early = np.bincount(self.reads, minlength=len(live)) <= 1
            entries, pairs = (self._rows[planned], self._columns[planned]), self.pivots.copy()
            pairs[1] += self.n_variable
            self._pattern = plan_pattern(*entries, early, self.n_variable, pairs)
        entry_at[planned] = self._pattern.entry_at
        return SaddleFactors(self._pattern._replace(entry_at=np.where(kept, entry_at, -1)))


class Program(NamedTuple):
    structure: Structure
    parameters: dict[Block, Floats]  # a row for each use of the block
    cost: Floats  # what each variable adds to the blocks' objectives
    start: Floats
    variables: Bounded
    rows: Bounded

    def conditions(
        self, x: Floats, parameters: dict[Block, Floats], multipliers: Floats
    ) -> tuple[Floats, Floats]:
        """The Lagrangian's gradient and the rows at many points, along each first axis."""
        structure, first = self.structure, 0
        by_output = multipliers if structure.is_alone else (structure.to_outputs @ multipliers.T).T
        gradients, outputs = [], []
        for block, own in structure.blocks.items():
            own_multipliers = by_output[:, first : (first := first + len(own) * len(block.g))]
            gradients.append(np.empty((len(x), own.size)))
            outputs.append(np.empty(own_multipliers.shape))
            arguments = x[:, own], parameters[block], np.ones(len(x) * len(own)), own_multipliers
            given = [np.ascontiguousarray(each) for each in arguments]
            Call(block.conditions, len(x) * len(own), given, [gradients[-1], outputs[-1]]).run()
        if structure.is_alone:
            return gradients[0], outputs[0]
        reading = sparse.eye_array(structure.n_variable, format="csr")[structure.reads]
        gradient = np.hstack(gradients) @ reading + multipliers @ structure.of_variables
        rows = structure.of_outputs @ np.hstack(outputs).T + structure.of_variables @ x.T
        return gradient + self.cost, rows.T


class Assembler:
    """Each `add_` that makes something returns its places, in the shape of what it was given."""

    def __init__(self) -> None:
        self._variables, self._rows = np.empty((5, 0)), np.empty((3, 0))
        self._blocks: dict[Block, Ints] = {}
        self._parameters: dict[Block, Floats] = {}
        self._of_outputs: Entries = []
        self._of_variables: Entries = []
        self._pivots: list[tuple[Ints, Ints]] = []
        self._n_output = 0

    def add_variables(
        self,
        low: Floats,
        high: Numbers,
        start: Numbers = 0,
        multiplier: Numbers = 0,
        cost: Numbers = 0,
    ) -> Ints:
        self._variables, places = _extended(self._variables, low, high, multiplier, start, cost)
        return places

    def add_rows(self, low: Floats, high: Numbers, multiplier: Numbers = 0) -> Ints:
        self._rows, places = _extended(self._rows, low, high, multiplier)
        return places

    def add_blocks(self, block: Block, variables: Ints, parameters: Floats) -> Ints:
        """All uses of one block, a row each. Their outputs count only once they are put in rows."""
        self._blocks[block], self._parameters[block] = variables, parameters
        first, self._n_output = self._n_output, self._n_output + len(variables) * len(block.g)
        return np.arange(first, self._n_output).reshape(len(variables), -1)

    def put_outputs(self, rows: Ints, outputs: Ints, factor: Numbers = 1.0) -> None:
        self._of_outputs.append((rows, outputs, factor))

    def put_variables(self, rows: Ints, variables: Ints, factor: Numbers) -> None:
        self._of_variables.append((rows, variables, factor))

    def pair(self, variables: Ints, rows: Ints) -> None:
        """Equations, and the variable that each chiefly decides. They are factorised together."""
        self._pivots.append((variables, rows))

    def program(self) -> Program:
        (low, high, multiplier, start, cost), n_row = self._variables, self._rows.shape[1]
        block, *others = self._blocks
        is_alone = not others and (len(low), n_row) == (len(block.x), len(block.g))
        structure = block.alone if is_alone else None
        if structure is None:
            pivots = np.hstack([np.reshape(each, (2, -1)) for each in self._pivots])
            structure = Structure(
                self._blocks,
                _matrix(self._of_outputs, (n_row, self._n_output)),
                _matrix(self._of_variables, (n_row, len(low))),
                pivots[:, np.unique(pivots[0], return_index=True)[1]],
            )
            if is_alone:
                structure.is_alone, block.alone = True, structure
        variables = Bounded(low, high, multiplier)
        return Program(structure, self._parameters, cost, start, variables, Bounded(*self._rows))


def _extended(table: Floats, first: Floats, *others: Numbers) -> tuple[Floats, Ints]:
    more = np.empty((len(table), *first.shape))
    for row, values in enumerate((first, *others)):
        more[row] = values
    places = np.arange(table.shape[1], table.shape[1] + first.size).reshape(first.shape)
    return np.concatenate([table, more.reshape(len(table), -1)], axis=1), places


def _matrix(entries: Entries, shape: tuple[int, int]) -> Any:
    flat = [np.reshape(np.broadcast_arrays(*each), (3, -1)) for each in entries]
    rows, columns, factors = np.hstack([np.empty((3, 0)), *flat])
    return sparse.csr_array((factors, (rows.astype(int), columns.astype(int))), shape)


class _Uses:
    """All uses of one block in a program, with the arrays that its derivatives read and write."""

    def __init__(self, block: Block, variables: Ints, parameters: Floats) -> None:
        self.reads, count = variables.ravel(), len(variables)
        self.x, self.gradient = np.zeros((2, variables.size))
        self.outputs, self.multipliers = np.zeros((2, count * len(block.g)))
        self.costs, self.factors = np.zeros((2, count))
        self.jacobian = np.zeros(count * len(block.jacobian.rows))
        self.hessian = np.zeros(count * len(block.hessian.rows))
        results = [self.costs, self.gradient, self.outputs, self.jacobian]
        self.first = Call(block.jacobian.function, count, [self.x, parameters], results)
        given = [self.x, parameters, self.factors, self.multipliers]
        self.second = Call(block.hessian.function, count, given, [self.hessian])


class Evaluation:
    """A program's values and derivatives, as they were at the last point that it was given."""

    def __init__(self, program: Program) -> None:
        self._cost, self._structure = program.cost, program.structure
        blocks = program.structure.blocks.items()
        self._uses = [_Uses(block, own, program.parameters[block]) for block, own in blocks]

    def _joined(self, name: str) -> Floats:
        parts: list[Floats] = [getattr(each, name) for each in self._uses]
        return np.concatenate(parts) if parts[1:] else parts[0]

    def move_to(self, x: Floats) -> None:
        """Finds the gradient, the rows and the Jacobian."""
        for each in self._uses:
            x.take(each.reads, out=each.x)
            each.first.run()
        own, found = self._structure, map(self._joined, ("gradient", "outputs", "jacobian"))
        self.gradient, self.rows, self.jacobian = found
        if not own.is_alone:
            self.gradient = self._cost + np.bincount(own.reads, self.gradient, len(x))
            self.rows = own.of_outputs @ self.rows + own.of_variables @ x
            taken = self.jacobian[own.jacobian_source] * own.jacobian_factor
            self.jacobian = np.concatenate([taken, own.of_variables.data])

    def objective(self, x: Floats) -> float:
        return float(self._joined("costs").sum() + self._cost @ x)

    def hessian(self, multipliers: Floats, of_objective: float = 1.0) -> Floats:
        left = multipliers if self._structure.is_alone else self._structure.to_outputs @ multipliers
        for each in self._uses:
            each.multipliers[:], left = left[: len(each.outputs)], left[len(each.outputs) :]
            each.factors[:] = of_objective
            each.second.run()
        return self._joined("hessian")
