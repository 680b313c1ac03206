"""The ranges of the arguments of Open-PSA's built-ins and deviates.

They are SCRAM's, save that a failure rate may be 0, as it may everywhere else.
"""

from collections.abc import Iterator, Sequence

from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.requirements import Range

Demand = tuple[str, Range, Quantity]
"""What a value is called, its range, and the value."""
_Argument = tuple[str, Range] | None

_RATE: _Argument = "failure rate", "be zero or more"
_REPAIR: _Argument = "repair rate", "be zero or more"
_TIME: _Argument = "time", "be zero or more"
_PERIOD: _Argument = "time between tests", "be positive"
_FIRST: _Argument = "time of the first test", "be zero or more"
_SHAPE: _Argument = "shape", "be positive"
_SCALE: _Argument = "scale", "be positive"
_DEVIATION: _Argument = "standard deviation", "be positive"

_SIGNATURES: dict[str, list[list[_Argument]]] = {
    "exponential": [[_RATE, _TIME]],
    "glm": [[("probability of failure on demand", "lie in [0, 1]"), _RATE, _REPAIR, _TIME]],
    "weibull": [[_SCALE, _SHAPE, ("time shift", "be zero or more"), _TIME]],
    "periodic-test": [
        [_RATE, _PERIOD, _FIRST, _TIME],
        [_RATE, _REPAIR, _PERIOD, _FIRST, _TIME],
        [
            _RATE,
            ("failure rate under test", "be zero or more"),
            _REPAIR,
            _PERIOD,
            _FIRST,
            ("probability that a test causes a failure", "lie in [0, 1]"),
            ("test duration", "be positive"),
            None,
            ("probability of detection", "lie in [0, 1]"),
            ("probability of a bad restart", "lie in [0, 1]"),
            _TIME,
        ],
    ],
    "uniform-deviate": [[None, None]],
    "normal-deviate": [[None, _DEVIATION]],
    "lognormal-deviate": [
        [None, _DEVIATION],
        [
            ("mean", "be positive"),
            ("error factor", "be above 1"),
            ("confidence level", "lie in (0, 1)"),
        ],
    ],
    "gamma-deviate": [[_SHAPE, _SCALE]],
    "beta-deviate": [[("first shape", "be positive"), ("second shape", "be positive")]],
}


def argument_counts(tag: str) -> list[int]:
    """Empty for plain arithmetic."""
    return [len(signature) for signature in _SIGNATURES.get(tag, ())]


def demands_on(tag: str, operands: Sequence[Quantity]) -> Iterator[Demand]:
    for signature in _SIGNATURES.get(tag, ()):
        if len(signature) == len(operands):
            yield from ((*a, value) for a, value in zip(signature, operands, strict=True) if a)
    if tag == "uniform-deviate":
        yield "upper bound less the lower", "be positive", combine("-", operands[1], operands[0])
    if tag == "periodic-test" and len(operands) == 11:
        slack = combine("-", operands[3], operands[6])
        yield "time between tests less the test duration", "be zero or more", slack
