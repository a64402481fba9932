"""Files of edges or rules: RACIPE's .topo, BoolNet's .bnet, SIF, CSV and TSV, however saved.

The content decides the format. The name's ending only settles what the content leaves open.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from switchsim.config.dotted import normal, unquote
from switchsim.errors import quote
from switchsim.expressions.tree import Expression, ExpressionError
from switchsim.model.genes.edges import RACIPE_REPRESSES, Edge, ambiguity, sign_of, words_of
from switchsim.model.genes.rules import parse_rule

_MAX_TITLE_LINES = 5  # above the column headings
_COMMENT = re.compile(r"^\s*\"?(?:#|//|%|```).*|\s#.*|^\"?sep=.\"?$")
_SEPARATORS = "\t,;"
_SPACED_CELL = re.compile(r'"[^"]*"|\S+')

_SOURCE = re.compile(r"(source|src|from|regulator|tf|transcriptionfactor)(gene|node|name|symbol)*")
_TARGET = re.compile(r"(target|tgt|to|regulated)(gene|node|name|symbol)*")
# The likeliest first, for a file that has several of them.
_SIGN_HEADINGS = (
    *("sign", "effect", "mor", "mode", "modeofregulation", "regulation", "interactiontype"),
    *("edgetype", "type", "interaction", "relation", "relationship", "weight", "score", "value"),
)
_WEIGHT_HEADINGS = ("weight", "score")
_RULE_HEADINGS = re.compile(r"\W*targets?\W+(factors?|functions?|rules?)\b.*", re.IGNORECASE)
_RULE_LINE = re.compile(r"(`[^`]+`|\"[^\"]+\"|[^\s,;=*:]+)\s*(?:\*?\s*=|[,;:\s])(.*)")
_CERTAIN = re.compile(r"[,;\t]\s*1(\.0*)?$")  # BoolNet's column of probabilities
_SIGNS = "write activates or represses, + or -, or 1 or -1"
_MATRIX_ENTRY = re.compile(r"[-+−]?[01](\.0*)?")
_MATRIX = (
    "begins an adjacency matrix, which does not say whether its rows or its columns are the "
    "regulators; write a line for each entry that is not 0, with source, target and sign, as A,B,-1"
)


class BadLine(ValueError):
    """What is wrong with a file, worded to follow its name."""

    def __init__(self, number: int, problem: str) -> None:
        super().__init__(f"line {number}: {problem}")


@dataclass
class Contents:
    """What a file holds, each thing with the number of its line."""

    genes: dict[str, int] = field(default_factory=dict)  # in order; not those only within rules
    edges: list[tuple[Edge, int]] = field(default_factory=list)
    rules: dict[str, tuple[Expression, int]] = field(default_factory=dict)
    skipped: list[int] = field(default_factory=list)  # taken for a title, but not for certain


class _Line(NamedTuple):
    number: int
    text: str


class _Row(NamedTuple):
    number: int
    cells: list[str]


class _Columns(NamedTuple):
    source: int
    target: int
    sign: int
    sign_heading: str = ""


_TOPO = _Columns(source=0, target=1, sign=2)
_SIF = _Columns(source=0, target=2, sign=1)


def read_file(text: str, ending: str) -> Contents:
    """Raises `BadLine`."""
    lines = list(_lines(text))
    for at, line in enumerate(lines[: _MAX_TITLE_LINES + 1]):
        if _RULE_HEADINGS.fullmatch(line.text):
            return _rules(lines[at + 1 :])
    rows = [_Row(line.number, _cells(line)) for line in lines]
    if _has_matrix_headings(rows) or _is_bare_matrix(rows):
        raise BadLine(rows[0].number, _MATRIX)
    has_logic = any(re.search(r"&|!|\b(and|or|not)\b", line.text, re.I) for line in lines)
    is_table = any(_is_table_row(row.cells) for row in rows)
    if ending == ".bnet" or (has_logic and not is_table):
        return _rules(lines)
    return _edges(rows, ending)


def _has_matrix_headings(rows: Sequence[_Row]) -> bool:
    """Whether the first row names the genes that begin the others, perhaps after a corner cell."""
    genes = [row.cells[0] for row in rows[1:] if row.cells]
    if len(genes) < 2 or all(gene.isdigit() for gene in genes):
        return False
    headings = rows[0].cells
    return sorted(genes) in (sorted(headings), sorted(headings[1:]))


def _is_bare_matrix(rows: Sequence[_Row]) -> bool:
    """A square of 0, 1 and -1, unless it can be three edges between genes numbered 0 and 1."""
    if len(rows) < 2 or any(len(row.cells) != len(rows) for row in rows):
        return False
    if not all(_MATRIX_ENTRY.fullmatch(cell) for row in rows for cell in row.cells):
        return False
    return len(rows) != 3 or not all(
        source.isdigit() and target.isdigit() and sign_of(sign)
        for _, (source, target, sign) in rows
    )


def _lines(text: str) -> Iterator[_Line]:
    """Without comments and empty rows."""
    for number, line in enumerate(text.split("\n"), 1):
        kept = _COMMENT.sub("", re.sub("[\ufeff\u200b]", "", line))
        kept = re.sub("[“”„]", '"', kept)
        if re.search(r'[^\s,;"]', kept):
            yield _Line(number, kept)


def _rules(lines: Sequence[_Line]) -> Contents:
    contents = Contents()
    for number, text in lines:
        trimmed = text.strip().strip(",;\t ")
        if re.fullmatch('"[^"]*"', trimmed):  # a spreadsheet took the line for one cell
            trimmed = trimmed[1:-1]
        parts = _RULE_LINE.fullmatch(trimmed)
        if parts is None:
            raise BadLine(number, f"{quote(trimmed)} is not a rule; write it as Klf1, A & !B")
        gene = normal(unquote(parts[1]))
        if gene in contents.rules:
            first = contents.genes[gene]
            raise BadLine(number, f"{quote(gene)} has a rule on line {first} already; keep one")
        written = _CERTAIN.sub("", parts[2].strip()).strip().strip('"')
        try:
            contents.rules[gene] = parse_rule(written), number
        except ExpressionError as error:
            raise BadLine(number, f"the rule {quote(written)} {error}") from None
        contents.genes[gene] = number
    return contents


def _cells(line: _Line) -> list[str]:
    """Each line is cut on its own, since a file may have tabs in one and spaces in the next."""
    tried = []
    for cells in map(_tidied, _ways_to_cut(line)):
        if _is_table_row(cells) and "," not in cells:
            return cells
        tried.append(cells)
    return next((cells for cells in tried if len(cells) > 1), tried[0])


def _ways_to_cut(line: _Line) -> Iterator[list[str]]:
    for separator in _SEPARATORS:
        try:
            yield next(csv.reader([line.text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise BadLine(line.number, "is too long for a row of a table; shorten it") from None
    yield _SPACED_CELL.findall(line.text)
    yield words_of(line.text)


def _tidied(cells: Sequence[str]) -> list[str]:
    tidy = [normal(unquote(cell.strip())) for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def _is_table_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    has_sign = any(sign_of(cell) or ambiguity(cell) for cell in filled[1:])
    return len(filled) >= 3 and (has_sign or _headed_columns(cells) is not None)


def _headed_columns(cells: Sequence[str]) -> _Columns | None:
    """The columns that a row names, if it is a row of headings."""
    words = [re.sub(r"[\W_]", "", cell).casefold() for cell in cells]
    sources = [at for at, word in enumerate(words) if _SOURCE.fullmatch(word)]
    targets = [at for at, word in enumerate(words) if _TARGET.fullmatch(word)]
    headings = [heading for heading in _SIGN_HEADINGS if heading in words]
    if not (sources and targets):
        return None
    if headings:
        return _Columns(sources[0], targets[0], words.index(headings[0]), headings[0])
    others = [at for at, word in enumerate(words) if word and at not in (*sources, *targets)]
    return _Columns(sources[0], targets[0], others[0]) if others else None


def _edges(rows: Sequence[_Row], ending: str) -> Contents:
    contents = Contents()
    for at, row in enumerate(rows[: _MAX_TITLE_LINES + 1]):
        if any(map(sign_of, row.cells)) and _is_table_row(row.cells):
            break
        if columns := _headed_columns(row.cells):
            body = [_under_headings(one, row.cells, columns) for one in rows[at + 1 :]]
            # Files that were joined end to end repeat their headings.
            body = [one for one in body if one.cells != row.cells]
            is_sif = len(row.cells) == 3 and columns._replace(sign_heading="") == _SIF
            _add_edges(contents, body, _SIF if is_sif else columns, ending)
            return contents
    rows = [_Row(number, [cell for cell in cells if cell]) for number, cells in rows]
    columns = _likelier_columns(rows, ending)
    while len(rows) > 1 and len(contents.skipped) < _MAX_TITLE_LINES and _is_title(rows, columns):
        contents.skipped.append(rows[0].number)
        rows = rows[1:]
    _add_edges(contents, rows, columns, ending)
    return contents


def _under_headings(row: _Row, headings: Sequence[str], columns: _Columns) -> _Row:
    """The row, lined up with the headings if its sign is not under theirs already."""

    def has_sign(cells: Sequence[str]) -> bool:
        return len(cells) > columns.sign and sign_of(cells[columns.sign]) is not None

    if has_sign(row.cells):
        return row
    filled = [cell for cell in row.cells if cell]  # several tabs may be typed to align a column
    named = [at for at, heading in enumerate(headings) if heading]
    if len(filled) == len(named) + 1 and filled[0].isdigit():
        filled = filled[1:]  # R numbers the rows, and gives that column no heading
    cell_at = dict(zip(named, filled, strict=False))
    cells = [cell_at.get(at, "") for at in range(len(headings))]
    return _Row(row.number, cells) if len(filled) == len(named) and has_sign(cells) else row


def _likelier_columns(rows: Sequence[_Row], ending: str) -> _Columns:
    """Whether the sign comes after the two genes, or between them."""

    def count_signs(column: int) -> tuple[int, int]:
        """All of them; and then those that are no numbers, since genes may be numbered."""
        cells = [row.cells[column] for row in rows if len(row.cells) > column]
        # Activator and Repressor are as likely to be genes.
        found = [x for x in cells if (sign_of(x) or ambiguity(x)) and not x.endswith("or")]
        return len(found), sum(not x.isdigit() for x in found)

    between = count_signs(_SIF.sign)
    after = count_signs(_TOPO.sign)
    if between == after:
        return _SIF if ending == ".sif" else _TOPO
    return _SIF if between > after else _TOPO


def _is_title(rows: Sequence[_Row], columns: _Columns) -> bool:
    """Whether the first row has neither a sign nor any gene of the others."""
    cells = rows[0].cells
    if len(cells) == 1 and columns is _SIF:
        return False
    if len(cells) >= 3 and sign_of(cells[columns.sign]):
        return False
    later = {cell for row in rows[1:] for cell in row.cells}
    is_unsigned_edge = len(cells) >= 3 and ambiguity(cells[columns.sign])
    is_heading = any(cell.casefold() in _SIGN_HEADINGS for cell in cells)
    return later.isdisjoint(cells) and (is_heading or not is_unsigned_edge)


def _add_edges(contents: Contents, rows: Sequence[_Row], columns: _Columns, ending: str) -> None:
    for number, cells in rows:
        if columns is _SIF and len(cells) == 1:  # a gene with no edges
            contents.genes.setdefault(cells[0], number)
            continue
        for what in "source", "target", "sign":
            at = getattr(columns, what)
            if at >= len(cells) or not cells[at]:
                row = quote(" ".join(cells).strip())
                raise BadLine(number, f"{row} has no {what}; give a source, a target and a sign")
        word = cells[columns.sign]
        sign = sign_of(word)
        if sign is None:
            raise BadLine(number, f"{quote(word)} {ambiguity(word) or 'is not a sign'}; {_SIGNS}")
        targets = cells[columns.target :] if columns is _SIF else [cells[columns.target]]
        if len(targets) > 1 and ending != ".sif":
            problem = f"{quote(targets[1])} could be another target or a note"
            raise BadLine(number, f"{problem}; give each column a heading, or name the file .sif")
        source = cells[columns.source]
        contents.genes.setdefault(source, number)
        for target in targets:
            contents.genes.setdefault(target, number)
            contents.edges.append((Edge(source, target, sign), number))
    _check_meaning_of_2([row for row in rows if len(row.cells) > 1], columns)


def _check_meaning_of_2(rows: Sequence[_Row], columns: _Columns) -> None:
    """In RACIPE's files 2 represses. Among weights, or beside -1, it may activate strongly."""
    written = [(row.number, row.cells[columns.sign]) for row in rows]
    twos = [number for number, word in written if RACIPE_REPRESSES.fullmatch(word)]
    negative = [number for number, word in written if re.match("[-−–]1", word)]
    if twos and negative:
        doubt = f"line {negative[0]} has -1 for that"
    elif twos and columns.sign_heading in _WEIGHT_HEADINGS:
        doubt = f"this column is headed {columns.sign_heading}"
    else:
        return
    problem = f"2 represses in RACIPE's files, but {doubt}, so it could be a strong activation"
    raise BadLine(twos[0], f"{problem}; {_SIGNS}")
