"""The parameters that a file declares, and the values that may use them."""

from temporal_algebra.errors import InputError, suggestion
from temporal_algebra.formats.arithmetic import IDENTIFIER, excerpt, parse_quantity
from temporal_algebra.model.quantities import Quantity, parameters_of


class DeclaredParameters:
    """`advice` says how this format declares a parameter, with {} for its name."""

    def __init__(self, advice: str) -> None:
        self._advice = advice
        self._names: set[str] = set()
        self._values: dict[str, Quantity] = {}

    def declare(self, name: str) -> None:
        if not IDENTIFIER.fullmatch(name):
            hint = "use letters, digits and _, and start with a letter"
            raise InputError(f"{excerpt(name)} cannot name a parameter", hint=hint)
        if name in self._names:
            raise InputError(f"the parameter {excerpt(name)} is declared twice")
        self._names.add(name)

    def read(self, text: str) -> Quantity:
        if text not in self._values:
            value = parse_quantity(text)
            for name in parameters_of(value):
                if name not in self._names:
                    hint = suggestion(name, self._names) or self._advice.format(name[:60])
                    cause = f"{excerpt(name)} is neither a number nor a parameter"
                    raise InputError(cause, hint=hint)
            self._values[text] = value
        return self._values[text]
