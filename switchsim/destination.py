"""An output file that appears whole or not at all, and has one writer at a time."""

import errno
import fcntl
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from switchsim.errors import InputError, RunError
from switchsim.sidecars import Sidecars, this_host

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ABANDONED_SECONDS = 86_400
# Seconds between tries at a rename. Short, since a signalled run must exit within 2 s.
_RETRY_WAITS = (0.05, 0.15, 0.3)


class NotReplaced(RunError):
    """The new file is whole and kept, but could not take the output's name."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem = problem

    def __str__(self) -> str:
        return ". ".join(self.args)


class Destination:
    """Drafts are written beside the output, and renamed over it when they are whole.

    The lock is an flock, which the system drops when its holder dies. Where the file system has
    none, or each node has its own, drafts with names of their own keep two writers from mixing
    their bytes, and the one that finds the other's file in place gives way.

    On SMB, a rename over a file that is open can remove that file and then fail. So a whole draft
    first becomes a saved copy, which is removed only once there is a later one.
    """

    def __init__(
        self,
        path: Path,
        replace: bool,
        remedy: str = "add --force",
        other: str = "another name",
        recovery: str = "rename the file yourself",
    ) -> None:
        """The last three are advice in messages.

        `remedy` is how to get past an output that exists, and `other` what to choose in its place.
        `recovery` is how to go on from a saved copy.
        """
        self.path = path
        self._replace = replace
        self._remedy = remedy
        self._other = other
        self._recovery = recovery
        self.published = False
        self._sidecars = Sidecars(path)
        self._target = self._sidecars.target
        self.latest = self._target  # or a saved copy, while that cannot take the output's name
        self._lock: int | None = None
        self._drafts: list[Path] = []
        self._saved_copies: list[Path] = []
        self._seen: os.stat_result | None = None  # the output, as we found or left it

    def __enter__(self) -> "Destination":
        try:
            with self._opening():
                locked = self._acquire()
                self._remove_abandoned_drafts(locked)
                self._seen = self._stat()
                self._saved_copies = self._sidecars.saved_copies()
            if not self._replace:
                self._refuse_existing()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _refuse_existing(self) -> None:
        remedy = f"{self._remedy}, or choose {self._other}"
        if self._saved_copies:
            raise InputError(
                f"{self.path}: was written earlier, and is kept as {self._saved_copies[0]}; "
                f"rename that, or {remedy}"
            )
        if self._seen:
            raise InputError(f"{self.path}: exists already; {remedy}")

    def check(self) -> None:
        """Raise if the output could not be written. Leaves no trace, and disturbs no writer."""
        with self._opening():
            tempfile.TemporaryFile(dir=self._target.parent).close()

    @contextmanager
    def _opening(self) -> Iterator[None]:
        """Turn a failure to begin writing into one message."""
        try:
            if self._stat() and not self._target.is_file():
                raise InputError(f"{self.path}: is not a plain file; name a file to write")
            yield
        except OSError as error:
            problem = f"{self.path}: cannot be written ({error.strerror})"
            if error.errno in _FULL:
                raise RunError(f"{problem}; free some space and try again") from None
            raise InputError(
                f"{problem}; choose a folder that exists and that you may write to"
            ) from None

    def _stat(self) -> os.stat_result | None:
        try:
            return self._target.stat()
        except FileNotFoundError:
            return None

    def _remove_abandoned_drafts(self, locked: bool) -> None:
        """A lock proves only that writers on this host are dead; for the rest, age has to do."""
        for path, host in self._sidecars.drafts().items():
            with suppress(OSError):
                is_dead = locked and host == this_host()
                if is_dead or time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()

    def _acquire(self) -> bool:
        """Take the lock. False if the file system has no locks."""
        lock_path = self._sidecars.lock
        while True:
            lock = self._open_lock()
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(lock)
                raise InputError(
                    f"{self.path}: another switchsim is writing it, and holds {lock_path}; "
                    f"wait for that one, or choose {self._other}. "
                    "If none is running on any machine, remove that lock file"
                ) from None
            except OSError:
                self._lock = lock
                return False
            # The last holder may have removed the file between our opening and locking it.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(lock), lock_path.stat()):
                    self._lock = lock
                    return True
            os.close(lock)

    def _open_lock(self) -> int:
        lock_path = self._sidecars.lock
        try:
            return os.open(lock_path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            if not os.path.lexists(lock_path):
                raise
            raise InputError(
                f"{self.path}: its lock file {lock_path} cannot be opened ({error.strerror}); "
                f"remove that if no switchsim is writing the output, or choose {self._other}"
            ) from None

    def __exit__(self, *_: object) -> None:
        _remove(self._drafts)
        if self._lock is None:
            return
        # A writer on another node may hold this same file. Were it removed, the next writer on
        # that node would lock a new one, and take the live drafts there for dead.
        hosts = set(self._sidecars.drafts().values())
        if hosts <= {this_host(), None}:
            _remove([self._sidecars.lock])
        os.close(self._lock)
        self._lock = None

    def draft(self) -> Path:
        """A new name for a file that is removed on exit, unless it was published."""
        self._drafts.append(self._sidecars.new_draft())
        return self._drafts[-1]

    def publish(self, draft: Path) -> None:
        """Make a draft the output. Close any reader of the output first."""
        _sync(draft)
        if self._written_by_another():
            raise InputError(
                f"{self.path}: something else has written it meanwhile, in spite of "
                f"{self._sidecars.lock}; choose {self._other}"
            )
        saved_copy = self._save(draft)
        self.published = True
        self.put_in_place(saved_copy)

    def _written_by_another(self) -> bool:
        now = self._stat()
        if now is None:
            return False
        if self._seen is None:
            return True
        # Either sign alone can mislead: files get touched, and some mounts renumber them.
        return now.st_ino != self._seen.st_ino and now.st_mtime != self._seen.st_mtime

    def _save(self, draft: Path) -> Path:
        """Give a whole draft a name under which no later command takes it for abandoned."""
        saved_copy = self._sidecars.new_saved_copy()
        try:
            _rename(draft, saved_copy)
        except OSError:
            try:
                shutil.copyfile(draft, saved_copy)
                _sync(saved_copy)
            except OSError as error:
                _remove([saved_copy])
                self._drafts.remove(draft)
                raise RunError(
                    f"{self.path}: could not be put in place ({error.strerror}); the new file "
                    f"is whole, so give {draft} that name before you repeat the command"
                ) from error
        else:
            self._drafts.remove(draft)
        return saved_copy

    def put_in_place(self, saved_copy: Path) -> None:
        """Give a saved copy the output's name. It supersedes any others."""
        _remove(path for path in self._saved_copies if path != saved_copy)
        self._saved_copies = [saved_copy]
        try:
            _rename(saved_copy, self._target)
        except OSError as error:
            self.latest = saved_copy
            problem = (
                f"{self.path}: could not be replaced ({error.strerror}), perhaps because a "
                f"program has it open; the new file is kept as {saved_copy}"
            )
            raise NotReplaced(problem, f"Close that program, then {self._recovery}") from error
        self._saved_copies = []
        self.latest = self._target
        self._seen = self._stat()
        _sync_folder(self._target.parent)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failed write into one message."""
        try:
            yield
        except OSError as error:
            # Path.exists raises on a failing disk.
            exists = os.path.exists(self._target)  # noqa: PTH110
            kept = "; the file that was there is intact" if exists else ""
            remedy = "free some space" if error.errno in _FULL else "check the disk"
            raise RunError(
                f"{self.path}: writing failed ({error.strerror or error}){kept}; "
                f"{remedy} and try again"
            ) from error


def _sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _sync_folder(path: Path) -> None:
    with suppress(OSError):  # not every file system can
        folder = os.open(path, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _rename(source: Path, target: Path) -> None:
    """Try a few times, since what holds a file open on a network share is often brief."""
    before = source.stat()
    for wait in _RETRY_WAITS:
        try:
            source.replace(target)
            return
        except OSError:
            time.sleep(wait)
        # NFS reports a failure if the rename was done and only its reply was lost.
        with suppress(OSError):
            if not source.exists() and os.path.samestat(before, target.stat()):
                return
    source.replace(target)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def replacing(path: Path, force: bool) -> Iterator[Path]:
    """Yield a draft to fill, which then becomes `path`. Pipes and devices are written directly."""
    destination = Destination(path, force)
    if os.path.exists(path) and (path.is_fifo() or path.is_char_device()):  # noqa: PTH110
        with destination.writing():
            yield path
        return
    with destination, destination.writing():
        draft = destination.draft()
        yield draft
        destination.publish(draft)
