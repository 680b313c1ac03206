"""Reads text however it was saved, writes files whole or not at all, and sets limits on input.

Each limit is far above real use; a file past one is refused.
"""

import codecs
import os
import re
import stat
import sys
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from temporal_algebra.errors import InputError, Location, suggestion, warn

MAX_FILE_BYTES = 64 << 20
"""Of one file, and of all the files that a model includes."""
MAX_ITEMS = 2_000_000
"""Of statements, XML tags, JSON objects and lists, or rows."""
MAX_NESTING = 64
"""Of brackets in a formula."""
MAX_XML_DEPTH = 200
"""Of elements, those of included files counted in."""
MAX_FORMULA_LENGTH = 20_000
MAX_NUMBER_LENGTH = 400
MAX_EXPONENT = 300
"""A number other than zero lies between ten to the minus this and ten to this."""
MAX_PHASES = 10_000
MAX_FILES = 1000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.-]{1,40})[\"']")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad]")
_NO_BREAK_SPACE = re.compile("[\u00a0\u2007\u202f]")
_END_OF_FILE_MARK = "\x1a"
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_OFFICE_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")
PathLike = str | os.PathLike[str]
_MOST_LINKS = 40


def check_item_count(count: int, items: str, source: str | None) -> None:
    """Refuse a file with too many `items`, such as "rows", before any is parsed."""
    if count > MAX_ITEMS:
        raise InputError(f"the file is past the limit of {MAX_ITEMS:,} {items}", Location(source))


def location_in(text: str, position: int, source: str | None) -> Location:
    """The line of a text on which the character at `position` stands."""
    return Location(source, text.count("\n", 0, position) + 1)


def read_text(path: PathLike) -> str:
    """A file's text, with plain line ends and composed accents."""
    name = os.fspath(path)
    return normalized(_decode(read_bytes(name), name))


def normalized(text: str) -> str:
    """The text with plain line ends and spaces, composed accents and no invisible characters."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", _NO_BREAK_SPACE.sub(" ", _INVISIBLE.sub("", text)))
    return text.removesuffix(_END_OF_FILE_MARK)


def read_bytes(name: str) -> bytes:
    """A file's content, within the limit on size."""
    path, where = Path(name), Location(name)
    try:
        with path.open("rb") as file:
            data = file.read(1 << 16)
            if len(data) == 1 << 16:
                data += file.read(MAX_FILE_BYTES)
    except FileNotFoundError:
        raise InputError("there is no such file", where, _similar_file(path)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise InputError(f"the file cannot be read: {reason.lower()}", where) from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB", where)
    return data


def _similar_file(path: Path) -> str | None:
    try:
        return suggestion(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        return None


def _decode(data: bytes, name: str) -> str:
    if data.startswith(_OFFICE_MARKS):
        cause = "this is a workbook, a formatted document or an archive"
        raise InputError(
            cause, Location(name), "save a table as .xlsx or CSV, and a model as plain text"
        )
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, name)
    except UnicodeError:
        cause = f"this is not a text file, or its {encoding or 'encoding'} is damaged"
        raise InputError(cause, Location(name), "save it as UTF-8 text") from None
    if "\0" in text:
        where = location_in(text, text.index("\0"), name)
        raise InputError("this is not a text file: it holds a zero byte", where)
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero half of each ASCII character.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(data: bytes, name: str) -> str:
    """Decode as UTF-8, which is hardly ever valid by chance; else as declared, or Windows-1252."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        where = Location(name, data.count(b"\n", 0, error.start) + 1)
    declared = _DECLARED.match(data)
    if declared and not declared[1].lower().startswith(b"utf"):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, ValueError):
            cause = f'the file cannot be read in its declared encoding "{declared[1].decode()}"'
            raise InputError(cause, where) from None
    text = data.decode("utf-8", "surrogateescape")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * len(_STRAY_BYTE.findall(text)) <= beyond_ascii:
        text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)
        warn("a byte that is not UTF-8 is read as Windows-1252; check the accents here", where)
        return text
    text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252")
    warn("the file is not UTF-8, and is read as Windows-1252; check the accents in names", where)
    return text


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
    """Raise `InputError` if `path` is one of the `inputs`, under any name."""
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
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
