"""A formula beside the true unreliability: its error as an approximation, or in floats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from temporal_algebra.errors import for_caller
from temporal_algebra.typesetting.blocks import Table
from temporal_algebra.typesetting.text import number_text

_LARGEST_ERROR_IN_FLOATS = 1e-8
_FAR_OFF = 1.25
"""An approximation is far off if it is more than this factor away from the true value."""


@dataclass(frozen=True)
class FormulaValues:
    """At each time, the true value and what the formula gives in floats; NaN for integrals."""

    times: Sequence[float]
    unreliability: Sequence[float]
    given: Sequence[float]
    is_approximation: bool

    @property
    def errors(self) -> list[float]:
        """Relative to the true value."""
        pairs = zip(self.given, self.unreliability, strict=True)
        return [given / true - 1 if true else given and given * math.inf for given, true in pairs]

    @property
    def caution(self) -> str:
        """Where the approximation is no good, or the formula loses digits; empty if nowhere."""
        rows = sorted(zip(self.times, self.given, self.errors, strict=True))
        if self.is_approximation:
            for time, given, error in rows:
                if given > 1 or not 1 / _FAR_OFF <= 1 + error <= _FAR_OFF:
                    fault = "above 1" if given > 1 else f"far too {'high' if error > 0 else 'low'}"
                    return f"Do not quote the approximation at t = {time:g}: it is {fault}."
        elif lost := [row for row in rows if abs(row[2]) > _LARGEST_ERROR_IN_FLOATS]:
            time, given, error = max(lost, key=lambda row: abs(row[2]))
            digits = int(-math.log10(min(abs(error), 1)))
            return (
                f"At t = {time:g} the terms cancel: in floats, the formula as printed gives "
                f"{number_text(given, 10)} and keeps {digits or 'none'} of its digits. "
                + for_caller("-o FILE writes a function or a workbook that keeps them.")
            )
        return ""

    def to_dict(self) -> dict[str, Any]:
        found = {"times": list(self.times), "unreliability": list(self.unreliability)}
        if self.is_approximation:
            return found | {"approximation": list(self.given), "relative_error": self.errors}
        return found

    def table(self) -> Table:
        rows = list(zip(self.times, self.unreliability, self.given, self.errors, strict=True))
        if self.is_approximation:
            header = "time", "unreliability", "approximation", "error"
            return Table("approximation", header, [(*r[:3], _error_text(r[3])) for r in rows])
        return Table("values", ("time", "unreliability"), [row[:2] for row in rows], digits=10)


def _error_text(error: float) -> str:
    return (
        f"{100 * error:+.3g} %"
        if abs(error) < 9
        else f"{number_text(1 + error, 3)} times the value"
    )
