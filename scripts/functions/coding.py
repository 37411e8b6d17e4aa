"""The public functions that need no hardware, unless asked to use it."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Bits
from ...model.channel import samples
from ...model.channel.llrs import Meaning, hides_sign
from ...model.codes.matching import Matched
from ...model.decoders import golden
from ...model.decoders.result import Result
from ...model.errors import InputError, InputWarning
from ...model.progress import Progress, silent
from ...model.screening.advice import OTHER_SIGN, Adviser, fast_results
from ...model.screening.frames import screened
from ..target import MatrixFlags, Source, Target, resolve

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
    waves: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Result]:
    """A result for each frame of `llrs`: one row, or many. Every engine gives the same results."""
    meaning = Meaning(quantized, hard, llr_map, llr_sign, values)
    blocks = decode_blocks(resolve(design, parameters), [llrs], meaning, engine, sim, waves, progress)
    return list(chain.from_iterable(blocks))


def decode_blocks(
    target: Target,
    blocks: Iterable[ArrayLike],
    meaning: Meaning,
    engine: str,
    sim: str | None,
    waves: str | os.PathLike[str] | None,
    progress: Progress,
) -> Iterator[list[Result]]:
    """`decode` for a stream of any length, a block of frames at a time. A waveform shows the first block."""
    if engine not in ENGINES:
        raise InputError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
    if engine != "rtl" and (sim or waves):
        raise InputError("--sim and --waves need --engine rtl")
    design = target.design
    if engine != "fast":
        design.require_hardware()
    rtl = None
    if engine == "rtl":
        from .hardware import RtlEngine

        rtl = RtlEngine(target, sim, waves, progress)
    adviser = Adviser(design, meaning)
    for block in blocks:
        llrs = meaning.llrs(design.matched, block, adviser.frames)
        frames = meaning.for_decoder(design, llrs)
        if rtl and len(frames):
            results = rtl(frames.astype(np.int64))
        elif engine == "fast":
            results = fast_results(design, frames)
        else:
            results = []
            for frame in samples.clip(design, frames):
                results.append(golden.decode(design, frame))
                progress("Decoding", len(results), len(frames))
        results, doubts = screened(design, meaning, llrs, frames, results, adviser.frames)
        if not adviser.frames and meaning.has_sign and meaning.llr_sign is None and hides_sign(design.matched):
            doubts.append(_SIGN_HIDDEN.format(design.code.name))
        for doubt in doubts:
            warnings.warn(doubt, InputWarning, stacklevel=3)
        adviser.watch(llrs, results)
        yield results
    if advice := adviser.advice():
        warnings.warn(advice, InputWarning, stacklevel=3)


def encode(
    code: Source,
    messages: ArrayLike,
    *,
    select: int | None = None,
    shortened: int | None = None,
    punctured: int | None = None,
    **reading: Unpack[MatrixFlags],
) -> Bits:
    """The n bits of each message's codeword: one row for one message, or many for many.

    Given `shortened` or `punctured`, even as 0, it returns only the bits that are sent.
    """
    flags = {"select": select, "shortened": shortened, "punctured": punctured, **reading}
    matched = resolve(code, flags).design.matched
    words = codewords(matched, messages)
    return words if shortened is None and punctured is None else words[..., matched.sent]


def codewords(matched: Matched, messages: ArrayLike) -> Bits:
    try:
        masked: np.ndarray = np.ma.asarray(messages)
    except ValueError:
        raise InputError(f"messages must all have {matched.k} bits") from None
    if np.ma.is_masked(masked):
        raise InputError("a message has masked bits, and every bit must be known to encode it")
    given = np.asarray(masked)
    if given.ndim not in (1, 2) or given.shape[-1] != matched.k:
        raise InputError(f"messages of shape {given.shape} given, but a message of {matched.name} has {matched.k} bits")
    if not np.isin(given, (0, 1)).all():
        raise InputError("a message holds only 0s and 1s")
    return matched.encode(given.astype(np.uint8))
