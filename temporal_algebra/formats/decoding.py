"""Bytes to text, however the file was saved."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from temporal_algebra.errors import InputError, Location, suggestion, warn
from temporal_algebra.formats.limits import MAX_FILE_BYTES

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


def read_text(path: str | os.PathLike[str]) -> str:
    """A file's text, with plain line ends and composed accents."""
    name = os.fspath(path)
    return tidy(_decode(_read_bytes(name), name))


def tidy(text: str) -> str:
    """One spelling for what looks the same on the screen."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = unicodedata.normalize("NFC", _NO_BREAK_SPACE.sub(" ", _INVISIBLE.sub("", text)))
    return text.removesuffix(_END_OF_FILE_MARK)


def _read_bytes(name: str) -> bytes:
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
        raise InputError(cause, Location(name), "save a table as CSV, and a model as plain text")
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, name)
    except UnicodeError:
        cause = f"this is not a text file, or its {encoding or 'encoding'} is damaged"
        raise InputError(cause, Location(name), "save it as UTF-8 text") from None
    if "\0" in text:
        where = Location(name, text.count("\n", 0, text.index("\0")) + 1)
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
    """UTF-8 is hardly ever valid by chance, so it comes before what an XML file declares."""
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
