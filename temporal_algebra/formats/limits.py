"""The most that a file may ask of us. Each is far above real use, and is refused at once."""

MAX_FILE_BYTES = 64 << 20
MAX_NESTING = 64
"""Of brackets in a formula, of XML elements and of included files."""
MAX_FORMULA_LENGTH = 20_000
MAX_NUMBER_LENGTH = 400
MAX_EXPONENT = 300
"""A number other than zero lies between ten to the minus this and ten to this."""
MAX_PHASES = 10_000
MAX_FILES = 1000
