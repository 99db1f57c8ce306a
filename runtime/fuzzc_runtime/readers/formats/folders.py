"""The files that a folder or a pattern stands for, and the columns that their paths give them."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import PurePath
from urllib.parse import unquote

from fuzzc_runtime.readers.cells.validation import ValidationError

Keys = Mapping[str, str | None]
"""What `key=value` folders say of all the rows below them. None is a missing value."""

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_HIDDEN = re.compile(r"[._][^=]*")
_NO_ROWS = re.compile(
    r"\..*|_[^=]*|~\$.*|[^=]*\.(crc|md)|.*\$folder\$"
    r"|(?i:desktop\.ini|thumbs\.db|(readme|licen[cs]e)(\.txt)?)"
)
# The files of such tables include rows that their logs mark as deleted.
_LOGS = {
    "_delta_log": "a Delta Lake table",
    ".hoodie": "a Hudi table",
    "metadata/*.metadata.json": "an Iceberg table",
    "metadata/*.metadata.json.gz": "an Iceberg table",
}


def holds_no_rows(name: str) -> bool:
    """Whether a file of this name is one that programs and people leave beside a table."""
    return _NO_ROWS.fullmatch(name) is not None


def unpacked_name(path: str) -> str:
    """A path without the ending that compression gives it."""
    return re.sub(r"\.(gz|bz2|xz|zst|lz4|zip)$", "", path)


def is_pattern(path: str) -> bool:
    """Whether `path` has wildcards, and is not the very name of a file."""
    return re.search(r"[*?[]", path) is not None and not os.path.lexists(path)


def files_at(path: str) -> list[tuple[str, Keys]]:
    """The data files of a folder or a pattern, with part 2 before part 10."""
    found = list(_matches(path) if is_pattern(path) else _below(path, {}))
    if not found:
        what = "no file matches the pattern" if is_pattern(path) else "the folder holds no table"
        raise ValidationError(f"{what}; check the path")
    first: dict[str, str] = {}
    for file, _ in found:
        if (other := first.setdefault(unpacked_name(os.path.realpath(file)), file)) != file:
            raise ValidationError(f"{file} is {other} again, by a link or packed; remove one")
    return found


def would_read(path: str, file: str) -> bool:
    """Whether `file` is among those of the table at `path`, or will be once it is written."""
    if not (os.path.isdir(path) or is_pattern(path)):
        return is_same_file(path, file)
    with suppress(ValidationError, OSError):
        if any(is_same_file(own, file) for own, _ in files_at(path)):
            return True
    return _leads_to(*(PurePath(os.path.realpath(name)).parts for name in (path, file)))


def is_same_file(one: str | int, other: str | int) -> bool:
    """Whether two paths or descriptors lead to one file, by whatever links."""
    try:
        return os.path.samestat(os.stat(one), os.stat(other))
    except (OSError, ValueError):
        return False


def _leads_to(steps: Sequence[str], names: Sequence[str]) -> bool:
    """Whether the steps of a pattern match a file's path, or a folder that it is read from."""
    if not steps:
        return not any([*map(_HIDDEN.fullmatch, names[:-1]), *map(holds_no_rows, names[-1:])])
    if steps[0] == "**":
        return any(_leads_to(steps[1:], names[skipped:]) for skipped in range(len(names)))
    matches = bool(names) and (names[0] == steps[0] or fnmatchcase(names[0], steps[0]))
    return matches and _leads_to(steps[1:], names[1:])


def _below(folder: str, keys: Keys) -> Iterator[tuple[str, Keys]]:
    _refuse_logs(folder)
    for name in sorted(os.listdir(folder), key=_natural):
        path = os.path.join(folder, name)
        if not os.path.isdir(path):
            if not holds_no_rows(name):
                yield path, keys
        elif not _HIDDEN.fullmatch(name):
            yield from _below(path, {**keys, **_keys([name])})


def _matches(pattern: str) -> Iterator[tuple[str, Keys]]:
    steps = PurePath(pattern).parts
    # A folder that exists is taken by its name, even if that has brackets.
    fixed = sum(os.path.isdir(PurePath(*steps[:depth])) for depth in range(1, len(steps)))
    escaped = os.path.join(*map(glob.escape, steps[:fixed]), *steps[fixed:])
    found: dict[str, Keys] = {}
    folders: set[PurePath] = set()
    for path in map(PurePath, glob.glob(escaped, recursive=True)):
        is_folder = os.path.isdir(path)
        above = path.parts if is_folder else path.parts[:-1]
        folders.update(path.parents[: len(path.parts) - fixed])
        if any(map(_HIDDEN.fullmatch, above[fixed:])):
            continue
        if is_folder:
            found.update(_below(str(path), _keys(above)))
        elif not holds_no_rows(path.name):
            found[str(path)] = _keys(above)
    for folder in folders:
        _refuse_logs(str(folder))
    return iter(sorted(found.items(), key=lambda item: [*map(_natural, PurePath(item[0]).parts)]))


def _keys(folders: Sequence[str]) -> Keys:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    return {unquote(key): None if text == _HIVE_NULL else unquote(text) for key, text in pairs}


def refuse_logs_above(files: Iterable[str], columnar: bool) -> None:
    """Refuse files that lie in a table with a log, as their paths are spelled or as links lead.

    Such a table keeps its rows in `columnar` files. Others count only if they are in a partition.
    """
    paths = (resolve(file) for file in files for resolve in (os.path.abspath, os.path.realpath))
    folders = {PurePath(path).parent for path in paths}
    above = {each for folder in folders for each in (folder, *folder.parents)}
    for folder in sorted(above if columnar else {x.parent for x in above if "=" in x.name}):
        _refuse_logs(str(folder))


def _refuse_logs(folder: str) -> None:
    for log, table in _LOGS.items():
        if glob.glob(log, root_dir=folder):
            raise ValidationError(
                f"this is {table}; export its current rows as plain Parquet, outside {folder}"
            )


def _natural(name: str) -> tuple[str, str]:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name
