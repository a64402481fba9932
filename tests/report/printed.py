"""What `analyze` prints, without starting a process."""

import contextlib
import io
import os
from unittest import mock

from switchsim.cli import analyze


def screen(path, columns=100, **options):
    text = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with mock.patch.dict(os.environ, COLUMNS=str(columns)), contextlib.redirect_stdout(text):
        analyze.command(path, quiet=True, **options)
    text.seek(0)
    return text.read()
