"""The public functions `decode` and `encode`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Bits, Reals
from ...model.channel import samples
from ...model.channel.llrs import Meaning, hides_sign
from ...model.codes.matching import Matched
from ...model.decoders import golden
from ...model.decoders.result import Result
from ...model.design import Design
from ...model.errors import InputError, warn
from ...model.progress import Progress, silent
from ...model.screening.advice import OTHER_SIGN, Adviser, fast_results
from ...model.screening.frames import screened
from ..target import MatrixFlags, Place, Source, Target, resolve

FrameDecoder = Callable[[Reals], list[Result]]

ENGINES = ("fast", "model", "rtl")
_SIGN_HIDDEN = (
    "the complement of a codeword of {} is a codeword too, so LLRs of the wrong sign decode as ok with every bit "
    f"inverted, and no decoder can tell. A positive LLR was read as bit 0. {OTHER_SIGN}: for those give "
    "--llr-sign negative, and otherwise --llr-sign positive"
)


def decode(
    design: Source,
    llrs: ArrayLike,
    *,
    engine: str = "fast",
    quantized: bool = False,
    hard: bool = False,
    llr_map: Sequence[float] | None = None,
    llr_sign: str | None = None,
    values: str | None = None,
    sim: str | None = None,
    waves: Place | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> list[Result]:
    """Returns a result for each frame of `llrs`, which has one row or many. Every engine gives the same results."""
    meaning = Meaning(quantized, hard, llr_map, llr_sign, values)
    blocks = decode_blocks(resolve(design, parameters), [llrs], meaning, engine, sim, waves, progress)
    return list(chain.from_iterable(blocks))


def decode_blocks(
    target: Target,
    blocks: Iterable[ArrayLike],
    meaning: Meaning,
    engine: str,
    sim: str | None,
    waves: Place | None,
    progress: Progress,
) -> Iterator[list[Result]]:
    """Decodes a stream of any length, a block of frames at a time. A waveform shows the first block."""
    design, decode_frames = target.design, frame_decoder(target, engine, sim, waves, progress)
    adviser = Adviser(design, meaning)
    for block in blocks:
        llrs = meaning.llrs(design.matched, block, adviser.frames)
        frames = meaning.for_decoder(design, llrs)
        results, warnings = screened(design, meaning, llrs, frames, decode_frames(frames), adviser.frames)
        for warning in warnings:
            warn(warning)
        if not adviser.frames and meaning.has_sign and meaning.llr_sign is None and hides_sign(design.matched):
            warn(_SIGN_HIDDEN.format(design.code.name))
        adviser.watch(llrs, results)
        yield _with_messages(design.matched, results) if design.matched.outer and results else results
    if advice := adviser.advice():
        warn(advice)


def _with_messages(matched: Matched, results: list[Result]) -> list[Result]:
    messages, verdicts = matched.messages(np.array([result.bits for result in results]))
    return [
        replace(result, message=message, bch_ok=ok)
        for result, message, ok in zip(results, messages, verdicts.tolist(), strict=True)
    ]


def frame_decoder(
    target: Target, engine: str, sim: str | None, waves: Place | None, progress: Progress
) -> FrameDecoder:
    """Returns the function that decodes the rows of `Meaning.for_decoder`."""
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
    if engine != "rtl" and (sim or waves):
        raise InputError("--sim and --waves need --engine rtl")
    if target.design.software_only and target.design.output == "soft":
        raise InputError("a software decoder has no soft output: give --output codeword")
    if engine == "fast":
        return partial(fast_results, target.design)
    design, inner = target.design, target.design.inner
    if engine == "model":
        design.require_core_arithmetic()
        return partial(_golden_results, design, progress)
    inner.require_hardware()
    from .hardware import RtlEngine

    rtl = RtlEngine(replace(target, design=inner), sim, waves, progress)

    def decode_frames(frames: Reals) -> list[Result]:
        steps = samples.clip(design, frames) if design.vlsnr else frames.astype(np.int64)
        return rtl(steps) if len(frames) else []

    return decode_frames


def _golden_results(design: Design, progress: Progress, frames: Reals) -> list[Result]:
    results = []
    for frame in samples.clip(design, frames):
        results.append(golden.decode(design, frame))
        progress("Decoding", len(results), len(frames))
    return results


def encode(
    code: Source,
    messages: ArrayLike,
    *,
    select: int | str | None = None,
    rows: int | None = None,
    shortened: int | None = None,
    punctured: int | None = None,
    bch: bool | None = None,
    vlsnr: str | None = None,
    **reading: Unpack[MatrixFlags],
) -> Bits:
    """Returns the n bits of each message's codeword: one row for one message, or many for many.

    Given `shortened` or `punctured`, even as 0, it returns only the bits that are sent. So it does for a framed code.
    """
    flags = {"select": select, "rows": rows, "shortened": shortened, "punctured": punctured, "bch": bch, "vlsnr": vlsnr}
    matched = resolve(code, {**flags, **reading}).design.matched
    words = codewords(matched, messages)
    return words[..., matched.sent] if matched.is_framed or (shortened, punctured) != (None, None) else words


def codewords(matched: Matched, messages: ArrayLike) -> Bits:
    return matched.encode(checked_messages(messages, matched.k, matched.name))


def checked_messages(messages: ArrayLike, k: int, name: str) -> Bits:
    try:
        masked: np.ndarray = np.ma.asarray(messages)
    except ValueError:
        raise InputError(f"messages must all have {k} bits") from None
    if np.ma.is_masked(masked):
        raise InputError("a message has masked bits, and every bit must be known to encode it")
    given = np.asarray(masked)
    if given.ndim not in (1, 2) or given.shape[-1] != k:
        raise InputError(f"messages of shape {given.shape} given, but a message of {name} has {k} bits")
    if not np.isin(given, (0, 1)).all():
        raise InputError("a message holds only 0s and 1s")
    return given.astype(np.uint8)
