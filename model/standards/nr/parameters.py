"""The values that describe a transport block, as users give them."""

import re
from fractions import Fraction

from ...design.parameter import one_of, whole
from ...errors import InputError

MAX_SIZE = 1_277_992  # the largest transport block, on 275 resource blocks
MAX_SENT = 1 << 23
QM = one_of(1, 2, 4, 6, 8)
LAYERS = whole(1, 4)
RV = whole(0, 3)

_DECIMAL = r"(\d{1,20}(?:\.\d{0,30})?|\.\d{1,30})"
_RATE = re.compile(rf"{_DECIMAL}(?:\s*/\s*{_DECIMAL})?", re.ASCII)

Rate = Fraction | float | str


def exact_rate(rate: Rate) -> Fraction:
    """A float counts as the decimal that it prints as, so 0.67 lies on the rule's boundary and not beside it."""
    if match := _RATE.fullmatch(str(rate).strip()):
        above, below = Fraction(match[1]), Fraction(match[2] or 1)
        if 0 < above < below:
            return above / below
    raise InputError(f"rate lies between 0 and 1, as a decimal or a fraction such as 490/1024, not {rate!r:.80}")
