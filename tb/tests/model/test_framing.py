"""The frames of CCSDS C2."""

import numpy as np

import lowfloor
from lowfloor import Code
from support import outside_vectors

FRAMED, WHOLE = Code.named("ccsds_c2_8160"), Code.named("ccsds_c2")


def test_the_sizes_are_the_standards():
    assert (FRAMED.k, len(FRAMED.sent), FRAMED.n, FRAMED.rank) == (7136, 8160, 8176, 1020)


def test_the_encoder_matches_every_outside_vector():
    _, messages, frames = zip(*outside_vectors("ccsds_c2"), strict=True)
    assert np.array_equal(lowfloor.encode(FRAMED, messages), frames) and len(frames) == 8


def test_each_first_row_of_the_generator_ends_its_blocks_in_zero():
    words = FRAMED.encoder.encode(np.eye(7136, dtype=np.uint8)[511 - 18 :: 511])
    assert not words[:, [7664, 8175]].any() and not any(WHOLE.syndrome(word).any() for word in words)


def test_the_receiver_drops_the_padding_and_knows_the_fill():
    rng = np.random.default_rng(0)
    frame = lowfloor.encode(FRAMED, rng.integers(0, 2, 7136))
    llrs = np.append(((1 - 2.0 * frame[:-2]) * 12 + rng.normal(0, 5.2, 8158)).round(), [-15, -15])
    (got,) = lowfloor.decode(FRAMED, llrs, quantized=True)
    (wanted,) = lowfloor.decode(WHOLE, np.append([15] * 18, llrs[:-2]), quantized=True, llr_sign="positive")
    assert (got.as_json(), got.trace) == (wanted.as_json(), wanted.trace)
    assert np.array_equal(got.bits[FRAMED.sent], frame) and got.iterations > 1
