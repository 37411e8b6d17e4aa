"""The defaults that depend on the codes, or on other parameters. docs/decoder.md states the rule."""

from collections.abc import Mapping, Sequence

from ..codes.code import Code
from .parts import Algorithm

CHECK_RULE = ("rule", "offset", "scale")

_LONE_BITS = 0.08  # a share of bits with only one check. Their messages never grow, so small sizes must be right
_LONG_ROW, _HEAVY_COLUMN = 12, 4.5  # mean degrees from which min-sum's messages are too large by a factor
_STALLS_UNDER_PHI = "dvbs2_64800_r14"  # its LLRs are so small that Q's rounding down is correction enough


def filled_in(codes: Sequence[Code], given: Mapping[str, object]) -> dict[str, object]:
    """Returns the given parameters with those defaults. The check rule is chosen only if no part of it is given."""
    chosen = {key: value for key, value in given.items() if value is not None}
    if chosen.get("output") == "soft":
        chosen.setdefault("pick", "first")
    return chosen if chosen.keys() & CHECK_RULE else _chosen_for(codes, Algorithm.of(**chosen)) | chosen


def check_rule(codes: Sequence[Code], given: Mapping[str, object]) -> dict[str, object]:
    """Returns the rule, offset and scale of a design with these parameters."""
    algorithm = Algorithm.of(**filled_in(codes, given))
    return {key: getattr(algorithm, key) for key in CHECK_RULE}


def _chosen_for(codes: Sequence[Code], algorithm: Algorithm) -> dict[str, object]:
    """Several codes are taken together, as if they were one."""
    n, m, edges = (sum(getattr(code, size) for code in codes) for size in ("n", "m", "edges"))
    if codes[0].dvb_form and list(codes) == [Code.named(_STALLS_UNDER_PHI)]:
        return {"offset": 0}
    if all(code.dvb_form for code in codes) and _suits_phi(algorithm):
        return {"rule": "phi"}
    if sum(code.z * int(sum(code.column_degrees == 1)) for code in codes) > _LONE_BITS * n:
        return {"rule": "phi" if _suits_phi(algorithm) else "min-sum"}
    if edges >= _LONG_ROW * m or edges >= _HEAVY_COLUMN * n:
        return {"offset": 0, "scale": min(12, max(4, round(48 * n / edges))) / 16}
    return {"rule": "min-sum"}


def _suits_phi(algorithm: Algorithm) -> bool:
    """Phi fails with coarse levels, and with LLRs of the wrong scale, for which people change the step."""
    fine = algorithm.levels[:8] == tuple(range(8)) and algorithm.channel_bits >= Algorithm.channel_bits
    return fine and algorithm.step == Algorithm.step
