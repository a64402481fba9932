"""TOML as people type it: a cure for each slip, and the line on which a key stands."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import tomli

from switchsim import limits
from switchsim.config.fields import read_float
from switchsim.errors import InputError, printable

GREEK = {"κ": "kappa", "ϰ": "kappa", "γ": "gamma", "α": "alpha", "β": "beta"}
GREEK |= dict.fromkeys("φϕΦ", "phi")

# Characters of a faulty line: shown, shown before the fault, and searched for its cure.
_SHOWN = 100
_SHOWN_BEFORE = 70
_SEARCHED = 200

# Every pattern that sees a whole file takes linear time: an unclosed string ends where it must.
_STRING_OR_COMMENT = re.compile(
    r'""".*?(?:"{3,5}|\Z)|' + r"'''.*?(?:'{3,5}|\Z)|" + r'"[^"\n]*"?|' + r"'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)
_ODD_SPACE = re.compile("[\f\u00a0\u2000-\u200b\u202f\u2060\u3000\ufeff]")
_NUMBER_LIST = r"\[[-+.,_0-9eE\s]*\]"
_DECIMAL_COMMA = re.compile(r"(?<![\w.,])(?<![eE][-+])[0-9]+,[0-9]+(?![0-9._]|,[-+0-9])")
_COMMAS = "write numbers with a decimal point and no commas, as 1234.5"
_CURES = (
    (r"[“”„‘’«»]", 'replace the curly quotes by straight ones (")'),
    (r"^\s*```", "remove the lines of backquotes around the config"),
    (r"[−–—]", "replace the dash by a plain minus sign (-)"),
    (r"=\s*[-+]?\d[\d.]*(,\d+)+|\d,0\d|\d,\d+\s*;", _COMMAS),
    (r"=\s*[-+]?\d+( \d{3}|\")", "write numbers with no separators, as 10000 or 1e4"),
    (r"\d\.\d{3}\.\d", "write numbers with no separators, as 1000000 or 1e6"),
    (r"[=\[,]\s*[-+]?\.\d|\d\.(?!\d)", "put a digit on both sides of the point, as 0.5"),
    (r"[=\[,]\s*[-+]?0\d", "write the number without leading zeros"),
    (r"\d\s*(\^|\*\*)\s*-?\d|\d[⁻⁰¹²³⁴-⁹]", "write powers of ten as 1e5"),
    (r"=\s*[\d.]+\s*[*/%]", "work it out, and write one number"),
    (r"=\s*(?!true|false)(?i:true|false|yes|no)\s*$", "write true or false, in lower case"),
    (r"^\s*[\w.]+\s*:", "write key = value, with an equals sign"),
    (r"^\s*(;|//|%)", "start a comment with #"),
    (r"=\s*$", "give the key a value"),
    (r"=\s*\(", "put a list in square brackets, as [1, 2]"),
    (r"\[.*\d(\s*;\s*|\s+)\d", "put commas between the entries, as [1, 2]"),
    (r"(^|[{,])\s*[\w.]*[^\x00-\x7f][\w.]*\s*=", "put a name that is not ASCII in quotes"),
    (r"^\s*\w+ +\w+\s*=", "write the key without spaces, as burn_in"),
    (r"=[\s\[]*(?!true|false)[^\W\d]", 'put text in quotes, as "text"'),
)


def _masked(text: str) -> str:
    """The text at the same length, with comments blanked and strings filled with quotes."""
    unescaped = text.replace("\\\\", "__").replace('\\"', "__")
    return _STRING_OR_COMMENT.sub(
        lambda match: (" " if match[0][0] == "#" else '"') * len(match[0]), unescaped
    )


def parse_toml(text: str, source: str, numbered: bool = True) -> dict[str, Any]:
    """Parse TOML, turning a syntax error into the line and its likely cure."""
    code = _masked(text)
    # Word processors and web pages put these where a space was meant.
    text = _ODD_SPACE.sub(lambda odd: odd[0] if code[odd.start()] == '"' else " ", text)
    code = _ODD_SPACE.sub(" ", code)

    def fault(position: int, complaint: str, cure: str = "") -> InputError:
        position = min(position, len(code.rstrip()))
        line_start = text.rfind("\n", 0, position) + 1
        start = max(line_start, position - _SHOWN_BEFORE)
        end = f"{text}\n".index("\n", position)
        shown = printable(text[start:end][:_SHOWN].strip())
        number = text.count("\n", 0, position) + 1
        where = f"{source}, line {number}: cannot read `{shown}`" if numbered else source
        cure = cure or _cure(code[start:end][:_SEARCHED], complaint)
        return InputError(f"{where}: {cure}")

    too_deep = InputError(f"{source}: is nested more than {limits.NESTING} deep; flatten it")
    # The parser takes quadratic time over a long dotted key.
    if re.search(rf'(?:\.[ \t]*[-\w"]+[ \t]*){{{limits.NESTING}}}', code):
        raise too_deep
    try:
        document = tomli.loads(text, parse_float=read_float)
    except RecursionError:
        raise too_deep from None
    except tomli.TOMLDecodeError as error:
        cut_short = error.pos >= len(text) and code.count("[") > code.count("]")
        raise fault(error.pos, "Unclosed" if cut_short else error.msg) from None
    except ValueError:
        raise InputError(f"{source}: holds a number too long to read; shorten it") from None
    # [0,5, 1] is valid TOML, but whoever spaces some commas and not others may mean 0.5.
    for numbers in re.finditer(_NUMBER_LIST, code):
        if not (re.search(",[0-9]", numbers[0]) and re.search(r",\s+[-+0-9]", numbers[0])):
            continue
        if tight := _DECIMAL_COMMA.search(numbers[0]):
            cure = f"{tight[0][:40]} could be one number or two; write a decimal point, or a space"
            raise fault(numbers.start() + tight.start(), "", f"{cure} after the comma")
    return document


def _cure(code: str, complaint: str) -> str:
    """The likely remedy, from the masked line and what the parser said of it."""
    if re.search("overwrite|twice|Duplicate|redefine|immutable", complaint):
        return "this key or table is given twice; keep one"
    if re.search("Unescaped|hex value", complaint):
        return "write a path with / in place of \\, or put it in single quotes"
    for letter, name in GREEK.items():
        if re.search(rf"^[\w\s.]*(?<!\w){letter}\s*=", code):
            return f"write {name} in place of {letter}"
    for pattern, cure in _CURES:
        if re.search(pattern, code):
            return cure
    if re.search(r"Unterminated string|Illegal character '\\n'|Expected \"'", complaint):
        return "close the quotes"
    if re.search("Unclosed|inline table", complaint):
        return "a bracket is not closed, or a comma is missing, here or just above"
    return f"this is not valid TOML ({printable(complaint[:80])}); check it and the line above"


def _keys(text: str) -> Iterator[tuple[list[str | int], int]]:
    """The path and position of each table and key in valid TOML. Entries of lists are numbered."""
    code = _masked(text)
    table: list[str | int] = []
    path: list[str | int] | None = None  # of the value being read
    around: list[list[str | int]] = []  # the paths of the open brackets
    repeats: Counter[tuple[str | int, ...]] = Counter()
    start = 0
    for mark in re.finditer(rf"{_NUMBER_LIST}|[][{{}},=\n]", code):
        sign = mark[0]
        typed = text[start : mark.start()]
        start = mark.end()
        if sign == "=":
            path = [*(around[-1] if around else table), *_parts(typed)]
            yield path, start
        elif path is None:
            if sign == "]" and typed.strip():
                table = _heading_path(typed, code.startswith("]", start), repeats)
                yield table, start
        elif sign in ("[", "{"):
            yield path, start
            around.append(path)
            path = [*path, 0] if sign == "[" else path
        elif sign in ("]", "}") and around:
            path = around.pop()
        elif sign == "," and isinstance(path[-1], int):
            path = [*path[:-1], path[-1] + 1]
        elif sign == "\n" and not around:
            path = None


def _heading_path(
    heading: str, is_list_entry: bool, repeats: Counter[tuple[str | int, ...]]
) -> list[str | int]:
    """`repeats` counts the entries so far of each list of tables, and gains this one."""
    path: list[str | int] = []
    for part in _parts(heading):
        if tuple(path) in repeats:  # within the latest entry of a list
            path.append(repeats[tuple(path)] - 1)
        path.append(part)
    if is_list_entry:
        repeats[tuple(path)] += 1
        path.append(repeats[tuple(path)] - 1)
    return path


def _parts(key: str) -> list[str]:
    """Cut at every dot, even in quotes, so that all the spellings of a key give the same."""
    return [_ODD_SPACE.sub(" ", part).strip("\"'`\\ \t") for part in key.split(".")]


def line_of(text: str, key: str) -> int | None:
    """The line that sets a dotted key, or else the closest table or key that holds it."""
    wanted = _parts(key)
    best = (0, 0)  # parts that match, and those that match in spelling too
    position = None
    for path, at in _keys(text):
        pairs = list(zip(map(str, path), wanted, strict=False))
        if all(fold(typed) == fold(part) for typed, part in pairs):
            score = len(pairs), sum(typed == part for typed, part in pairs)
            if score > best:
                best = score
                position = at
    return None if position is None else text.count("\n", 0, position) + 1


def fold(key: str) -> str:
    """What the spellings of one key have in common."""
    return key.strip().casefold().replace("-", "_")
