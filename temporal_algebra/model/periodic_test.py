"""The unavailability of a part whose failures stay hidden until a periodic test finds them.

The part is working, failed unseen, or under repair. Tests and the stretches between them move it
among these states, as in SCRAM's reading of Open-PSA's <periodic-test>.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Operators = Mapping[str, Callable[..., Any]]
_Row = Sequence[Any]
"""The chances of being working, failed unseen and under repair."""
_Matrix = Sequence[_Row]

_MOST_DOUBLINGS = 1100  # more than a float's exponent can ask for


def periodic_test(operators: Operators, *operands: Any) -> Any:
    """The value for Open-PSA's 5 or 11 arguments, in whatever number type they have."""
    if any(type(each).__module__.startswith("sympy") for each in operands):
        from temporal_algebra.model import sympy_quantities as periodic_test_symbol

        return periodic_test_symbol.periodic_test(*operands)
    *arguments, time = operands
    if len(arguments) == 4:
        rate, repair, period, first = arguments
        arguments = [rate, 0, repair, period, first, 0, 0, 1, 1, 0]
    return _Part(operators, *arguments).unavailability(time)


@dataclass(frozen=True)
class _Part:
    operators: Operators
    rate: Any
    rate_in_test: Any
    repair: Any
    period: Any
    first: Any
    broken_by_test: Any
    duration: Any
    serves_in_test: Any
    detection: Any
    bad_restart: Any

    def unavailability(self, time: Any) -> Any:
        least, most, choose = (self.operators[name] for name in ("min", "max", "if"))
        since_first = most(time - self.first, 0)
        periods = self.operators["floor"](since_first / self.period)
        phase = most(since_first - periods * self.period, 0)
        testing = least(phase, self.duration)
        start = self._in_service(self.first)[0]
        before = self._after_periods(start, periods)
        test = self._in_test(testing)
        up, hidden, in_repair = _moved(_moved(before, test), self._in_service(phase - testing))
        withdrawn = choose(self.serves_in_test, 0, before[0] * test[0][0])
        down = hidden + in_repair + choose(self.operators["<"](self.duration, phase), 0, withdrawn)
        tested = least(down / (up + hidden + in_repair), 1)
        return choose(self.operators["<"](self.first, time), tested, self._by(self.rate * time))

    def _after_periods(self, state: _Row, periods: Any) -> _Row:
        """By repeated squaring. Rows are rescaled, since their rounding errors would double."""
        rest = self._in_service(self.period - self.duration)
        step = [_moved(row, rest) for row in self._in_test(self.duration)]
        for _ in range(_MOST_DOUBLINGS):
            left = periods > 0
            if not (left.any() if hasattr(left, "any") else left):
                break
            half = (
                periods // 2 if isinstance(periods, int) else self.operators["floor"](periods / 2)
            )
            pairs = zip(_moved(state, step), state, strict=True)
            state = [self.operators["if"](periods - 2 * half, *pair) for pair in pairs]
            squared = [_moved(row, step) for row in step]
            step, periods = [[chance / sum(row) for chance in row] for row in squared], half
        return state

    def _in_service(self, span: Any) -> _Matrix:
        hazard = self.rate * span
        return [self.operators["exp"](-hazard), self._by(hazard), 0], [0, 1, 0], self._mended(span)

    def _in_test(self, span: Any) -> _Matrix:
        hazard, spared = self.rate_in_test * span, 1 - self.broken_by_test
        fails = self.broken_by_test + spared * self._by(hazard)
        found, missed = self.detection, 1 - self.detection
        working = [spared * self.operators["exp"](-hazard), fails * missed, fails * found]
        return working, [0, missed, found], self._mended(span)

    def _mended(self, span: Any) -> _Row:
        """What becomes of a part under repair, which may fail again once it is back."""
        exp, choose = self.operators["exp"], self.operators["if"]
        gap = abs(self.repair - self.rate) * span
        overlap = choose(gap, self._by(gap) / choose(gap, gap, 1), 1)
        slower = self.operators["min"](self.repair, self.rate)
        up = (1 - self.bad_restart) * self.repair * span * overlap * exp(-slower * span)
        failed = self.operators["max"](self._by(self.repair * span) - up, 0)
        return up, failed, exp(-self.repair * span)

    def _by(self, hazard: Any) -> Any:
        return -self.operators["expm1"](-hazard)


def _moved(state: _Row, step: _Matrix) -> _Row:
    return [sum(state[old] * step[old][new] for old in range(3)) for new in range(3)]
