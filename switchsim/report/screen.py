"""Labelled lines and tables that fit the terminal, and never cut a number short."""

import os
import re
import sys
from collections.abc import Sequence

from rich.cells import cell_len
from rich.text import Text

from switchsim.errors import printable
from switchsim.report.terminal import console

_MARGIN = 13
_NARROW = 56  # below this width, labels give up their own column
_LONGEST_NAME = 24
_PIPE_WIDTH = 100
_GLUE = "\ue000"  # a space that does not break; no name can hold this character


def name(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 9]}...{text[-6:]}"


class Screen:
    """Nothing appears until `show`, so that neither progress nor a late fault breaks into it."""

    def __init__(self) -> None:
        self._lines: list[Text] = []
        self._console = console()
        # A pipe gets whole rows, for the sake of grep.
        self._piped = not (self._console.is_terminal or "COLUMNS" in os.environ)
        if self._piped:
            self._console.width = _PIPE_WIDTH
        self._gap = False
        self._ascii = not (sys.stdout.encoding or "").lower().startswith("utf")

    def _clean(self, text: str) -> str:
        return printable(text.replace("±", "+/-") if self._ascii else text)

    def _print(self, text: Text) -> None:
        if self._gap:
            self._lines.append(Text())
        self._gap = False
        text.rstrip()
        self._lines.append(text)

    def show(self) -> None:
        self._console.print(Text("\n").join(self._lines), soft_wrap=True)

    def gap(self) -> None:
        """One blank line, if anything follows."""
        self._gap = True

    def line(self, label: str, text: str, style: str = "bold") -> None:
        """Wrapped beside its label, and never within an estimate."""
        width = self._console.width
        margin = 2 if width < _NARROW else _MARGIN
        if label and margin != _MARGIN:
            self._print(Text(self._clean(label), style))
            label = ""
        glued = re.sub(r" (±|\+/-) ", rf"{_GLUE}\1{_GLUE}", self._clean(text))
        glued = re.sub(" ([<>]) ", rf" \1{_GLUE}", glued)
        for row in Text(glued).wrap(self._console, max(width - margin, 8)):
            head = label.ljust(margin - 1) + " ", style if label else ""
            self._print(Text.assemble(head, row.plain.replace(_GLUE, " ")))
            label = ""

    def title(self, text: str) -> None:
        self._lines += Text(self._clean(text), "bold").wrap(self._console, self._console.width)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]], keys: int = 1) -> None:
        """Empty columns are left out. Those that do not fit go below, with the first `keys`."""
        columns = [list(map(self._clean, column)) for column in zip(header, *rows, strict=True)]
        widths = [max(map(cell_len, column)) + 2 for column in columns]
        room = float("inf") if self._piped else self._console.width + 2
        blocks = [list(range(keys))]
        for at in range(keys, len(columns)):
            if set(columns[at][1:]) <= {"", "-"}:
                continue
            if len(blocks[-1]) > keys and sum(widths[k] for k in (*blocks[-1], at)) > room:
                blocks.append(list(range(keys)))
            blocks[-1].append(at)
        for block in blocks:
            self.gap()
            for row in range(len(rows) + 1):
                cells = (
                    columns[at][row] + " " * (widths[at] - cell_len(columns[at][row]))
                    for at in block
                )
                self._print(Text("".join(cells), "" if row else "bold"))
        self.gap()
