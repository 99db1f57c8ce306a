"""Writing an output file whole, or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def write_whole(name: str, content: bytes) -> None:
    write_whole_with(name, lambda file: file.write(content))


def write_whole_with(name: str, write: Callable[[BinaryIO], object]) -> None:
    with errors_named(name):
        if _is_stream(name):
            with open(name, "wb") as stream:
                write(stream)
            return
        with _draft(name, write) as (draft, path):
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path)


@contextmanager
def errors_named(name: str) -> Iterator[None]:
    """An `OSError` is about the file that the user named, and not about a draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), name) from None


def check_writable(name: str) -> None:
    """Raise the `OSError` that writing would meet now, and change nothing."""
    if os.path.isdir(name):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), name)
    if os.path.exists(name) and not os.access(name, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), name)
    if not os.path.isdir(folder := os.path.dirname(name) or "."):
        raise OSError(errno.ENOENT, f"there is no folder {folder}; make it first", name)
    if not _is_stream(name):
        with errors_named(name), _draft(name, lambda file: file.write(b"\n")):
            pass


def _is_stream(name: str) -> bool:
    """A pipe or a device cannot be replaced."""
    try:
        return not stat.S_ISREG(os.stat(name).st_mode)
    except FileNotFoundError:
        return False


@contextmanager
def _draft(name: str, write: Callable[[BinaryIO], object]) -> Iterator[tuple[Path, Path]]:
    """A hidden file, which is written and on the disk, and the file that it lies beside."""
    path = Path(name).resolve()
    draft = path.with_name(f".{path.name[:40]}.{os.urandom(4).hex()}")
    try:
        with draft.open("xb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        yield draft, path
    finally:
        with suppress(OSError):
            draft.unlink()
