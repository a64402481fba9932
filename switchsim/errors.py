"""The failures that a user is told about in one message, with no traceback."""

import difflib
import linecache
import re
import traceback
from collections.abc import Iterable, Mapping
from itertools import islice
from types import TracebackType

_MAX_KEY_LENGTH = 250
_MAX_COMPARED_LENGTH = 100  # of a word whose nearest match is sought
_MAX_CHOICES = 20

_OPTION = re.compile(r"(?<!\S)--[a-z]+(?:-[a-z]+)*")
_PYTHON_SPELLINGS = {  # of the options that are not simply a keyword with a value
    "--force": "force=True",
    "--log": "log=True",
    "--no-stationary": "stationary=False",
    "--partial": "partial=True",
    "--per-polymerase": "per_polymerase=True",
    "--point": "point=I or point={KEY: VALUE}",
    "--resume": "resume=True",
    "--seed": "the key run.seed",
    "--set": "load_config(config, {KEY: VALUE})",
    "--time": "times=[T]",
    "--timecourse": "timecourse=True",
}


class SwitchsimError(Exception):
    """Base of every error that switchsim raises on purpose."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows: the caller's own lines and the message, without our frames."""
        lines = [*_callers_lines(self.__traceback__), f"{type(self).__name__}: {self}"]
        spellings = [
            f"{option} is {_in_python(option)}"
            for option in dict.fromkeys(_OPTION.findall(str(self)))
        ]
        if spellings:
            lines.append(f"In Python, {', and '.join(spellings)}")
        return lines


class InputError(SwitchsimError):
    """A config, argument or file that cannot be used. The command exits with 2."""


class RunError(SwitchsimError):
    """Valid input, but the work failed: a full disk, say. The command exits with 1."""


class Interrupted(SwitchsimError):
    """A signal stopped the run after a checkpoint. The command exits with 128 + signal."""

    def __init__(self, message: str, signal: int) -> None:
        super().__init__(message)
        self.signal = signal

    def __reduce__(self) -> tuple[object, ...]:  # so that it can leave a process pool
        return type(self), (str(self), self.signal)


class BadKey(InputError):
    """A fault in one config key, raised by code that does not know which file holds it."""

    def __init__(self, key: str, problem: str, value: object = None) -> None:
        shown = printable(key[:_MAX_KEY_LENGTH])
        if value is not None:
            shown += f" = {quote(value)}"
        super().__init__(f"{shown}: {problem}")
        self.key = key
        self.problem = problem
        self.value = value

    def __reduce__(self) -> tuple[object, ...]:  # so that it can leave a process pool
        return type(self), (self.key, self.problem, self.value)


def _callers_lines(trace: TracebackType | None) -> list[str]:
    lines = []
    for frame, number in traceback.walk_tb(trace):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package == "switchsim":
            break
        if package != "IPython":
            source = linecache.getline(frame.f_code.co_filename, number).strip()
            lines.append(f"line {number} of {frame.f_code.co_name}: {source}")
    return lines


def _in_python(option: str) -> str:
    """Messages are shared with the commands, and so name their options."""
    keyword = option.removeprefix("--").replace("-", "_")
    return _PYTHON_SPELLINGS.get(option, f"{keyword}=...")


def quote(value: object, limit: int = 60) -> str:
    """A value much as it is written in TOML, on one printable line of bounded length."""
    most_items = limit // len("1, ")
    if isinstance(value, bool):
        text = str(value).lower()
    elif isinstance(value, str):
        text = f'"{printable(value[: limit + 1])}"'
    elif isinstance(value, list | tuple):
        text = f"[{', '.join(quote(item, limit) for item in value[:most_items])}]"
    elif isinstance(value, Mapping):
        entries = (f"{key} = {quote(item, limit)}" for key, item in value.items())
        text = printable(f"{{ {', '.join(islice(entries, most_items))[:limit]} }}")
    elif isinstance(value, int) and value.bit_length() > 256:
        text = "a number of over 75 digits"
    else:
        text = printable(str(value))
    return text if len(text) <= limit else text[: limit - 3] + "..."


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would otherwise obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: its nearest match, or else the choices."""
    choices = {choice.casefold(): choice for choice in known}
    if close := difflib.get_close_matches(word[:_MAX_COMPARED_LENGTH].casefold(), choices, n=1):
        return f"did you mean {choices[close[0]]}?"
    names = list(choices.values())
    if not names:
        return "there are none to choose from"
    if len(names) > _MAX_CHOICES:
        names = [*names[:_MAX_CHOICES], "..."]
    return f"choose from {', '.join(names)}"
