import math

import numpy as np
import pytest

from lowfloor import Code, Design
from lowfloor.model.channel import samples
from lowfloor.model.channel.llrs import in_steps

CODE = Code.from_matrix([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]], punctured=[4])
DESIGN = Design(CODE)


def test_rounding_takes_halves_toward_zero():
    steps = in_steps(DESIGN, [[0.75, -0.75, 0.76, -1.26, 9], [np.inf, -1e308, 0.25, 2, np.nan]])
    assert samples.clip(DESIGN, steps).tolist() == [[1, -1, 2, -3, 0], [15, -15, 0, 4, 0]]


def test_other_meanings():
    assert in_steps(DESIGN, [0, 1, 1, 0], hard=True).tolist() == [[8, -8, -8, 8, 0]]
    assert in_steps(DESIGN, [0, 2, 1, 0], llr_map=[3, 0.6, -3]).tolist() == [[6, -6, 1, 6, 0]]
    assert in_steps(DESIGN, [3, -128, 0, 7], quantized=True, llr_sign="negative").tolist() == [[-3, 127, 0, -7, 0]]


@pytest.mark.parametrize(
    ("values", "meaning", "cause"),
    [
        ([1, np.nan, 1, 1], {}, "frame 0 has NaN at bit 1"),
        ([1, 2, 3], {}, "has 5 values, or the 4 that are sent"),
        ([1j, 2, 3, 4], {}, "real numbers"),
        ([1, 2.5, 3, 4], {"quantized": True}, "holds 2.5"),
        ([1, 0, 2, 1], {"hard": True}, "a hard bit is"),
        ([1, 0, 2, 1], {"llr_map": [1, -1]}, "a read level is"),
        ([1, 0, 1, 1], {"llr_map": {0: 1, 1: -1}}, "llr-map is a list"),
        ([[1, 0, 0, 1], [1, 0, 2, 1]], {"hard": True}, "frame 1 holds 2"),
        ([1, 0, 1.5, 1], {"values": "p0"}, "a probability lies"),
        ([1, 0, -1, 1], {"values": "ratio"}, "never negative"),
        ([1, 0, 256, 1], {"values": "unsigned"}, "from 0 to 255"),
        ([1, 0, 32, 1], {"values": "signed:5"}, "from -16 to 31"),
        ([1, 0, 1, 1], {"values": "unsigned:1"}, "2 to 32 bits"),
        ([1, 0, 1, 1], {"values": "p1", "llr_sign": "negative"}, "has no sign"),
        ([1, 0, 1, 1], {"values": "p1", "hard": True}, "leave out"),
    ],
)
def test_bad_values_are_refused(values, meaning, cause):
    with pytest.raises(ValueError, match=cause):
        in_steps(DESIGN, values, **meaning)


def test_kinds_of_values():
    assert in_steps(DESIGN, [0.5, 0.9, 0, 1], values="p0").tolist() == [[0, 4, -128, 127, 0]]
    assert in_steps(DESIGN, [0.5, 0.9, 0, 1], values="p1").tolist() == [[0, -4, 127, -128, 0]]
    assert in_steps(DESIGN, [1, 9, 0, np.inf], values="ratio").tolist() == [[0, 4, -128, 127, 0]]
    assert in_steps(DESIGN, [0, 255, 127, 64], values="unsigned").tolist() == [[16, -16, 0, 8, 0]]
    assert in_steps(DESIGN, [0, 7, 3, 4], values="unsigned:3").tolist() == [[14, -14, 2, -2, 0]]
    assert in_steps(DESIGN, [15, 16, 31, -2], values="signed:5", quantized=True).tolist() == [[15, -16, -1, -2, 0]]


@pytest.mark.parametrize(
    ("meaning", "steps"),
    [({}, [2, 0, 0, 2]), ({"hard": True}, [-8, 0, 8, -8]), ({"llr_map": [3, -1]}, [-2, 0, 6, -2])],
)
@pytest.mark.parametrize("hidden", [-77, np.nan])
def test_a_masked_value_is_an_erasure(meaning, steps, hidden):
    row = np.ma.array([1, hidden, 0, 1], mask=[0, 1, 0, 0])
    for given in (row, np.ma.stack([row, row]), [row, row], np.ma.append(row, 1)):
        assert in_steps(DESIGN, given, **meaning)[-1].tolist() == [*steps, 0]


def test_uncoded_error_rate_follows_the_bits_sent():
    code, rng = Code.named("nr_bg2_z16"), np.random.default_rng(0)
    llrs = samples.awgn(np.zeros(400_000, np.uint8), samples.noise_sigma(code, 3.0), rng)
    es_n0 = 10**0.3 * 160 / 800
    assert np.mean(llrs < 0) == pytest.approx(math.erfc(math.sqrt(es_n0)) / 2, rel=0.01)
    assert llrs.mean() == pytest.approx(4 * es_n0, rel=0.01)
