"""The software decoders' message passing, against a plain loop over edges and against the core."""

import itertools
import math
from functools import reduce

import numpy as np
import pytest
from scipy.special import ndtri

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.channel import samples
from lowfloor.model.decoders import golden
from lowfloor.model.decoders.variants import engine, passing
from lowfloor.model.decoders.variants.arithmetic import as_seen
from lowfloor.model.measure.normal import fill_normal
from lowfloor.model.measure.points import Point
from lowfloor.model.measure.source import frames_of
from support import golden_set

SMALL = Code.from_base([[0, 1, (2, 4), -1, 3, -1], [3, -1, 0, 4, 1, -1], [1, 2, -1, 0, -1, 2], [-1] * 5 + [1]], 5)


def box_plus(a, b, correction=lambda x: math.log1p(math.exp(-x))):
    return min(a, b) + correction(a + b) - correction(abs(a - b))


def linear(a, b):
    return box_plus(a, b, lambda x: max(0, 0.6 - 0.24 * x))


def from_both_ends(join, sizes, own):
    sides = [reduce(join, side) for side in (sizes[:own], sizes[:own:-1]) if side]
    return reduce(join, sides)


def phi(x):
    return -math.log(math.tanh(x / 2)) if x else math.inf


def rounded(x, step, top):
    return min(math.ceil(x / step - 0.5) * step, top)


def dual(sizes, own):
    return min(phi(sum(rounded(min(phi(x), 9), 1 / 32, 63 / 32) for i, x in enumerate(sizes) if i != own)), 5.5)


RULES = {
    "min-sum": lambda sizes, own: max(0, 0.8 * min(sizes[:own] + sizes[own + 1 :]) - 0.25),
    "sum-product": lambda sizes, own: from_both_ends(box_plus, sizes, own),
    "linear-sum-product": lambda sizes, own: from_both_ends(linear, sizes, own),
}
QUANTISERS = {
    "core": lambda x: x,
    "uniform:bits=6": lambda x: rounded(x, 0.25, 7.75),
    "quasi-uniform:q=3,d=1.5": lambda x: max(
        [rounded(x, 0.25, 0.75), *(level for r in range(1, 5) if (level := 0.75 * 1.5**r) <= x)]
    ),
}


def plain_posteriors(code, llrs, rule, quantise, flooding, averages, iterations):
    """The posteriors after each iteration."""

    def signed(x):
        return math.copysign(quantise(abs(x)), x) + 0.0

    rows = [np.flatnonzero(row).tolist() for row in code.matrix.toarray()[np.argsort(code.check_places)]]
    llrs, to_bit, to_check, chosen, history = [signed(x) for x in llrs], {}, {}, set(), []
    posterior = list(llrs)
    for _ in range(iterations):
        before = list(posterior)
        for c, row in enumerate(rows):
            for v in row:
                t = (before if flooding else posterior)[v] - to_bit.get((c, v), 0)
                to_check[c, v] = signed((t + to_check[c, v]) / 2 if v in chosen else t)
            for own, v in enumerate(row):
                sign = math.prod(math.copysign(1, to_check[c, u]) for u in row if u != v)
                message = sign * quantise(rule([abs(to_check[c, u]) for u in row], own))
                posterior[v] += message - to_bit.get((c, v), 0)
                to_bit[c, v] = message
        chosen = {v for v in range(code.n) if averages(abs(posterior[v]) - abs(before[v]))}
        history.append(list(posterior))
    return history


def assert_plain(design, rule, quantise, averages, scale=1):
    llrs = np.random.default_rng(0).normal(1.5, 2.5, (19, design.code.n)) * scale
    histories = list(passing.histories(design, as_seen(design, llrs), np.full(len(llrs), 4)))
    assert max(map(len, histories)) == 4
    flooding = design.schedule == "flooding"
    for frame, history in zip(llrs, histories, strict=True):
        wanted = plain_posteriors(design.code, frame, rule, quantise, flooding, averages, len(history))
        np.testing.assert_allclose(history * design.step, wanted, rtol=1e-10, atol=1e-9 * scale)


CODE = Code.from_matrix(SMALL.matrix[:15], 5)
AVERAGING = {
    "none": lambda rise: False,
    "averaging": lambda rise: True,
    "selective-averaging:beta=0.7,nu=1.1": lambda rise: rise > 1.1 or rise < -0.7,
}


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("rule", RULES)
def test_rules_quantisers_schedules_and_averaging_combine(rule, schedule):
    for quantiser, post in itertools.product(QUANTISERS, AVERAGING):
        choice = {"float": True} if quantiser == "core" else {"quantiser": quantiser}
        factors = {"scale": 0.8} if rule == "min-sum" else {}
        design = Design(CODE, step=0.25, rule=rule, schedule=schedule, post=post, **choice, **factors)
        assert_plain(design, RULES[rule], QUANTISERS[quantiser], AVERAGING[post])


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_dvbs_missing_edge_and_its_order_are_honoured(schedule):
    code = Code.from_addresses([(0, 7, 14), (3, 10, 20), (2, 6, 22)], 3, 8)
    design = Design(code, float=True, rule="sum-product", schedule=schedule)
    assert_plain(design, RULES["sum-product"], QUANTISERS["core"], AVERAGING["none"])


