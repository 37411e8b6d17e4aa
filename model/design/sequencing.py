"""How many lanes a core has by default, and which of the two sequencers. docs/core.md explains both."""

import math
from collections.abc import Sequence

from ..codes.code import Code

MAX_OPS = 1 << 15  # in all the programs of a fixed sequencer
MAX_ROWS = 127  # that a control word can name
MAX_Z = 1024  # of a flexible sequencer
_USUAL_LANES = 96  # for many codes without a large common divisor, and the most for DVB's
_LONG = 1 << 15  # bits


def fixed_ops(codes: Sequence[Code], lanes: int) -> int:
    return sum(max(code.edges, code.n) for code in codes) // lanes


def are_long(codes: Sequence[Code]) -> bool:
    """Such codes fill a part's RAM with one frame, so by default a core decodes one at a time."""
    return any(code.dvb_form or code.n > _LONG for code in codes)


def usual_lanes(codes: Sequence[Code]) -> int:
    sizes = [code.z for code in codes]
    common = math.gcd(*sizes)
    if codes[0].dvb_form:
        return max(lanes for lanes in range(1, _USUAL_LANES + 1) if common % lanes == 0)
    if fixed_ops(codes, common) <= MAX_OPS or len(set(sizes)) == 1 or inflexible(codes):
        return common
    return min(_USUAL_LANES, max(sizes))


def lane_choices(z: int) -> str:
    return f"choose from {', '.join(str(lanes) for lanes in range(1, z + 1) if z % lanes == 0)}"


def usual_sequencer(codes: Sequence[Code], lanes: int, rows: int) -> str:
    """It is the fixed one, unless that cannot hold the codes, or their rows are meant to vary, as in 5G NR."""
    too_many = len({code.z for code in codes}) > 1 and fixed_ops(codes, lanes) > MAX_OPS
    wanted = rows or too_many or any(code.z % lanes or code.dvb_form or _is_extended(code) for code in codes)
    return "flexible" if wanted and not inflexible(codes) else "fixed"


def _is_extended(code: Code) -> bool:
    """Tells whether most rows come with a parity column of their own, at the end."""
    return code.z > 1 and bool((code.column_degrees[-(code.block_rows // 2 + 1) :] == 1).all())


def inflexible(codes: Sequence[Code]) -> str | None:
    """Says why a flexible sequencer cannot take these codes, if it cannot."""
    for code in codes:
        if code.z > MAX_Z:
            return f"{code.name} has a Z above {MAX_Z}"
        if code.block_rows > MAX_ROWS and not code.dvb_form:
            return f"{code.name} has more than {MAX_ROWS} block rows"
        if any(code.framing):
            return f"{code.name} has a framing"
        if not code.column_degrees.all() or min(map(len, code.layers)) < 2:
            return f"{code.name} has a bit without a check, or a check of fewer than two bits"
    return None
