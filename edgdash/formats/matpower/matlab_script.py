"""Applies the statements of an .m file. What the network needs and cannot be read is refused."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from edgdash.errors import InputError
from edgdash.formats.matpower import matlab_values as values
from edgdash.formats.matpower.columns import INDEX_FUNCTIONS
from edgdash.formats.matpower.matlab_blocks import BlockReader
from edgdash.formats.matpower.matlab_expressions import STATEMENT_ENDS, TOKEN_CELLS
from edgdash.formats.matpower.matlab_tokens import (
    MAX_NESTING,
    FatalScriptError,
    ScriptError,
    Token,
    tokens,
)
from edgdash.formats.matpower.matlab_values import Subscript, Value

VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
NEEDED = {"mpc", "baseMVA", "bus", "gen", "branch"}
# Commands that print, draw or solve. None of them can change a variable.
HARMLESS = {
    "clc", "close", "format", "disp", "display", "fprintf", "sprintf", "printf", "warning", "tic",
    "toc", "echo", "more", "diary", "pause", "beep", "who", "whos", "addpath", "cd", "pkg", "rng",
    "save", "figure", "clf", "hold", "grid", "plot", "bar", "stem", "subplot", "axis", "xlim",
    "ylim", "xlabel", "ylabel", "title", "legend", "drawnow", "runpf", "runopf", "rundcpf",
    "rundcopf", "printpf", "savecase", "case_info", "mpver", "global",
}  # fmt: skip
_SETS_VARIABLES = {"eval", "evalc", "evalin", "assignin", "run"}
_COPIES_PER_CELL = 64  # copying a matrix is this much quicker than computing one

OnAssign = Callable[[str, Value], None]


def read_script(text: str, filename: str, on_assign: OnAssign) -> dict[str, Value]:
    """What the file's function returns, or a plain script's variables.

    `on_assign` sees each variable or field as it is set, and may refuse the file early.
    """
    try:
        return Script(text, on_assign).run()
    except ScriptError as error:
        raise refusal(filename, error) from None


def refusal(filename: str, error: ScriptError) -> InputError:
    return InputError(f"{filename}, line {error.line or 1}: {error}.")


class Script(BlockReader):
    def __init__(self, text: str, on_assign: OnAssign) -> None:
        super().__init__(tokens(text))
        self._on_assign = on_assign
        self._outputs: list[str] = []

    def run(self) -> dict[str, Value]:
        try:
            if self.next_word() == "function":
                self._header()
            with np.errstate(all="ignore"):
                self.run_file()
        except ScriptError as error:
            error.line = error.line or self.line
            raise
        outputs = self._outputs
        if len(outputs) < 4:
            return {n: v for n, v in self.variables.items() if n in outputs or not outputs}
        roles = [*VERSION_1_OUTPUTS[:4], "gencost"] if outputs[4:] == ["gencost"] else None
        named = zip(roles or VERSION_1_OUTPUTS, outputs, strict=False)
        case = {role: self.variables[name] for role, name in named if name in self.variables}
        return {"mpc": case | {"version": "1"}}

    def _header(self) -> None:
        self.take()
        names = self._names("]") if self.accept("[") else [self.expect("name").text]
        if self.accept("="):
            self._outputs = names
        # MATLAB calls a function by its file's name, so people leave any name here.
        self.pass_statement()

    def _names(self, closer: str) -> list[str]:
        names = []
        while not self.accept(closer):
            names.append(self.expect("name", "~").text)
            self.accept(",")
        return names

    def statement(self) -> None:
        word = self.expect("name", "[").text
        is_command = word not in self.variables and self.ahead.kind not in ("=", ".")
        if word == "define_constants":
            for constants in INDEX_FUNCTIONS.values():
                self._define(list(constants), list(constants.values()))
        elif word == "[":
            self._several_results()
        elif is_command and word in ("clear", "clearvars"):
            self._clear()
        elif is_command and word in HARMLESS:
            self.pass_statement()
        else:
            self._assignment(word)
        self.expect(*STATEMENT_ENDS)

    def _clear(self) -> None:
        names = []
        while self.ahead.kind not in STATEMENT_ENDS:
            token = self.expect("name", "text", "(", ")", "-")
            names += [token.text.strip("'\"")] if token.kind in ("name", "text") else []
        if names[:1] == ["except"]:
            names = list(self.variables.keys() - names)
        elif names in ([], ["all"], ["variables"]):
            names = list(self.variables)
        self.spend(len(self.variables))
        for name in names:
            self.variables.pop(name, None)

    def _several_results(self) -> None:
        names = self._names("]")
        self.expect("=")
        function, self.target = self.ahead.text, ", ".join(names[:5])
        if function in INDEX_FUNCTIONS:
            self.pass_statement()
            numbers = list(INDEX_FUNCTIONS[function].values())
            if len(names) > len(numbers):
                raise ScriptError(f"{function} gives only {len(numbers)} values")
            self._define(names, numbers)
            return
        try:
            if function != "size" or (sizes := values.matrix(self.expression())).size != len(names):
                raise _not_interpreted(function)
            self._define(names, sizes.ravel().tolist())
        except ScriptError as error:
            for name in names:
                self._leave_unread([name], function, error)

    def _define(self, names: Sequence[str], numbers: Sequence[float]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.variables[name] = self.counted(np.full((1, 1), float(number)))

    def _assignment(self, name: str) -> None:
        path = [name]
        while len(path) < MAX_NESTING and self.accept("."):
            path.append(self.expect("name").text)
        self.target = ".".join(path)
        if self.ahead.kind in STATEMENT_ENDS and name in self.variables:
            return  # this only prints it
        if self.ahead.kind not in ("=", "(", "{"):
            raise _not_interpreted(self.target)
        target = self.rest_of_target()
        if not self.accept("="):
            if name in self.variables and self.ahead.kind in STATEMENT_ENDS:
                return
            raise _not_interpreted(self.target)
        function = self.ahead.text
        try:
            value = self._new_value(path, target)
            if self.ahead.kind not in STATEMENT_ENDS:
                raise self.unexpected()
            self._own_struct(path[:-1])[path[-1]] = value
        except ScriptError as error:
            self._leave_unread(path, function, error)
        else:
            self._on_assign(path[-1], value)

    def _new_value(self, path: Sequence[str], target: Sequence[Token]) -> Value:
        """`target` is what stands between the variable's name and the equals sign."""
        if not target:
            return self.expression()
        old = values.matrix(self._own_struct(path[:-1]).get(path[-1], np.zeros((0, 0))))
        with self.replaying(target):
            subscripts: list[Subscript] = self.subscripts(old)
            self.expect("eof")
        is_literal = self.ahead.kind == "["
        new = values.matrix(self.expression())
        if is_literal and new.shape == (0, 0):
            return values.without_part(self.counted(old), subscripts)
        if not old.size:  # a colon takes its length from what is put in
            spans = [np.arange(1.0, length + 1)[None, :] for length in new.shape]
            pairs = zip(subscripts, spans, strict=False)
            subscripts[:2] = [span if isinstance(s, slice) else s for s, span in pairs]
        changed = values.with_part(old, subscripts, new)
        touched = math.prod(values.count_of(s, old, n) for n, s in enumerate(subscripts))
        self.spend(touched + changed.size - old.size + old.size // _COPIES_PER_CELL)
        return changed

    def _leave_unread(self, path: Sequence[str], function: str, error: ScriptError) -> None:
        """A value that cannot be worked out is a fault only once the network needs it."""
        error.line = error.line or self.line
        if isinstance(error, FatalScriptError) or function in _SETS_VARIABLES:
            raise error
        owner = self._own_struct(path[:-1])
        old = owner.get(path[-1])
        holds_tables = isinstance(old, dict) and NEEDED & old.keys()
        if holds_tables or path[-1] in NEEDED or ".".join(path) in self._outputs[:4]:
            raise error
        self.spend(10 * TOKEN_CELLS)
        self.pass_statement()
        owner[path[-1]] = None
        self.unread[".".join(path)] = error.with_traceback(None)

    def _own_struct(self, path: Sequence[str]) -> dict[str, Value]:
        """A struct that is safe to change: after `b = a`, a change to one must spare the other."""
        owner = self.variables
        for name in path:
            struct = owner.get(name, {})
            if struct is None or (isinstance(struct, np.ndarray) and not struct.size):
                struct = {}
            if not isinstance(struct, dict):
                raise ScriptError(f"'{name}' is not a struct, so it can have no fields")
            self.spend(10 * len(struct))
            owner[name] = struct = dict(struct)
            owner = struct
        return owner


def _not_interpreted(word: str) -> ScriptError:
    return ScriptError(
        f"cannot interpret this statement ('{word}'); remove it, or run the file in MATPOWER and "
        "save the finished case with savecase"
    )
