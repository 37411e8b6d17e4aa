"""What a check computes, and how messages are rounded. Every value is in steps.

The quantisers are those of Zhang and Siegel, "Quantized Iterative Message Passing Decoders with Low Error Floor for
LDPC Codes", and the dual one that they compare with.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Reals
from ...design import Design
from ...design.choices import QUANTISERS, choose
from ...design.parts import RULES
from .lanes import (
    WIDTH,
    compiled,
    exp_minus,
    filled,
    floor,
    if_less,
    inlined,
    load,
    minus_log,
    size_of,
    store,
    times_sign,
)

LARGEST = 1e300  # no message is larger, so that no sum overflows
MIN_SUM, SUM_PRODUCT, LINEAR_SUM_PRODUCT, DUAL = range(4)

_NEGLIGIBLE = 40.0  # e^−40 is below a double's precision
_HAIR = 1e-12  # a sum that rounding has left this little short of a level still reaches it


class Arithmetic(NamedTuple):
    rule: int
    step: float
    scale: float
    offset: float
    as_core: bool  # only what a check sends is quantised, and it is rounded to whole steps before the offset
    as_paper: bool  # the channel's LLRs and the messages both ways are quantised
    plain_top: float  # the last of the levels 0, 1, 2, …
    levels: Reals  # those above it
    fine_step: float  # of φ's values, in the dual quantiser
    dual_top: float  # the largest size that a check sends there, which stands for φ(0)


@lru_cache(maxsize=64)
def arithmetic_of(design: Design) -> Arithmetic:
    name, options, _ = choose("quantiser", design.quantiser, QUANTISERS)
    if name == "core":
        plain = int(np.sum(design.levels == np.arange(len(design.levels))))
        levels = np.array(design.levels[plain:], float)
    elif "bits" in options:
        plain, levels = 2 ** (options["bits"] - 1), np.zeros(0)
    else:
        plain = options.get("uniform", 2 ** (options["q"] - 1))
        levels = (plain - 1) * options["d"] ** np.arange(1, 2 ** options["q"] - plain + 1)
    return Arithmetic(
        rule=DUAL if name == "dual" else RULES.index(design.rule),
        step=design.step,
        scale=design.scale,
        offset=float(design.offset),
        as_core=not design.takes_reals,
        as_paper=name != "core",
        plain_top=plain - 1.0,
        levels=levels,
        fine_step=1 / plain,
        dual_top=options.get("top", 0.0),
    )


@inlined
def _nearest(size: Any) -> Any:
    """Halves go down."""
    return 0 - floor(0.5 - size)


@inlined
def _level(arithmetic: Arithmetic, size: Any) -> Any:
    level, generous = min(_nearest(size), arithmetic.plain_top), size * (1 + _HAIR)
    for index in range(len(arithmetic.levels)):
        level = if_less(generous, arithmetic.levels[index], level, arithmetic.levels[index])
    return level


@inlined
def quantised(arithmetic: Arithmetic, message: Any) -> Any:
    """Never −0, whose sign the dual quantiser would pass on."""
    return times_sign(_level(arithmetic, size_of(message)), message) + 0.0


@compiled
def _quantise_rows(arithmetic: Arithmetic, rows: np.ndarray) -> None:
    for row in range(len(rows)):
        store(rows, row, quantised(arithmetic, load(rows, row)))


def as_seen(design: Design, channel: np.ndarray) -> Reals:
    """In steps, and quantised. A design that `takes_reals` is given LLRs, and any other whole steps."""
    if not design.takes_reals:
        return channel.astype(float)
    steps, most = np.zeros(channel.size + -channel.size % WIDTH), LARGEST * min(1, design.step)
    np.clip(channel.ravel(), -most, most, out=steps[: channel.size])
    steps /= design.step
    if (arithmetic := arithmetic_of(design)).as_paper:
        _quantise_rows(arithmetic, steps.reshape(-1, WIDTH))
    return steps[: channel.size].reshape(channel.shape)


@inlined
def answer(arithmetic: Arithmetic, sizes: np.ndarray, degree: int, least: Any, second: Any, room: np.ndarray) -> None:
    """Replaces the `sizes` that a check is sent by those that it sends. `room` has three times their rows."""
    if arithmetic.rule == MIN_SUM:
        usual, for_least = _sent(arithmetic, least), _sent(arithmetic, second)
        for edge in range(degree):
            store(sizes, edge, if_less(least, load(sizes, edge), usual, for_least))
        return
    if arithmetic.rule == SUM_PRODUCT:
        _sum_product(arithmetic.step, sizes, degree, least, second, room)
    elif arithmetic.rule == LINEAR_SUM_PRODUCT:
        _fold_linear(sizes, degree, room, filled(LARGEST), arithmetic.step)
    else:
        _dual(arithmetic, sizes, degree)
    for edge in range(degree * (arithmetic.as_core or arithmetic.as_paper)):
        store(sizes, edge, _sent(arithmetic, load(sizes, edge)))


@inlined
def _sent(arithmetic: Arithmetic, size: Any) -> Any:
    if arithmetic.rule == MIN_SUM:
        size = size * arithmetic.scale
    if arithmetic.as_core:
        size = floor(size + 0.5)
    if arithmetic.rule == MIN_SUM:
        size = max(size - arithmetic.offset, 0)
    return _level(arithmetic, size) if arithmetic.as_core or arithmetic.as_paper else size


def _folding(join: Any) -> Any:
    """Makes the function that replaces each value by the `join` of all the others, working from both ends."""

    def fold(values: np.ndarray, degree: int, room: np.ndarray, neutral: Any, step: float) -> None:
        before, after = load(values, 0), load(values, degree - 1)
        for edge in range(1, degree - 1):
            store(room, 2 * edge, before)
            store(room, 2 * (degree - 1 - edge) + 1, after)
            before = join(before, load(values, edge), step)
            after = join(after, load(values, degree - 1 - edge), step)
        for edge in range(1, degree - 1):
            store(values, edge, join(load(room, 2 * edge), load(room, 2 * edge + 1), step))
        store(values, degree - 1, before)
        store(values, 0, after if degree > 1 else neutral)

    return inlined(fold)


@_folding
@inlined
def _fold_odds(a: Any, b: Any, step: float) -> Any:
    """Box-plus, on e^−|x|."""
    return (a + b) / (1 + a * b)


@_folding
@inlined
def _fold_linear(a: Any, b: Any, step: float) -> Any:
    """Box-plus, with max(0, 0.6 − 0.24x) for ln(1 + e^−x)."""
    return min(a, b) + (max(0.6 / step - 0.24 * (a + b), 0) - max(0.6 / step - 0.24 * size_of(a - b), 0))


@inlined
def _sum_product(step: float, sizes: np.ndarray, degree: int, least: Any, second: Any, room: np.ndarray) -> None:
    """Exact at any size: the gaps that are too wide to matter are closed first, and put back afterwards."""
    wide, odds = _NEGLIGIBLE / step, room[: len(room) // 3]
    low = min(least, wide)
    high = low + min(second - least, wide)
    for edge in range(degree):
        size = load(sizes, edge)
        store(odds, edge, exp_minus(if_less(least, size, high + min(size - second, wide), low) * step))
    _fold_odds(odds, degree, room[len(odds) :], filled(0), step)
    for edge in range(degree):
        closed = if_less(least, load(sizes, edge), least - low, second - high)
        store(sizes, edge, max(minus_log(load(odds, edge)), 0) * (1 / step) + closed)


@inlined
def _phi(x: Any) -> Any:
    """−ln tanh(x/2)."""
    odds = exp_minus(min(x, _NEGLIGIBLE))
    return minus_log((1 - odds) / (1 + odds))


@inlined
def _dual(arithmetic: Arithmetic, sizes: np.ndarray, degree: int) -> None:
    """Sum-product by φ, whose values have one whole bit. Their sum is exact."""
    fine, total = arithmetic.fine_step, filled(0)
    for edge in range(degree):
        phi = min(_nearest(_phi(load(sizes, edge) * arithmetic.step) / fine) * fine, 2 - fine)
        store(sizes, edge, phi)
        total = total + phi
    for edge in range(degree):
        store(sizes, edge, min(_phi(total - load(sizes, edge)), arithmetic.dual_top) / arithmetic.step)
