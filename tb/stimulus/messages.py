"""Frames for the encoder, and what the software encoder expects of them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from ...model.arrays import Bits
from ...model.design import Design
from .cases import misframed, random_traffic
from .frames import Answer, Frame, carrying, design_of, plain_status
from .ports import Ports


def message_frame(design: Design, message: Bits, tag: int = 0, padding: int = 0) -> Frame:
    """`padding` is the bit that fills each beat's last byte, and the last beat."""
    width, octets = design.width, -(-design.width // 8)
    rows = np.full((-(-len(message) // width), 8 * octets), padding, np.uint8)
    rows[:, :width] = np.append(message, np.full(-len(message) % width, padding)).reshape(-1, width)
    return carrying(design, np.packbits(rows, bitorder="little").view(np.int8).astype(np.int64), octets, tag, 0)


def encoded(design: Design, frame: Frame) -> Answer:
    matched, width, octets = design_of(design, frame).matched, design.width, -(-design.width // 8)
    raw = np.zeros(-(-matched.k // width) * octets, np.uint8)
    raw[: len(frame.octets)] = frame.octets[: len(raw)].astype(np.uint8)
    message = np.unpackbits(raw.reshape(-1, octets), axis=1, count=width, bitorder="little").ravel()[: matched.k]
    beats, bit = divmod(matched.k - 1, width)
    return Answer(
        matched.encode(message)[matched.sent], plain_status(design, frame, beats * octets + bit // 8 + 1, octets)
    )


def message_frames(design: Design, number: int, seed: int) -> list[Frame]:
    """Random messages of every code in turn. Most are shortened or punctured, and some misframed."""
    rng = np.random.default_rng(seed)

    def frames() -> Iterator[Frame]:
        for index in count():
            own = design.core.replace(select=index % len(design.codes))
            own = random_traffic(own, rng) if index >= len(design.codes) and rng.random() < 0.7 else own
            frame = message_frame(own, rng.integers(0, 2, own.matched.k, np.uint8), int(rng.integers(1 << 16)), 1)
            yield frame
            if index % 20 == len(design.codes) % 20:
                yield from (replace(one, budget=1) for one in misframed(own, Ports.of(own, True), frame, rng))

    return list(islice(frames(), number))
