"""MATLAB's `if` and `for`. Every turn of a loop counts against the file's limit on work."""

from abc import ABC, abstractmethod

from edgdash.formats.matpower import matlab_values as values
from edgdash.formats.matpower.matlab_expressions import ExpressionReader
from edgdash.formats.matpower.matlab_tokens import (
    MAX_NESTING,
    FatalScriptError,
    ScriptError,
    Token,
)

_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfor", "endwhile", "endfunction")
_BRANCHES = ("else", "elseif")
_JUMPS = ("return", "break", "continue")


class BlockReader(ExpressionReader, ABC):
    @abstractmethod
    def statement(self) -> None:
        """Apply one statement that is no block."""

    def next_word(self) -> str:
        """Go to the start of the next statement."""
        while self.accept(";", ",", "newline"):
            pass
        return self.ahead.text

    def run_file(self) -> None:
        """Functions below the first are never run, since nothing that is read can call them."""
        word = self._run_block(depth=0)
        if word in _ENDS:
            self.take()
            word = self.next_word()
        if word not in ("return", "function"):
            self.expect("eof")

    def _run_block(self, depth: int) -> str:
        """Returns the word that stopped it, which is empty at the end of the tokens."""
        if depth > MAX_NESTING:
            raise FatalScriptError("blocks are nested too deeply; simplify them")
        while (word := self.next_word()) not in ("", "function", *_ENDS, *_BRANCHES, *_JUMPS):
            if word == "if":
                jump = self._run_if(depth + 1)
            elif word in ("for", "parfor"):
                jump = self._run_for(depth + 1)
            else:
                self.statement()
                continue
            if jump:
                return jump
        return word

    def _run_if(self, depth: int) -> str:
        """Returns the jump that left the block, if any."""
        opener = self.take()
        word = opener.text
        while word in ("if", "elseif") and not self._holds():
            word = self._up_to(opener, *_BRANCHES, *_ENDS)[-1].text
        if word in _ENDS:
            return ""
        if (word := self._run_block(depth)) in _JUMPS:
            return word
        self._up_to(opener, *_ENDS)
        return ""

    def _holds(self) -> bool:
        self.target = "the condition"
        condition = values.matrix(self.expression())
        return bool(condition.size and condition.all())

    def _run_for(self, depth: int) -> str:
        opener, bracket = self.take(), self.accept("(")
        name = self.expect("name").text
        self.expect("=")
        self.target = "the loop's range"
        turns = values.matrix(self.expression())
        if bracket:
            self.expect(")")
        *body, _ = self._up_to(opener, *_ENDS)
        for column in turns.T:
            self.variables[name] = column[:, None]
            with self.replaying(body):
                word = self._run_block(depth)
                if word not in ("", *_JUMPS):
                    raise self.unexpected()
            if word in ("return", "break"):
                return "return" if word == "return" else ""
        return ""

    def _up_to(self, opener: Token, *words: str) -> list[Token]:
        """The tokens up to and including the first of these words that belongs to this block."""
        passed, blocks = [], 0
        while (token := self.take()).kind != "eof":
            passed.append(token)
            if token.kind == "name" and not self.open_brackets:
                if not blocks and token.text in words:
                    return passed
                blocks += (token.text in _BLOCKS) - (token.text in _ENDS)
        raise ScriptError(f"this '{opener.text}' has no 'end'", opener.line)
