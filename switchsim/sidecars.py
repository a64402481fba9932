"""The files that stand beside an output while it is written.

.OUT.lock               held by the writer
.OUT.TOKEN@HOST.draft   being written, and worthless once its writer is dead
OUT.TOKEN.saved         whole, and on its way to being OUT
"""

import os
import re
import secrets
import socket
import zlib
from contextlib import suppress
from pathlib import Path

# Together with a draft's token and suffix, these fit in the 255 bytes of a file's name.
_NAME_BYTES = 200
_HOST_BYTES = 32
_TOKEN_BYTES = 6


def this_host() -> str:
    """This machine's name, in a form that can be part of a file's."""
    name = socket.gethostname()
    host = re.sub("[^A-Za-z0-9.-]", "_", name)
    if len(host) <= _HOST_BYTES:
        return host
    checksum = f"{zlib.crc32(os.fsencode(name)):08x}"
    return host[: _HOST_BYTES - len(checksum)] + checksum


class Sidecars:
    """Names and finds the files that belong to one output."""

    def __init__(self, output: Path) -> None:
        self.target = Path(os.path.realpath(output))  # write through a link, not over it
        name = os.fsencode(self.target.name)
        if len(name) > _NAME_BYTES:
            name = b"%x" % zlib.crc32(name)
        self._stem = os.fsdecode(name)
        self.lock = self.target.parent / f".{self._stem}.lock"

    def new_draft(self) -> Path:
        token = secrets.token_hex(_TOKEN_BYTES)
        return self.target.parent / f".{self._stem}.{token}@{this_host()}.draft"

    def new_saved_copy(self) -> Path:
        return self.target.parent / f"{self._stem}.{secrets.token_hex(_TOKEN_BYTES)}.saved"

    def drafts(self) -> dict[Path, str | None]:
        """Each draft with its host, which the first release did not give."""
        found = self._matching(rf"\.{re.escape(self._stem)}\.[0-9a-f]+(?:@(?P<host>.*))?\.draft")
        return {path: match["host"] for path, match in found.items()}

    def saved_copies(self) -> list[Path]:
        """Whole files that could not take the output's name."""
        token = f"[0-9a-f]{{{2 * _TOKEN_BYTES}}}"
        return sorted(self._matching(rf"{re.escape(self._stem)}\.{token}\.saved"))

    def _matching(self, pattern: str) -> dict[Path, re.Match[str]]:
        found = {}
        with suppress(OSError):
            for name in os.listdir(self.target.parent):  # noqa: PTH208, as a folder may be huge
                if match := re.fullmatch(pattern, name):
                    found[self.target.parent / name] = match
        return found
