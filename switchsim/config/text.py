"""Files as people save them: in any of the usual encodings, with any line ends."""

import codecs
import re
import warnings
from contextlib import suppress
from pathlib import Path

from switchsim import limits
from switchsim.errors import InputError

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_HEAD_BYTES = 500  # in which an XML declaration is sought
_UTF16_EVIDENCE_BYTES = 200  # in which a zero byte means UTF-16 with no mark
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


def read_text(path: Path) -> str:
    """The text of an input file, whatever its encoding and line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}); check the path") from None
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{path}: this is a results file; give the config or model instead")
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path}: is over the limit of {limits.FILE_BYTES >> 20} MB for input")
    try:
        text = _decode(data, path)
    except UnicodeError:
        text = "\0"
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError(f"{path}: is not readable text; save it as plain text in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _decode(data: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:_HEAD_BYTES]
    if b"\0" in head[:_UTF16_EVIDENCE_BYTES]:
        return data.decode("utf-16-be" if head.index(b"\0") % 2 == 0 else "utf-16-le")
    if declared := _XML_ENCODING.match(head):
        # Editors change the encoding and leave the declaration.
        with suppress(LookupError, UnicodeError):
            text = data.decode(declared[1].decode())
            if text.lstrip().startswith("<?xml"):
                return text
    with suppress(UnicodeError):
        return data.decode()
    return _decode_by_line(data, path)


def _decode_by_line(data: bytes, path: Path) -> str:
    """A comment pasted into a UTF-8 file must not change how its names read."""
    lines = []
    first_guess = None
    for number, line in enumerate(data.splitlines(keepends=True), 1):
        try:
            lines.append(line.decode())
        except UnicodeError:
            lines.append(line.decode("cp1252", errors="replace"))
            before_comment = re.split(rb"(?<!\S)#", line)[0]
            if first_guess is None and not before_comment.isascii():
                first_guess = number
    if first_guess is not None:  # nothing marks which code page it is
        warnings.warn(
            f"{path}, line {first_guess}: is not UTF-8, so it was read as Windows-1252; "
            "if names look wrong, save the file as UTF-8",
            stacklevel=3,
        )
    return "".join(lines)
