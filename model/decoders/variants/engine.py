"""Many frames through a software decoder: message passing, and then its post-processor."""

from collections.abc import Callable

import numpy as np

from ...design import Design
from ...design.choices import POSTS, choose
from ...errors import InputError
from ...runtime.workers import threads
from ..result import FIRST, Decoded, Result, Trace, all_counts, last_counts
from . import codewords, passing, retrials
from .arithmetic import arithmetic_of, as_seen
from .lanes import WIDTH

MAX_LEAVES = 1 << 20
_BATCH_VALUES = 1 << 20
_POST_PROCESSORS: dict[str, Callable[[retrials.FirstStage, retrials.Options], None]] = {
    "path-search": retrials.path_search,
    "backtracking": retrials.backtracking,
    "sign-changes": retrials.sign_changes,
    "selective-averaging": retrials.flip_isolated,
    "erasure": codewords.erasure,
    "ordered-statistics": codewords.ordered_statistics,
}


def check(design: Design) -> None:
    """Refuses a decoder that could do nothing, or would take too long or too much memory."""
    name, options, _ = choose("post", design.post, POSTS)
    if design.rule == "min-sum" and not design.float:
        arithmetic = arithmetic_of(design)
        largest = max(arithmetic.plain_top, *arithmetic.levels, 0) if design.takes_reals else design.channel_max
        if largest * design.scale - design.offset < 0.5:
            raise InputError(f"every first message would be 0: scale and offset leave nothing of {largest:g} steps")
    if "order" in options or name == "sign-changes":
        passing.check_history(design)
    if "order" in options:
        codewords.check_size(design, name, options["order"])
    if options.get("search") == "tree":
        branches = (int(design.code.column_degrees.max()) - 1) * (max(map(len, design.code.layers)) - 1)
        if branches ** (options["lmax"] // 2 - 1) > MAX_LEAVES:
            raise InputError(
                f"a tree could have over {MAX_LEAVES:,} leaves on this code: lower lmax, or search=parallel"
            )


def batch_size(design: Design) -> int:
    """Frames enough to keep the lanes busy, and few enough to bound the memory."""
    longest = max(design.iterations, choose("post", design.post, POSTS).options.get("iterations", 0))
    return max(WIDTH, _BATCH_VALUES // max(design.code.n, longest // 8) // 64 * 64)


def decode(design: Design, channel: np.ndarray) -> list[Result]:
    """On all cores."""
    with threads(None) as pool:
        size = min(batch_size(design), max(WIDTH, -(-len(channel) // pool.size())))
        parts = (channel[start : start + size] for start in range(0, len(channel), size))
        batches = [pool.submit(decode_batch, design, part, traced=True) for part in parts]
        return [result for batch in batches for result in batch.result().results()]


def decode_batch(design: Design, channel: np.ndarray, *, single_stage: bool = False, traced: bool = False) -> Decoded:
    """`channel` has real LLRs if the design `takes_reals`, and else whole steps."""
    name, options, _ = choose("post", "none" if single_stage else design.post, POSTS)
    runs = passing.run(design, as_seen(design, channel), design.iterations, retrials.early_stop(options))
    unsatisfied, zeros = last_counts(runs.counts, runs.length), np.zeros_like(runs.length)
    traces = [Trace(counts) for counts in all_counts(runs.counts, runs.length)] if traced else None
    decoded = Decoded(runs.decisions.copy(), unsatisfied, runs.length.copy(), zeros, zeros + FIRST, traces)
    if name in _POST_PROCESSORS and (unsatisfied.any() or options.get("when") == "always"):
        _POST_PROCESSORS[name](retrials.FirstStage(design, runs, decoded), options)
    return decoded
