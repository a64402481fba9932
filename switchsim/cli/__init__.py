"""The command line: a module for each command, each a few lines over the public functions.

Commands import what they need when they run, which keeps `--help` quick.
"""

import atexit
import functools
import gc
import os
import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from switchsim._version import __version__
from switchsim.errors import InputError, Interrupted, SwitchsimError
from switchsim.report.terminal import say

COMMANDS = (
    "init",
    "run",
    "analyze",
    "plot",
    "export",
    "merge",
    "theory",
    "exact",
    "rare",
    "convert",
)

# Exit statuses.
_FAILED = 1
_BAD_INPUT = 2
_KILLED_BY = 128  # plus the number of the signal, as shells have it

app = typer.Typer(
    name="switchsim",
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"switchsim {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate, exactly, how stem cells choose a fate. Start with: switchsim init"""


for _name in COMMANDS:
    _command = import_module(f"switchsim.cli.{_name}").command
    app.command(_name, short_help=_command.__doc__)(_command)  # wrapped, not cut short


def main() -> None:
    """Run a command, and turn each kind of failure into one line and an exit status."""
    _prepare_process(sys.argv[1] if len(sys.argv) > 1 else "")
    try:
        try:
            app(prog_name="switchsim")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except Interrupted as stop:
        say(str(stop))
        sys.exit(_KILLED_BY + stop.signal)
    except SwitchsimError as error:
        say(f"error: {error}")
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _FAILED)
    except MemoryError:
        say("error: out of memory; ask for more, or use fewer workers, trajectories or bins")
        sys.exit(_FAILED)
    except ImportError as error:
        say(f"error: a library cannot be loaded ({error}); reinstall, or raise any cap on memory")
        sys.exit(_FAILED)
    except BrokenPipeError:
        os._exit(_KILLED_BY + signal.SIGPIPE)
    except OSError as error:
        say(f"error: {error.filename or 'output'}: {error.strerror or error}")
        os._exit(_FAILED)  # a normal exit would try the broken output again


def _prepare_process(command: str) -> None:
    # These have workers of their own, or only small matrices. BLAS would start a thread for each
    # core, reserve memory for it, and keep it spinning between calls.
    if command in ("run", "rare", "merge", "analyze", "plot", "export"):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or exiting would search all libraries for garbage, for 0.2 s
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # As other filters do, end quietly when the reader of our results has gone. A run must not.
    if command not in ("run", "rare"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGPIPE})  # a parent may have blocked it
    say_once = functools.cache(say)
    warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
