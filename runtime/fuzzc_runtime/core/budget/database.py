"""A ledger's SQLite file: making it atomically, recognising it, and transactions on it.

The file is opened and closed only inside `alone_in_process`; `locking` says why.
"""

import os
import sqlite3
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from fuzzc_runtime.core.budget.locking import BusyError, alone_in_process, descriptor_lock
from fuzzc_runtime.errors import BudgetError

APPLICATION_ID = int.from_bytes(b"Fuzz")
FORMAT_VERSION = 2
LOCK_WAIT_SECONDS = 60
_PAUSE_SECONDS = 0.01

# sqlite3 fails to decode its own message when that quotes a damaged schema.
_SQLITE_ERRORS = (sqlite3.Error, UnicodeDecodeError)


class DamageError(Exception):
    """A ledger's contents are wrong. `transaction` turns this into a BudgetError."""


@contextmanager
def creation(path: Path, version: int = 1) -> Iterator[sqlite3.Connection]:
    """A new database, which appears at `path` whole or not at all."""
    try:
        with tempfile.TemporaryDirectory(prefix=".ledger-", dir=path.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch()  # SQLite would withhold the group's write permission, whatever the umask.
            with alone_in_process(LOCK_WAIT_SECONDS), _begin(draft, write=True) as connection:
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {version}")
                yield connection
            _publish(draft, path)
        _sync_folder(path.parent)
    except FileExistsError:
        raise BudgetError(
            f"{path} already exists, and replacing a ledger would forget what it spent. "
            "Use it as it is, or choose another name."
        ) from None
    except BusyError as error:
        raise _refusal(path, error) from None
    except (OSError, sqlite3.Error) as error:
        raise BudgetError(
            f"cannot create the ledger {path}: {_reason(error)}. "
            "Choose a folder that exists and that you can write to."
        ) from None


@contextmanager
def transaction(path: Path, *, write: bool) -> Iterator[sqlite3.Connection]:
    """A transaction on an existing ledger, on the disk by the time the block has ended."""
    try:
        with ExitStack() as held:
            yield _await_turn(held, path, write=write)
    except (BusyError, DamageError, OSError, *_SQLITE_ERRORS) as error:
        raise _refusal(path, error) from None


def _await_turn(held: ExitStack, path: Path, *, write: bool) -> sqlite3.Connection:
    """Nothing is held between attempts, so a locked ledger delays no other, and no fork."""
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            with ExitStack() as attempt:
                attempt.enter_context(alone_in_process(deadline - time.monotonic()))
                status = path.stat()
                _screen(path, status)
                attempt.enter_context(descriptor_lock(path, write=write))
                if status.st_nlink > 1:
                    _refuse_rollback(path)
                connection = attempt.enter_context(_begin(path, write=write))
                _identify(connection, path)
                held.push(attempt.pop_all())
                return connection
        except (BusyError, sqlite3.Error) as error:
            if not _is_busy(error) or time.monotonic() > deadline:
                raise
        time.sleep(_PAUSE_SECONDS)


@contextmanager
def _begin(path: Path, *, write: bool) -> Iterator[sqlite3.Connection]:
    """Readers too open for writing, since they may have to roll back after a killed writer."""
    with closing(_connect(path, "mode=rw")) as connection:
        # Removing the journal is what commits, and only EXTRA syncs that.
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA fullfsync = ON")
        # A writer takes every lock at once, so that its commit has nobody to wait for.
        connection.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
        yield connection
        connection.execute("COMMIT")


def _connect(path: Path, options: str) -> sqlite3.Connection:
    uri = f"{_uri(path)}?{options}"
    return sqlite3.connect(uri, uri=True, timeout=_PAUSE_SECONDS, isolation_level=None)


def _uri(path: PurePath) -> str:
    """With its separators escaped too, or SQLite would refuse the server in a UNC path."""
    return "file:" + quote(os.fsencode(path), safe="")


def _screen(path: Path, status: os.stat_result) -> None:
    """Turn away what is not ours before SQLite locks it, or replays another program's journal."""
    if not stat.S_ISREG(status.st_mode):
        raise _foreign(path)
    if status.st_size == 0:
        raise DamageError("the file is empty")
    # Without a lock a commit in progress can look like damage, so errors wait for the locked read.
    with suppress(*_SQLITE_ERRORS), closing(_connect(path, "mode=ro&immutable=1")) as connection:
        _identify(connection, path)


def _refuse_rollback(path: Path) -> None:
    """A journal is found by one name only, so its replay would undo later charges under another."""
    try:
        with closing(_connect(path, "mode=ro")) as connection:
            _identify(connection, path)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) != sqlite3.SQLITE_READONLY_ROLLBACK:
            raise
        raise BudgetError(
            f"a charge to the ledger {path} was interrupted, and undoing it would forget any made "
            f"since through the file's other hard links. Move {path}-journal aside. Only if the "
            "ledger is then damaged, put the journal back and remove the other links."
        ) from None


def _identify(connection: sqlite3.Connection, path: Path) -> None:
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID:
        raise _foreign(path)
    if version > FORMAT_VERSION:
        raise BudgetError(
            f"the ledger {path} has format version {version}, newer than the version "
            f"{FORMAT_VERSION} that this fuzzc reads. Upgrade fuzzc to use it."
        )
    if version < 1:
        raise DamageError("it has no format version")


def _publish(draft: Path, path: Path) -> None:
    """A hard link, unlike a rename, fails if the name is taken."""
    try:
        os.link(draft, path)
    except OSError:
        # Some file systems have no links. Claim the name, which fails too if it is taken.
        path.touch(exist_ok=False)
        draft.replace(path)


def _sync_folder(folder: Path) -> None:
    """Make a new name durable, on the systems that let a folder be synced."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _foreign(path: Path) -> BudgetError:
    return BudgetError(
        f"{path} is not a fuzzc ledger, or is damaged beyond recognition. "
        "Name a file made by `fuzzc ledger create`."
    )


def _refusal(path: Path, error: Exception) -> BudgetError:
    if isinstance(error, FileNotFoundError):
        return BudgetError(f"the ledger {path} does not exist. Make it with `fuzzc ledger create`.")
    code = _code(error)
    if code == sqlite3.SQLITE_NOTADB:
        return _foreign(path)
    if _is_busy(error):
        return BudgetError(
            f"the ledger {path} stayed locked for {LOCK_WAIT_SECONDS} seconds. "
            "Close the program that holds it, and try again."
        )
    if isinstance(error, OSError) or code in (
        sqlite3.SQLITE_CANTOPEN,
        sqlite3.SQLITE_FULL,
        sqlite3.SQLITE_IOERR,
        sqlite3.SQLITE_PERM,
        sqlite3.SQLITE_READONLY,
    ):
        return BudgetError(
            f"cannot use the ledger {path}: {_reason(error)}. "
            "Check that you can write to it and to its folder, and that the disk has room."
        )
    return BudgetError(
        f"the ledger {path} is damaged: {error}. "
        "Restore a copy that holds every release made so far."
    )


def _is_busy(error: Exception) -> bool:
    return isinstance(error, BusyError) or _code(error) == sqlite3.SQLITE_BUSY


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF  # The higher bits only refine the code.


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
