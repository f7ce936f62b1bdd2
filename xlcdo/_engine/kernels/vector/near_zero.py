"""Elementary functions that keep their digits near zero. Like those of `special`, they vectorise."""

import math

from xlcdo._compiling import kernel
from xlcdo._engine.kernels.vector.lanes import where_under
from xlcdo._engine.kernels.vector.special import VECTORISED, fast_exp, fast_log

# Within this of zero, the series of (exp(x) - 1) / x is exact to rounding.
_NEAR = 0.35
_TERMS = tuple(1 / math.factorial(n) for n in range(13, 0, -1))


@kernel(forceinline=True, **VECTORISED)
def fast_expm1(x: float) -> float:
    """exp(x) - 1 within 1e-13 of itself, for x up to 700."""
    series = 0.0
    for index in range(len(_TERMS)):
        series = series * x + _TERMS[index]
    return where_under(abs(x), _NEAR, series * x, fast_exp(x) - 1)


@kernel(forceinline=True, **VECTORISED)
def fast_log1p(x: float) -> float:
    """log(1 + x), for x over -1: the second term restores what rounding took from the sum."""
    whole = 1 + x
    return fast_log(whole) + (x - (whole - 1)) / whole


@kernel(forceinline=True, **VECTORISED)
def fast_asinh(x: float) -> float:
    """For x within 1e150 of zero."""
    size = abs(x)
    return math.copysign(fast_log1p(size + size * size / (1 + math.sqrt(1 + size * size))), x)
