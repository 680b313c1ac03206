"""The most that a file may ask of us. Each is far above real use, and is refused at once."""

from temporal_algebra.errors import InputError, Location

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


def check_item_count(count: int, items: str, source: str | None) -> None:
    if count > MAX_ITEMS:
        raise InputError(f"the file is past the limit of {MAX_ITEMS:,} {items}", Location(source))
