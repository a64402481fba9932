"""Labelled lines and tables that fit the terminal, and the same as text for Python."""

import io
import os
import re
import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.text import Text

from switchsim.errors import printable
from switchsim.report.numbers import NONE
from switchsim.report.terminal import console

WARNING = "bold yellow"

_MARGIN = 13
_NARROW = 56  # below this width, labels give up their own column
_NARROW_MARGIN = 2
_MIN_TEXT_WIDTH = 8
_COLUMN_GAP = 2
_MAX_NAME_LENGTH = 24
_NAME_ENDING = 6  # the characters of a long name's end that are kept
_PAGE_WIDTH = 100  # where there is no terminal to ask
_NO_BREAK = "\ue000"  # a space at which no line breaks; no name can hold this character


class Printout(str):
    """What a command prints. A notebook or a prompt shows it as it is, with no quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def _page() -> Console:
    """A console that is the same wherever Python runs."""
    return Console(
        file=io.StringIO(),
        width=_PAGE_WIDTH,
        color_system=None,
        force_jupyter=False,
        markup=False,
        emoji=False,
        highlight=False,
    )


def printout(blocks: Iterable[RenderableType]) -> Printout:
    """What printing these one after another would show."""
    page = _page()
    with page.capture() as captured:
        for block in blocks:
            page.print(block)
    return Printout(captured.get().rstrip("\n"))


def name(text: str) -> str:
    """A user's name for something, with its middle cut out if it is long."""
    if len(text) <= _MAX_NAME_LENGTH:
        return text
    ending = f"...{text[-_NAME_ENDING:]}"
    return text[: _MAX_NAME_LENGTH - len(ending)] + ending


class Screen:
    """Nothing appears until `show`, so that neither progress nor a late fault breaks into it.

    Without `terminal`, it is laid out for `printout`, whatever stdout may be.
    """

    def __init__(self, terminal: bool = True) -> None:
        self._lines: list[Text] = []
        self._gap = False
        self._console = console() if terminal else _page()
        self._ascii = terminal and not (sys.stdout.encoding or "").lower().startswith("utf")
        # A pipe gets whole rows, for the sake of grep.
        self._whole_rows = not terminal or not (
            self._console.is_terminal or "COLUMNS" in os.environ
        )
        if self._whole_rows:
            self._console.width = _PAGE_WIDTH

    def _clean(self, text: str) -> str:
        return printable(text.replace("±", "+/-") if self._ascii else text)

    def _add(self, text: Text) -> None:
        if self._gap:
            self._lines.append(Text())
        self._gap = False
        text.rstrip()
        self._lines.append(text)

    def show(self) -> None:
        if self._console.is_terminal:
            self._console.print(Text("\n").join(self._lines), soft_wrap=True)
        else:  # there are no styles to render, which is slow for a long sweep
            self._console.out(self.printout())

    def printout(self) -> Printout:
        return Printout("\n".join(line.plain for line in self._lines))

    def gap(self) -> None:
        """One blank line, if anything follows."""
        self._gap = True

    def line(self, label: str, text: str, style: str = "bold") -> None:
        """Wrapped beside its label, and never within an estimate."""
        width = self._console.width
        margin = _NARROW_MARGIN if width < _NARROW else _MARGIN
        if label and width < _NARROW:
            self._add(Text(self._clean(label), style))
            label = ""
        text = re.sub(r" (±|\+/-) ", rf"{_NO_BREAK}\1{_NO_BREAK}", self._clean(text))
        text = re.sub(" ([<>]) ", rf" \1{_NO_BREAK}", text)
        for row in Text(text).wrap(self._console, max(width - margin, _MIN_TEXT_WIDTH)):
            head = f"{label} ".ljust(margin), style if label else ""
            self._add(Text.assemble(head, row.plain.replace(_NO_BREAK, " ")))
            label = ""

    def command(self, text: str) -> None:
        """Under a line's text, and never broken, so that it can be copied."""
        margin = _NARROW_MARGIN if self._console.width < _NARROW else _MARGIN
        self._add(Text(" " * margin + self._clean(text)))

    def title(self, text: str) -> None:
        self._lines += Text(self._clean(text), "bold").wrap(self._console, self._console.width)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]], keys: int = 1) -> None:
        """Empty columns are left out. Those that do not fit go below, with the first `keys`.

        Rich's tables would instead fold a number or cut it short.
        """
        columns = [list(map(self._clean, column)) for column in zip(header, *rows, strict=True)]
        filled = [column for column in columns[keys:] if set(column[1:]) - {"", NONE}]
        key_columns = list(map(_padded, columns[:keys]))
        blocks = [list(key_columns)]
        for column in map(_padded, filled):
            if len(blocks[-1]) > keys and not self._fits([*blocks[-1], column]):
                blocks.append(list(key_columns))
            blocks[-1].append(column)
        for block in blocks:
            heading, *lines = map("".join, zip(*block, strict=True))
            self.gap()
            self._add(Text(heading, "bold"))
            for line in lines:
                self._add(Text(line))
        self.gap()

    def _fits(self, columns: Sequence[Sequence[str]]) -> bool:
        width = sum(cell_len(column[0]) for column in columns) - _COLUMN_GAP
        return self._whole_rows or width <= self._console.width


def _padded(cells: Sequence[str]) -> list[str]:
    width = max(map(cell_len, cells)) + _COLUMN_GAP
    return [cell + " " * (width - cell_len(cell)) for cell in cells]
