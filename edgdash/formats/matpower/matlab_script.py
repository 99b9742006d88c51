"""Applies the statements of a MATPOWER .m file. What it cannot interpret, it refuses."""

from collections.abc import Callable, Sequence

import numpy as np

from edgdash.errors import InputError
from edgdash.formats.matpower import matlab_values as values
from edgdash.formats.matpower.columns import INDEX_FUNCTIONS
from edgdash.formats.matpower.matlab_expressions import ExpressionReader
from edgdash.formats.matpower.matlab_tokens import MAX_NESTING, ScriptError, tokens
from edgdash.formats.matpower.matlab_values import Subscript, Value

VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_STATEMENT_ENDS = (";", ",", "newline", "eof")
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfunction")

OnAssign = Callable[[str, Value], None]


def read_script(text: str, filename: str, on_assign: OnAssign) -> dict[str, Value]:
    """What the file's function returns, or a plain script's variables.

    `on_assign` sees each variable or field as it is set, and may refuse the file early.
    """
    script = None
    try:
        script = _Script(text, on_assign)
        with np.errstate(all="ignore"):
            return script.run()
    except ScriptError as error:
        line = error.line or (script.line if script else 1)
        raise InputError(f"{filename}, line {line}: {error}.") from None


class _Script(ExpressionReader):
    def __init__(self, text: str, on_assign: OnAssign) -> None:
        super().__init__(tokens(text))
        self._on_assign = on_assign
        self._open_ifs: list[int] = []  # their lines

    def run(self) -> dict[str, Value]:
        outputs = self._header() if self._next_word() == "function" else []
        while (word := self._next_word()) != "return" and self.ahead.kind != "eof":
            if word in _ENDS and not self._open_ifs:
                self.take()
                self._next_word()
                self.expect("eof")
            else:
                self._statement(word)
        if self._open_ifs and word != "return":
            raise ScriptError("this 'if' has no 'end'", self._open_ifs[-1])
        if len(outputs) < 4:
            return {n: v for n, v in self.variables.items() if n in outputs or not outputs}
        roles = [*VERSION_1_OUTPUTS[:4], "gencost"] if outputs[4:] == ["gencost"] else None
        named = zip(roles or VERSION_1_OUTPUTS, outputs, strict=False)
        case = {role: self.variables[name] for role, name in named if name in self.variables}
        return {"mpc": case | {"version": "1"}}

    def _next_word(self) -> str:
        """Go to the start of the next statement."""
        while self.accept(";", ",", "newline"):
            pass
        return self.ahead.text

    def _header(self) -> list[str]:
        self.take()
        outputs = self._names("]") if self.accept("[") else [self.expect("name").text]
        self.expect("=")
        self.expect("name")
        # MATLAB calls a function by its file's name, so people leave any name here.
        while self.accept("name", "number", "-", "."):
            pass
        if self.accept("("):
            self._names(")")
        return outputs

    def _names(self, closer: str) -> list[str]:
        names = []
        while not self.accept(closer):
            names.append(self.expect("name", "~").text)
            self.accept(",")
        return names

    def _statement(self, word: str) -> None:
        first = self.expect("name", "[")
        if word == "if":
            self._open_ifs.append(first.line)
            self._choose_branch()
            return
        if word in ("else", "elseif") and self._open_ifs:  # an earlier branch was taken
            while self._pass_branch() not in _ENDS:
                pass
            self._open_ifs.pop()
        elif word in _ENDS:
            self._open_ifs.pop()
        elif word == "define_constants":
            for constants in INDEX_FUNCTIONS.values():
                self._define(list(constants), list(constants.values()))
        elif word == "[":
            self._index_function()
        else:
            self._assignment(word)
        self.expect(*_STATEMENT_ENDS)

    def _choose_branch(self) -> None:
        word = "if"
        while word in ("if", "elseif"):
            self.target = "the condition"
            condition = values.matrix(self.expression())
            if condition.size and condition.all():
                return
            word = self._pass_branch()
        if word in _ENDS:
            self._open_ifs.pop()

    def _pass_branch(self) -> str:
        """Go past a branch that MATLAB would not run either. Returns the word that ends it."""
        blocks = brackets = 0
        while (token := self.take()).kind != "eof":
            brackets += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
            if token.kind == "name" and not brackets:
                if not blocks and token.text in ("else", "elseif", *_ENDS):
                    return token.text
                blocks += (token.text in _BLOCKS) - (token.text in _ENDS)
        raise ScriptError("this 'if' has no 'end'", self._open_ifs[-1])

    def _index_function(self) -> None:
        names = self._names("]")
        self.expect("=")
        function = self.expect("name").text
        if function not in INDEX_FUNCTIONS:
            raise _not_interpreted(function)
        if self.accept("("):
            self.expect(")")
        numbers = list(INDEX_FUNCTIONS[function].values())
        if len(names) > len(numbers):
            raise ScriptError(f"{function} gives only {len(numbers)} values")
        self._define(names, numbers)

    def _define(self, names: Sequence[str], numbers: Sequence[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.variables[name] = self.counted(np.full((1, 1), float(number)))

    def _assignment(self, name: str) -> None:
        path = [name]
        while len(path) < MAX_NESTING and self.accept("."):
            path.append(self.expect("name").text)
        self.target = ".".join(path)
        owner = self._own_struct(path[:-1])
        subscripts: list[Subscript] = []
        if self.ahead.kind == "(" and path[-1] in owner:
            subscripts = self.subscripts(values.matrix(owner[path[-1]]))
        if not self.accept("="):
            raise _not_interpreted(self.target)
        is_literal = self.ahead.kind == "["
        value = self.expression()
        if subscripts:
            old, new = self.counted(values.matrix(owner[path[-1]])), values.matrix(value)
            if is_literal and new.shape == (0, 0):
                value = values.without_part(old, subscripts)
            else:
                value = self.counted(values.with_part(old, subscripts, new))
        self._own_struct(path[:-1])[path[-1]] = value
        self._on_assign(path[-1], value)

    def _own_struct(self, path: Sequence[str]) -> dict[str, Value]:
        """A struct that is safe to change: after `b = a`, a change to one must spare the other."""
        owner = self.variables
        for name in path:
            struct = owner.get(name, {})
            if isinstance(struct, np.ndarray) and not struct.size:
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
