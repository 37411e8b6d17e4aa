from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.decoders.fast import engine
from lowfloor.model.floor.combining import combined
from lowfloor.model.floor.density import log_ratios
from lowfloor.model.floor.estimate import Estimate
from lowfloor.model.floor.mixture import Mixture, sample
from lowfloor.model.floor.sampler import Sampler
from lowfloor.model.floor.sets import flattened
from lowfloor.model.floor.splitting import split
from lowfloor.model.floor.tilted import Tilted
from lowfloor.model.floor.tilts import tilts_of
from lowfloor.model.measure.points import Point
from lowfloor.model.progress import silent
from lowfloor.scripts.functions.measuring import threads
from support import PLAIN, SHORT

pytestmark = pytest.mark.filterwarnings("ignore:at .* the weights are poor")

REPETITION = Design(Code.from_matrix([[1, 1, 0], [0, 1, 1]]), trials=0, offset=0)


def test_equal_weights_give_the_interval_of_a_plain_count():
    rate = Estimate.of(np.full(40, 1e-6), 1000)
    low, high = stats.chi2.ppf([0.025, 0.975], [80, 82]) / 2
    assert [1e9 * rate.fer, 1e9 * rate.fer_low, 1e9 * rate.fer_high, rate.ess] == pytest.approx([40, low, high, 40])


def test_one_heavy_weight_is_poor_however_many_light_ones_there_are():
    light = np.full(1000, 1e-9)
    assert (Estimate.of(light, 5000).poor, Estimate.of(np.append(light, 1e-6), 5000).poor) == (False, True)


