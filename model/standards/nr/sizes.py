"""The size of a transport block, from its resources: TS 38.214, section 5.1.3.2."""

import math
from fractions import Fraction

from ...design.parameter import whole
from .parameters import LAYERS, QM, Rate, exact_rate

_MOST_ELEMENTS = 156  # that count in a resource block
_RUNS = (  # of the standard's table of small sizes: the first, the last and the step
    *((24, 192, 8), (208, 384, 16), (408, 576, 24), (608, 768, 32), (808, 928, 40), (984, 1032, 48), (1064, 1128, 64)),
    *((1160, 1352, 32), (1416, 1928, 64), (2024, 2280, 64), (2408, 2856, 64), (2976, 3104, 128), (3240, 3752, 128)),
)
SMALL_SIZES = (*(size for first, last, step in _RUNS for size in range(first, last + 1, step)), 3824)


def block_size(elements: int, resource_blocks: int, rate: Rate, qm: int, layers: int) -> int:
    """`elements` are the resource elements for data in one resource block."""
    elements = min(_MOST_ELEMENTS, whole(1, 168).read("elements", elements))
    symbols = elements * whole(1, 275).read("resource-blocks", resource_blocks) * LAYERS.read("layers", layers)
    rate = exact_rate(rate)
    bits = symbols * QM.read("qm", qm) * rate
    if bits <= SMALL_SIZES[-1]:
        unit = 1 << max(3, _log2(bits) - 6)
        return next(size for size in SMALL_SIZES if size >= bits // unit * unit)
    unit = 1 << _log2(bits - 24) - 5
    rounded = max(3840, unit * math.floor((bits - 24) / unit + Fraction(1, 2)))
    blocks = -(-(rounded + 24) // 3816) if 4 * rate <= 1 else -(-(rounded + 24) // 8424) if rounded > 8424 else 1
    return 8 * blocks * -(-(rounded + 24) // (8 * blocks)) - 24


def _log2(value: Fraction) -> int:
    return math.floor(value).bit_length() - 1
