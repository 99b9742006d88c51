"""Evaluates MATLAB expressions as it reads them. Nothing in a file is ever run as code."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from edgdash.formats.matpower import matlab_values as values
from edgdash.formats.matpower.matlab_tokens import FatalScriptError, ScriptError, Token
from edgdash.formats.matpower.matlab_values import Matrix, Subscript, Value

MAX_WORK_CELLS = 20_000_000  # over the whole file, which bounds both time and memory
TOKEN_CELLS = 40  # what reading a token again in a loop counts for
STATEMENT_ENDS = (";", ",", "newline", "eof")

_BRACKETS = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_LOOSEST_FIRST = ("||", "&&", "|", "&", "== ~= < <= > >=", ":", "+ -", "* / .* ./")
_BINDING = {mark: rank for rank, marks in enumerate(_LOOSEST_FIRST) for mark in marks.split()}


class ExpressionReader:
    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens = tokens
        self.ahead = next(tokens)
        self.line = self.ahead.line
        self.variables: dict[str, Value] = {}
        self.target = ""  # what is being assigned, for messages
        self.unread: dict[str, ScriptError] = {}  # why a variable or field has no value
        self.open_brackets = 0
        self._ends: list[int] = []  # what `end` stands for in each open index
        self._ends_read = 0
        self._work_cells = 0

    def take(self) -> Token:
        token = self.ahead
        if token.kind != "eof":
            self.line, self.ahead = token.line, next(self._tokens)
        self.open_brackets += _BRACKETS.get(token.kind, 0)
        return token

    @contextmanager
    def replaying(self, body: Sequence[Token]) -> Iterator[None]:
        """Read these tokens, and then go on from here."""
        self.spend(TOKEN_CELLS + sum(TOKEN_CELLS + len(token.text) for token in body))
        outside = self._tokens, self.ahead, self.open_brackets
        self._tokens = iter([*body, Token("eof", "", self.line)])
        self.ahead = next(self._tokens)
        try:
            yield
        finally:
            self._tokens, self.ahead, self.open_brackets = outside

    def rest_of_target(self) -> list[Token]:
        """The tokens up to the statement's equals sign, or else up to its end."""
        found = []
        while self.open_brackets or self.ahead.kind not in ("=", *STATEMENT_ENDS):
            found.append(self.take())
        return found

    def pass_statement(self) -> None:
        self._ends.clear()
        while self.open_brackets or self.ahead.kind not in STATEMENT_ENDS:
            self.take()

    def accept(self, *kinds: str) -> Token | None:
        return self.take() if self.ahead.kind in kinds else None

    def expect(self, *kinds: str) -> Token:
        if self.ahead.kind not in kinds:
            raise self.unexpected()
        return self.take()

    def unexpected(self) -> ScriptError:
        if self.ahead.kind in ("eof", "newline"):
            return ScriptError("the statement is incomplete", self.ahead.line)
        reason = f"cannot interpret {self.ahead.text[:20]!r} here; correct or remove it"
        return ScriptError(reason, self.ahead.line)

    def spend(self, cells: int) -> None:
        self._work_cells += cells
        if self._work_cells > MAX_WORK_CELLS:
            raise FatalScriptError(
                "the file computes too much; save the finished case with savecase"
            )

    def counted(self, result: Matrix) -> Matrix:
        self.spend(result.size + 20)  # even the smallest step takes time
        return result

    def expression(self, loosest: int = 0) -> Value:
        left = self._signed(with_powers=True)
        while (rank := _BINDING.get(self.ahead.kind, -1)) >= loosest:
            mark, right = self.take().kind, self.expression(rank + 1)
            if mark != ":":
                left = values.operate(mark, left, right)
            elif self.accept(":"):
                left = values.span(left, right, self.expression(rank + 1))
            else:
                left = values.span(left, np.ones((1, 1)), right)
            self.counted(left)
        return left

    def _signed(self, with_powers: bool) -> Value:
        """-2^2 is -4, and 2^-1^2 is (2^-1)^2."""
        signs = []
        while sign := self.accept("+", "-", "~"):
            signs.append(sign.kind)
        value = self._operand()
        while with_powers and (mark := self.accept("^", ".^", "'", ".'")):
            if "^" in mark.kind:
                value = self.counted(values.operate(mark.kind, value, self._signed(False)))
            else:
                value = value if isinstance(value, list) else values.matrix(value).T
        for kind in reversed(signs):
            number = values.floats(value)
            value = self.counted(number == 0 if kind == "~" else -number if kind == "-" else number)
        return value

    def _operand(self) -> Value:
        token = self.expect("number", "text", "name", "(", "[", "{")
        match token.kind:
            case "number":
                return np.array([[float(token.text.lower().replace("d", "e"))]])
            case "text":
                quote = token.text[0]
                return token.text[1:-1].replace(2 * quote, quote)
            case "name":
                return self._named(token.text)
            case "[":
                rows = [(line, self.counted(values.beside(row))) for line, row in self._rows("]")]
                return values.stacked(rows, self.target)
            case "{":
                return [cell for _, row in self._rows("}") for cell in row]
        value = self.expression()
        self.expect(")")
        return value

    def _rows(self, closer: str) -> Iterator[tuple[int, list[Value]]]:
        while not self.accept(closer):
            if self.accept(";", "newline"):
                continue
            line, row = self.ahead.line, list[Value]()
            while self.ahead.kind not in (";", "newline", closer):
                plain = self.accept("row")
                row.append(np.array([plain.numbers]) if plain else self.expression())
                if self.ahead.kind not in (";", "newline", closer):
                    self.expect(",")
            yield line, row

    def _named(self, name: str) -> Value:
        if name == "end" and self._ends:
            self._ends_read += 1
            return np.array([[float(self._ends[-1])]])
        if name not in self.variables:
            if name in values.CONSTANTS:
                return np.array([[values.CONSTANTS[name]]])
            if name == "struct" and (not self.accept("(") or self.expect(")")):
                return {}
            if name in values.FUNCTIONS and self.ahead.kind == "(":
                return self.counted(values.call(name, self.subscripts(None)))
            raise ScriptError(
                f"'{name}' in {self.target} is neither set above nor a function that edgdash "
                "interprets; write its value, or save the finished case with savecase"
            )
        value, path = self.variables[name], name
        while value is not None and self.accept("."):
            field = self.expect("name").text
            if not isinstance(value, dict) or field not in value:
                raise ScriptError(f"'{name}' has no field '{field}' at this point")
            name, value, path = field, value[field], f"{path}.{field}"
        if value is None and (cause := self.unread.get(path)):
            raise ScriptError(str(cause), cause.line)
        if self.ahead.kind == "(":
            source = values.matrix(value)
            return self.counted(values.part(source, self.subscripts(source)))
        return self.counted(value) if isinstance(value, np.ndarray) else value

    def subscripts(self, source: Matrix | None) -> list[Subscript]:
        """What stands in parentheses after a matrix, or after a function if there is none."""
        self.expect("(")
        found: list[Subscript] = []
        ends_before = self._ends_read
        while not found or self.expect(",", ")").kind == ",":
            if source is not None:
                self._ends.append(source.shape[1 if found else 0])
            found.append(slice(None) if self.accept(":") else self.expression())
            if source is not None:
                self._ends.pop()
        # `end` was taken for the last row before it was known that no column follows.
        used_end = self._ends_read > ends_before
        if source is not None and len(found) == 1 and used_end and source.size != len(source):
            raise ScriptError("'end' needs both a row and a column index here; give both")
        return found