@pytest.mark.parametrize("channel_bits", [5, 8])
def test_the_density_has_a_term_for_every_rotation_of_every_set(channel_bits):
    tilts, rng = tilts_of(SHORT.replace(channel_bits=channel_bits, q=6), Point(1.0)), np.random.default_rng(0)
    chances, z = (
        np.array([softmax(tilts.logs - level * tilts.unit * tilts.values) for level in range(12)]),
        SHORT.code.z,
    )
    starts, bits = flattened([(0, 1, z), (0, z, 3 * z + 2), (5,)])
    sets, shares = Tilted(starts, bits, rng.integers(0, 12, len(bits))), np.array([0.5, 0.3, 0.1])
    drawn = rng.choice(len(tilts.values), (70, SHORT.code.n), p=chances[4] / chances[4].sum())
    ratios = np.full(len(drawn), 0.1)
    for share, own in zip(shares, np.split(np.arange(len(bits)), starts[1:-1]), strict=True):
        for rotation in range(z):
            seen = drawn[:, bits[own] // z * z + (bits[own] + rotation) % z]
            ratios += share / z * np.prod(chances[sets.levels[own], seen] / chances[0, seen], axis=1)
    logs, _ = log_ratios(tilts, sets, shares, 0.1, z, tilts.values[drawn].astype(np.int8))
    assert logs == pytest.approx(np.log(ratios), abs=1e-5)


@pytest.mark.parametrize("orbits", [[(0, 1, 2)], [(0, 1), (1, 2), (0, 2), (0, 1), (0, 1, 2)]])
def test_sets_that_overlap_count_a_failure_once(orbits):
    """Two of three bits are flipped in 3 frames of 10^12."""
    mixture = Mixture(orbits, np.zeros(sum(map(len, orbits))), np.ones(len(orbits)), strength=1)
    with threads(1) as pool:
        seen = sample("", REPETITION, mixture, 40_000, Sampler(Point(rber=1e-6), 0, pool, silent))
    assert 1e12 * Estimate.of(seen.weights, seen.frames).fer == pytest.approx(3, rel=0.05)


def test_a_floor_of_hard_reads_is_that_of_trying_every_pattern():
    """At this rate, three flips are too rare to matter beside two."""
    design, rber, rng = SHORT.replace(trials=0), 1e-6, np.random.default_rng(0)
    flips = np.array([np.isin(np.arange(design.code.n), pair) for pair in combinations(range(design.code.n), 2)] * 30)
    words = lowfloor.encode(design, rng.integers(0, 2, (len(flips), design.code.k)))
    wrong = (engine.decode_batch(design, np.where(words ^ flips, -8, 8).astype(np.int8)).bits != words).any(axis=1)
    (floor,) = lowfloor.floor(design, rber=rber, frames=30_000)
    assert floor.fer / rber**2 == pytest.approx(wrong.sum() / 30, rel=0.15)
    assert 0 < floor.fer_low < floor.fer < floor.fer_high < 1e-9


@pytest.mark.parametrize(
    ("channel", "traffic"),
    [
        ({"ebn0": 5}, {}),
        ({"rber": 0.03, "reads": 3}, {}),
        ({"ebn0": 4}, {"shortened": 9, "punctured": 5}),
    ],
)
def test_all_four_rates_agree_with_counting(channel, traffic):
    design = SHORT.replace(**traffic)
    (floor,) = lowfloor.floor(design, **channel, frames=30_000)
    two, one = lowfloor.simulate(design, **channel, frames=600_000, vs=[{"trials": 0}])
    rates = floor, floor.undetected, floor.one_stage, floor.one_stage_undetected
    for rate, errors in zip(rates, (two.frame_errors, two.undetected, one.frame_errors, one.undetected), strict=True):
        assert errors > 30
        assert rate.fer * two.frames == pytest.approx(errors, abs=3 * errors * (1 / errors + 1 / rate.ess) ** 0.5)
        assert rate.ess > 50


@pytest.fixture(scope="module")
def floor():
    return lowfloor.floor(SHORT, 8, frames=9000, jobs=1)[0]


def test_a_result_depends_on_its_seed_and_point_alone(floor):
    _, second = lowfloor.floor(SHORT, [7, 8], frames=9000, jobs=2)
    assert second == floor != lowfloor.floor(SHORT, 8, frames=9000, seed=1)[0]


def test_a_floor_below_the_first_stages_wrong_codewords_earns_a_warning(floor):
    assert "too low" not in (floor.doubt or "")
    assert "too low" in replace(floor, fer_high=floor.one_stage_undetected.fer_low / 3).doubt


def test_the_floor_that_a_separate_implementation_counted():
    """That one had 251 errors with one stage in 2,000,000 frames, and 23 with two."""
    (floor,) = lowfloor.floor("wifi_648_r12", 2.75, uniform=True, layer_order="natural", frames=30_000, **PLAIN)
    assert 0.67 < floor.one_stage.fer / 1.26e-4 < 1.5
    assert 0.5 < floor.fer / 1.15e-5 < 2


def test_the_waterfall_is_part_of_the_rate():
    (floor,) = lowfloor.floor("wimax_2304_r12", 1.9, trials=0, frames=1000)
    (counted,) = lowfloor.simulate("wimax_2304_r12", 1.9, trials=0, errors=20, frames=10**7)
    assert floor.fer_low < counted.fer_high and counted.fer_low < floor.fer_high < 10 * counted.fer
    assert 0.5 < floor.waterfall / floor.fer <= 1


@pytest.mark.parametrize(
    ("design", "point", "exact"),
    [
        (REPETITION, Point(rber=1e-6), 3e-12),
        (Design(REPETITION.code, float=True, rule="sum-product"), Point(13.0), stats.norm.sf((2 * 10**1.3) ** 0.5)),
    ],
)
def test_splitting_alone_finds_an_exact_rate(design, point, exact):
    with threads(1) as pool:
        found = split("", design, 400_000, 0, Sampler(point, 0, pool, silent))
    rate = Estimate.of(np.bincount(found.families, found.weights), 1)
    assert exact / 2 < rate.fer_low < exact < rate.fer_high < 2 * exact


def test_splitting_makes_up_for_the_sets_that_a_mixture_lacks():
    """Of the three pairs of bits that can fail, the mixture has one."""
    mixture = Mixture([(0, 1)], np.zeros(2), np.ones(1), strength=1)
    with threads(1) as pool:
        seen = sample("", REPETITION, mixture, 200_000, sampler := Sampler(Point(rber=1e-6), 0, pool, silent))
        whole = combined("", REPETITION, mixture, seen, sampler)
    assert Estimate.of(seen.weights, seen.frames).fer_high < 1.1e-12
    assert 1.5e-12 < whole.rate.fer_low < 3e-12 < whole.rate.fer_high < 6e-12
    assert whole.sample.weights.sum() == pytest.approx(whole.rate.fer, rel=0.05)


@pytest.mark.parametrize(
    ("decoder", "channel"),
    [
        ({"float": True, "rule": "sum-product", "schedule": "flooding"}, {"ebn0": 5}),
        ({"float": True, "rule": "sum-product", "post": "erasure"}, {"rber": 0.02, "reads": 2}),
        ({"schedule": "flooding"}, {"ebn0": 5}),
    ],
)
def test_a_software_decoders_rates_agree_with_counting(decoder, channel):
    design = Design(SHORT.code, iterations=10, **decoder)
    (floor,) = lowfloor.floor(design, **channel, frames=20_000)
    counts = lowfloor.simulate(design, **channel, frames=200_000, vs=[{"post": "none"}] * ("post" in decoder))
    for rate, count in zip((floor, floor.one_stage), counts, strict=False):
        assert count.frame_errors > 30 and rate.ess > 50
        assert rate.fer == pytest.approx(count.fer, rel=3 * (1 / count.frame_errors + 1 / rate.ess) ** 0.5)
