"""The public functions that need no hardware, unless asked to use it."""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import channel, golden
from ..model.arrays import Bits
from ..model.codes.matching import Matched
from ..model.engines import engine_of
from ..model.errors import InputError, InputWarning
from ..model.llrs import as_reals, in_steps
from ..model.progress import Progress, silent
from ..model.result import Result
from .target import Source, Target, resolve

ENGINES = ("fast", "model", "rtl")


def decode(
    design: Source,
    llrs: ArrayLike,
    *,
    engine: str = "fast",
    quantized: bool = False,
    hard: bool = False,
    llr_map: Sequence[float] | None = None,
    llr_sign: str = "positive",
    sim: str | None = None,
    waves: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    **parameters: Any,
) -> list[Result]:
    """A result for each frame of `llrs`: one row, or many. Every engine gives the same results."""
    meaning = {"quantized": quantized, "hard": hard, "llr_map": llr_map, "llr_sign": llr_sign}
    blocks = decode_blocks(resolve(design, parameters), [llrs], meaning, engine, sim, waves, progress)
    return [result for block in blocks for result in block]


def decode_blocks(
    target: Target,
    blocks: Iterable[ArrayLike],
    meaning: dict[str, Any],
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
    design, done, any_ok = target.design, 0, False
    if engine != "fast":
        design.require_hardware()
    rtl = None
    if engine == "rtl":
        from .hardware import RtlEngine

        rtl = RtlEngine(target, sim, waves, progress)
    for block in blocks:
        frames: Any = (as_reals if design.takes_reals else in_steps)(design, block, first=done, **meaning)
        if rtl and len(frames):
            results = rtl(frames)
        elif engine == "fast":
            results = engine_of(design).decode(design, frames if design.takes_reals else channel.clip(design, frames))
        else:
            results = []
            for frame in channel.clip(design, frames):
                results.append(golden.decode(design, frame))
                progress("Decoding", len(results), len(frames))
        done, any_ok = done + len(results), any_ok or any(result.ok for result in results)
        yield results
    if done and not any_ok:
        advice = "check the code, and the sign: if a positive LLR means bit 1, give --llr-sign negative"
        warnings.warn(f"no frame decoded. If some should have, {advice}", InputWarning, stacklevel=4)


def encode(
    code: Source,
    messages: ArrayLike,
    *,
    select: int | None = None,
    shortened: int | None = None,
    punctured: int | None = None,
    z: int | None = None,
    layout: str | None = None,
) -> Bits:
    """The n bits of each message's codeword: one row for one message, or many for many.

    Given `shortened` or `punctured`, even as 0, it returns only the bits that are sent.
    """
    flags = {"select": select, "shortened": shortened, "punctured": punctured, "z": z, "layout": layout}
    matched = resolve(code, flags).design.matched
    words = codewords(matched, messages)
    return words if shortened is None and punctured is None else words[..., matched.sent]


def codewords(matched: Matched, messages: ArrayLike) -> Bits:
    try:
        given = np.asarray(messages)
    except ValueError:
        raise InputError(f"messages must all have {matched.k} bits") from None
    if given.ndim not in (1, 2) or given.shape[-1] != matched.k:
        raise InputError(f"messages of shape {given.shape} given, but a message of {matched.name} has {matched.k} bits")
    if not np.isin(given, (0, 1)).all():
        raise InputError("a message holds only 0s and 1s")
    return matched.encode(given.astype(np.uint8))
