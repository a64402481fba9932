"""Dotted keys, in which a name that holds a dot goes in quotes: network.species."PU.1"."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import tomli

# The two kinds of quotes of TOML, and the backticks of expressions.
_BACKTICKED = r"`(?:[^`]|``)+`"
NAME_IN_TEXT = re.compile(rf"[^\W\d]\w*|{_BACKTICKED}")
_QUOTED = rf""""(?:[^"\\]|\\.)*"|'[^']*'|{_BACKTICKED}"""
_ALL_QUOTED = re.compile(_QUOTED)
_PART = re.compile(rf"\s*({_QUOTED})\s*(?=\.|\Z)|[^.]*")
_PART_OF_SETTING = rf"(?:\s*(?:{_QUOTED})\s*(?=[.=])|[^.=]*)"
_KEY_OF_SETTING = re.compile(rf"{_PART_OF_SETTING}(?:\.{_PART_OF_SETTING})*")


def unquote(text: str) -> str:
    """The name that quotes or backticks enclose. Other text is a name as it stands."""
    if not _ALL_QUOTED.fullmatch(text):
        return text
    if text.startswith("`"):
        return text[1:-1].replace("``", "`")
    try:
        return str(tomli.loads(f"name = {text}")["name"])
    except tomli.TOMLDecodeError:  # a backslash that escapes nothing
        return text[1:-1]


def names_in_text(text: str) -> list[str]:
    """The words and backticked names of a formula or equation that has not been parsed yet."""
    return [unquote(token) for token in NAME_IN_TEXT.findall(normal(text))]


def split_key(key: str) -> list[str]:
    """The parts of a key, without their quotes."""
    return list(_split(key))


@lru_cache(maxsize=4096)
def _split(key: str) -> tuple[str, ...]:
    parts = []
    position = 0
    while position <= len(key):
        part = _PART.match(key, position)
        assert part
        parts.append(normal(unquote(part[0].strip())))
        position = part.end() + 1
    return tuple(parts)


def join_key(*parts: str) -> str:
    """The inverse of `split_key`. It quotes only what it must, since keys name CSV columns."""
    return ".".join(map(_quoted_if_needed, parts))


def _quoted_if_needed(part: str) -> str:
    if "." in part or unquote(part) != part:
        return json.dumps(part, ensure_ascii=False)
    return part


def normal(name: str) -> str:
    """The one spelling of a name, however its accents were typed."""
    return unicodedata.normalize("NFC", name.strip())


def split_setting(setting: str) -> tuple[str, str]:
    """KEY=VALUE, cut at the first = that is not in a quoted part of the key."""
    key = _KEY_OF_SETTING.match(setting)
    assert key
    return key[0].strip(), setting[key.end() + 1 :].strip()


def matching_keys(typed: str, keys: Iterable[str]) -> list[str]:
    """The keys that end with what was typed, quoted or not. Case counts only to break a tie."""
    ends = {key: _ends(key) for key in keys}
    if typed in ends:
        return [typed]
    wanted = ".".join(split_key(typed))
    if exact := [key for key in ends if wanted in ends[key]]:
        return exact
    return [key for key in ends if wanted.casefold() in map(str.casefold, ends[key])]


def _ends(key: str) -> list[str]:
    parts = split_key(key)
    return [".".join(parts[first:]) for first in range(len(parts))]


def short_keys(keys: Iterable[str]) -> dict[str, str]:
    """Each key without its tables or quotes, unless that would make two alike."""
    ends = {key: split_key(key)[-1] for key in keys}
    uses = Counter(ends.values())
    return {key: end if uses[end] == 1 else key for key, end in ends.items()}
