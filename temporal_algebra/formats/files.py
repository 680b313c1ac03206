"""Writes a file whole or not at all, and never over an input."""

import os
import shutil
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from temporal_algebra.errors import InputError, Location

PathLike = str | os.PathLike[str]
_MOST_LINKS = 40


def write_whole(path: PathLike, data: str | bytes, inputs: Iterable[PathLike | None] = ()) -> None:
    """Put `data` at `path`, text as UTF-8, unless that is one of the `inputs` under any name.

    A stream that is already open, such as /dev/stdout, is written on from where it stands.
    """
    target, where = Path(path), Location(os.fspath(path))
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    refuse_to_overwrite(path, inputs)
    try:
        if (descriptor := _descriptor_of(target)) is not None:
            _write_on(descriptor, content)
        elif target.exists() and not target.is_file():
            # A pipe or a device must be written to and not replaced.
            target.write_bytes(content)
        else:
            _replace(target.resolve(), content)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"the file cannot be written: {reason.lower()}", where) from None


def refuse_to_overwrite(path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    if any(_same_file(Path(path), Path(source)) for source in inputs if source is not None):
        where = Location(os.fspath(path))
        raise InputError("the output would overwrite an input", where, "choose another name")


def checked_ending(path: PathLike, endings: Collection[str], what: str) -> str:
    """The ending that names an output's format, without its dot; `what` reads like "a plot"."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in endings:
        *others, last = (f".{each}" for each in endings)
        cause = f"the file name of {what} must end in {', '.join(others)} or {last}"
        raise InputError(cause, Location(os.fspath(path)))
    return ending


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.is_file() and first.samefile(second)
    except (OSError, ValueError):
        return False


def _descriptor_of(target: Path) -> int | None:
    """The open descriptor that a path names, or the standard stream that goes to its file."""
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    link = target
    for _ in range(_MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) in folders:
            return int(link.name) if link.exists() else None
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    for descriptor in (1, 2):
        with suppress(OSError):
            if target.is_file() and os.path.samestat(target.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _write_on(descriptor: int, content: bytes) -> None:
    # What was printed earlier must come first.
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    with os.fdopen(descriptor, "wb", closefd=False) as file:
        file.write(content)


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