def test_the_dual_quantiser():
    design = Design(CODE, step=0.25, rule="sum-product", schedule="flooding", quantiser="dual")
    assert_plain(design, dual, QUANTISERS["uniform:bits=6"], AVERAGING["none"])


@pytest.mark.parametrize("scale", [1e-3, 10, 40, 1e3, 1e200])
def test_sum_product_is_not_clipped(scale):
    design = Design(CODE, float=True, rule="sum-product", schedule="flooding")
    assert_plain(design, RULES["sum-product"], QUANTISERS["core"], AVERAGING["none"], scale)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("schedule", ["layered", "flooding"])
def test_known_bits_and_checks_of_one_bit(rule, schedule):
    word = lowfloor.encode(SMALL, np.ones(SMALL.k, int))
    llrs = (1 - 2.0 * word) * np.where(np.arange(SMALL.n) % 3, np.inf, 0.1)
    llrs[-5:] = -9  # each has a check to itself, and so is 0
    (result,) = lowfloor.decode(SMALL, llrs, float=True, rule=rule, schedule=schedule)
    assert (result.ok, result.bits.tolist()) == (True, word.tolist())


@pytest.mark.parametrize(
    ("quantiser", "ends", "levels"),
    [
        ("quasi-uniform:q=3,d=3", [0.5, 1.5, 2.5, 9, 27, 81, 243], [0, 1, 2, 3, 9, 27, 81, 243]),
        ("generalised:q=3,d=3,uniform=5", [0.5, 1.5, 2.5, 3.5, 12, 36, 108], [0, 1, 2, 3, 4, 12, 36, 108]),
    ],
)
def test_the_papers_tables(quantiser, ends, levels):
    """The uniform intervals are closed above, and the others below."""
    design, ends = Design(CODE, step=1, quantiser=quantiser), np.array([ends])
    assert as_seen(design, ends - 1e-6)[0].tolist() == levels[:-1]
    assert as_seen(design, -ends - 1e-6)[0].tolist() == [-level for level in levels[1:]]
    assert as_seen(design, ends)[0].tolist() == np.where(ends[0] % 1, levels[:-1], levels[1:]).tolist()


@pytest.mark.parametrize("name", ["wimax_default", "tanner_scale_offset", "nr_one_check_bits", "wifi_uniform"])
def test_the_cores_arithmetic_gives_the_cores_first_stage(name):
    design, frames, _ = golden_set(name)
    frames, design = samples.clip(design, samples.as_frames(design.code, frames)), design.replace(trials=0, budget=0)
    wanted = lowfloor.decode(design, frames, quantized=True)
    assert [(r.as_json(), r.trace) for r in engine.decode(design, frames)] == [(r.as_json(), r.trace) for r in wanted]


def test_normal_deviates_are_right_into_the_tails():
    lows = np.unique(np.geomspace(1, 2.0**63 - 2048, 20_000).astype(np.uint64))
    fill_normal(np.concatenate([lows, ~lows]), values := np.empty(2 * len(lows)))
    wanted = ndtri((lows + 0.5) / 2.0**64)
    np.testing.assert_allclose(values, np.concatenate([wanted, -wanted]), rtol=0, atol=1e-7)


@pytest.mark.parametrize("point", [Point(1.0), Point(rber=0.05, reads=5)])
def test_real_llrs_are_the_cores_noise_unrounded(point):
    core = Design("nr_bg2_z15")
    steps, reals = (frames_of(design, point, 3, 70, 40) for design in (core, core.replace(float=True)))
    assert np.array_equal(steps.words, reals.words)
    assert np.array_equal(samples.clip(core, samples.to_steps(core, reals.channel)), steps.channel)


def test_a_hard_bit_has_its_exact_llr_unless_one_is_given():
    for changes, size in (({}, math.log(19)), ({"hard_llr": 2}, 2)):
        llrs = frames_of(Design("tanner_155", float=True, **changes), Point(rber=0.05), 0, 0, 9).channel
        np.testing.assert_allclose(np.abs(llrs), size)


def test_the_histogram_counts_every_message_both_ways():
    design = Design("tanner_155", quantiser="quasi-uniform:q=3,d=2", offset=0)
    found = lowfloor.histogram(design, 2.0, frames=100)
    (rates,) = lowfloor.simulate(design, 2.0, frames=100)
    assert sum(found.counts) == 2 * design.code.edges * round(100 * rates.mean_iterations)
    assert {0, 1, 2, 3, 6, 12} < set(np.flatnonzero(found.counts)) <= {0, 1, 2, 3, 6, 12, 24, 48}


def test_phi_is_the_cores_rule_in_whole_steps_and_sum_product_without_them():
    design, frames, _ = golden_set("phi_wimax")
    first, frames = design.replace(trials=0), frames.clip(-15, 15)
    for frame, result in zip(frames, engine.decode(first, frames), strict=True):
        assert result.as_json() == golden.decode(first, frame).as_json()
    unquantised, exact = (first.replace(float=True, rule=rule) for rule in ("phi", "sum-product"))
    assert [one.trace for one in engine.decode(unquantised, frames / 2)] == [
        one.trace for one in engine.decode(exact, frames / 2)
    ]
