"""A periodic test in a formula. Its count of tests is the exponent of a matrix, so it is named."""

import sympy

from temporal_algebra.model.functions import ARITHMETIC
from temporal_algebra.model.precision import mp


class periodic_test(sympy.Function):  # type: ignore[misc]
    """Takes Open-PSA's arguments, and has a value once they are numbers."""

    is_real = True

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        if self.free_symbols:
            return None
        with mp.workprec(2 * prec):
            operands = (mp.mpf(sympy.Float(each.evalf(mp.dps), mp.dps)) for each in self.args)
            return sympy.Float(ARITHMETIC["periodic-test"](*operands), precision=prec)
