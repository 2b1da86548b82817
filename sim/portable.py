"""`log` and `exp` from plain arithmetic, so that they give the same bits on every processor.

The C library and numpy choose their versions by instruction set, and those differ in the last digit.
These are within a few units of that digit, and loops over them vectorise.
"""

import numpy as np

from tracefit.compiled import step

LN2_HIGH = 0.6931471803691238
LN2_LOW = 1.9082149292705877e-10
ATANH_SERIES = tuple(2.0 / k for k in range(23, 0, -2))
EXP_SERIES = tuple(1.0 / float(np.prod(np.arange(1, k + 1))) for k in range(13, -1, -1))
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@step
def log(x: float) -> float:
    """The logarithm of a positive, normal number."""
    bits = np.float64(x).view(np.int64)
    power = (bits - ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    total = 0.0
    for term in ATANH_SERIES:
        total = total * (ratio * ratio) + term
    return power * LN2_HIGH + (power * LN2_LOW + total * ratio)


@step
def exp(x: float) -> float:
    """The exponential, with its argument held within ±700."""
    x = min(max(x, -700.0), 700.0)
    power = np.floor(x * 1.4426950408889634 + 0.5)
    rest = (x - power * LN2_HIGH) - power * LN2_LOW
    total = 0.0
    for term in EXP_SERIES:
        total = total * rest + term
    return total * np.int64((np.int64(power) + 1023) << 52).view(np.float64)
