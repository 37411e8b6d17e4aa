"""Symbols, fading and their LLRs, against the formulas of TS 38.211 and of the textbooks."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp, ndtr

import lowfloor
from lowfloor import Design
from lowfloor.model.channel.modulation import MODULATIONS
from lowfloor.model.measure.counts import interval
from lowfloor.model.measure.points import ModulatedPoint
from lowfloor.model.measure.source import frames_of
from support import outside_table

CODE = "wimax_576_r12"
AXES = {  # of the signs 1 - 2b of every other bit, and the mean energy
    "qpsk": (lambda a: a, 2),
    "16qam": (lambda a, b: a * (2 - b), 10),
    "64qam": (lambda a, b, c: a * (4 - b * (2 - c)), 42),
    "256qam": (lambda a, b, c, d: a * (8 - b * (4 - c * (2 - d))), 170),
}


def labels_and_symbols(modulation):
    labels = np.array(list(product((0, 1), repeat=modulation.bits)), np.uint8)
    return labels, modulation.symbols(labels).reshape(len(labels), -1)


@pytest.mark.parametrize("name", AXES)
def test_the_mapping_is_the_standards(name):
    (axis, energy), (labels, symbols) = AXES[name], labels_and_symbols(MODULATIONS[name](1))
    signs = 1 - 2.0 * labels.T
    assert symbols == pytest.approx(np.stack([axis(*signs[0::2]), axis(*signs[1::2])], axis=1) / energy**0.5)


@pytest.mark.parametrize("modulation", [made(3 / 4) for made in MODULATIONS.values()])
@pytest.mark.parametrize("sigma", [0.5, 0.004])
def test_llrs_are_the_sums_over_the_whole_constellation(modulation, sigma):
    rng, (labels, symbols) = np.random.default_rng(0), labels_and_symbols(modulation)
    gains = rng.rayleigh(0.7, 50)
    heard = gains[:, None] * rng.choice(symbols, 50) + rng.normal(0, sigma, (50, symbols.shape[1]))
    logs = -((heard[:, None] - gains[:, None, None] * symbols) ** 2).sum(axis=2) / (2 * sigma**2)
    wanted = [logsumexp(logs[:, bit == 0], axis=1) - logsumexp(logs[:, bit == 1], axis=1) for bit in labels.T]
    assert modulation.llrs(heard, gains, sigma) == pytest.approx(np.transpose(wanted).ravel(), rel=1e-9, abs=1e-9)


def polar(name, rate):
    points = labels_and_symbols(MODULATIONS[name](rate))[1] @ [1, 1j]
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    return np.abs(points) / np.abs(points).min(), np.angle(points, deg=True).round(6) % 360


def test_8psk_is_dvb_s2s():
    assert polar("8psk", 2 / 3)[1].tolist() == [45, 0, 180, 225, 90, 315, 135, 270]


@pytest.mark.parametrize(
    ("name", "rate", "rings"),
    [
        ("16apsk", 2 / 3, {1: 4, 3.15: 12}),
        ("16apsk", 12600 / 16200, {1: 4, 2.75: 12}),
        ("32apsk", 11880 / 16200, {1: 4, 2.84: 12, 5.27: 16}),
        ("32apsk", 9 / 10, {1: 4, 2.53: 12, 4.3: 16}),
    ],
)
def test_apsk_has_the_rates_rings_evenly_filled(name, rate, rings):
    radii, angles = polar(name, rate)
    for radius, count in rings.items():
        first = 180 / count * (count < 16)
        assert sorted(angles[np.isclose(radii, radius)]) == (first + 360 / count * np.arange(count)).tolist()


def test_the_interleaver_reads_rows_and_at_rate_three_fifths_backwards():
    assert MODULATIONS["8psk"](2 / 3).order(10).tolist() == [0, 3, 6, 1, 4, 7, 2, 5, 8, 9]
    assert MODULATIONS["8psk"](3 / 5).order(64800)[:4].tolist() == [43200, 21600, 0, 43201]
    assert MODULATIONS["16qam"](3 / 5).order(8).tolist() == list(range(8))


@pytest.mark.parametrize(("name", "rate", "ideal"), [("8psk", 35, 5.5), ("16apsk", 23, 8.97), ("32apsk", 34, 12.73)])
def test_a_dvb_link_works_just_above_the_standards_ideal_esn0(name, rate, ideal):
    """The figures are those of EN 302 307-1, table 13."""
    points = [ideal - 0.5, ideal + 0.3]
    rates = lowfloor.simulate(f"dvbs2_64800_r{rate}", esn0=points, modulation=name, bch=True, frames=4, trials=0)
    assert [one.frame_errors for one in rates] == [4, 0]


def gray_16qam(esn0):
    distance = np.sqrt(esn0 / 5)
    return (3 * ndtr(-distance) + 2 * ndtr(-3 * distance) - ndtr(-5 * distance)) / 4


@pytest.mark.parametrize(
    ("channel", "formula"),
    [
        ({}, lambda esn0: ndtr(-np.sqrt(2 * esn0))),
        ({"modulation": "qpsk"}, lambda esn0: ndtr(-np.sqrt(esn0))),
        ({"modulation": "16qam"}, gray_16qam),
        ({"fading": "rayleigh"}, lambda esn0: (1 - np.sqrt(esn0 / (1 + esn0))) / 2),
        ({"modulation": "qpsk", "fading": "rayleigh"}, lambda esn0: (1 - np.sqrt(esn0 / (2 + esn0))) / 2),
    ],
)
def test_the_raw_error_rate_is_the_textbooks(channel, formula):
    esn0 = 8 if formula is gray_16qam else 2
    (rates,) = lowfloor.simulate(CODE, esn0=esn0, frames=1000, trials=0, **channel)
    assert rates.raw_ber == pytest.approx(formula(10 ** (esn0 / 10)), rel=0.02)
    assert (rates.esn0, rates.fading) == (esn0, channel.get("fading", "none"))


@pytest.mark.parametrize(("name", "fading"), [("64qam", "none"), ("256qam", "rayleigh")])
def test_each_llr_is_wrong_as_often_as_it_says(name, fading):
    """The code's 155 bits do not fill their last symbol."""
    point = ModulatedPoint(7, modulation=name, fading=fading)
    words, llrs, raw_errors = frames_of(Design("tanner_155", float=True), point, 0, 0, 2000)
    assert raw_errors == np.sum((llrs < 0) != words) == pytest.approx(np.sum(1 / (1 + np.exp(abs(llrs)))), rel=0.015)


def test_a_frame_depends_on_its_number_alone_and_not_on_the_decoder():
    point, design = ModulatedPoint(5, modulation="16qam", fading="rayleigh"), Design(CODE, shortened=7, punctured=2)
    reals = frames_of(design.replace(float=True), point, 1, 0, 200)
    steps = frames_of(design, point, 1, 130, 3)
    assert np.array_equal(steps.words, reals.words[130:133]) and reals.words.any()
    assert np.array_equal(steps.channel, np.round(2 * reals.channel[130:133]).clip(-15, 15))
    assert (steps.channel[:, 281:288] == 15).all() and not steps.channel[:, -2:].any()


def test_designs_of_two_rates_meet_the_same_esn0():
    rates = lowfloor.simulate("nr_bg2_z8", esn0=4, modulation="16qam", frames=16, vs=[{"rows": 12}])
    assert [one.esn0 for one in rates] == [4, 4]
    assert [one.ebn0 for one in rates] == pytest.approx([4 - 10 * np.log10(4 / 5), 4 - 10 * np.log10(4 / 2)])


def test_sum_product_agrees_with_sionnas_curves():
    rows = [row for row in outside_table("curves/nr_reference.csv") if row["ebn0_db"] == "1.00"]
    for row in rows:
        code, k = lowfloor.Code.named(row["code"]), int(row["k"])
        unsent = len(code.sent) - (code.k - k) - int(row["n_sent"])
        cut = {"rows": code.block_rows - unsent // code.z, "shortened": code.k - k, "punctured": unsent % code.z}
        design = Design(code, float=True, rule="sum-product", schedule="flooding", iterations=20, **cut)
        (rates,) = lowfloor.simulate(design, 1, modulation="qpsk", errors=100)
        ours, theirs = (
            interval(rates.message_errors, rates.frames),
            interval(int(row["frame_errors"]), int(row["frames"])),
        )
        assert ours[0] < theirs[1] and theirs[0] < ours[1], row["code"]
    assert len(rows) == 8


def test_a_results_file_keeps_channels_apart(run):
    flags = ("simulate", CODE, "--ebn0", 3, "--json", "-o", "rates.json", "--frames")
    (plain,) = run(*flags, 256).json
    assert json.loads(Path("rates.json").read_text())["format"] == 1
    run(*flags, 256, "--modulation", "16qam")
    (resumed,) = run(*flags, 512, "--modulation", "16qam").json
    assert resumed == lowfloor.simulate(CODE, 3, modulation="16qam", frames=512)[0].as_json()
    assert run(*flags, 256).json == [plain] and plain["fer"] < 0.01 < resumed["fer"]
    assert json.loads(Path("rates.json").read_text())["format"] == 2
    assert run("plot", "rates.json", "-o", "rates.svg").status == 0
    assert f"{CODE}, 16qam" in Path("rates.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ebn0 1 --esn0 1", "--esn0 stands in place of --ebn0"),
        ("--rber 0.01 --esn0 1", "--esn0 stands in place of --rber"),
        ("--rber 0.01 --modulation qpsk", "not with --rber"),
        ("--ebn0 1 --fading rayleigh --noise threefry", "give --noise splitmix"),
        ("--ebn0 1 --modulation 32qam", "'32qam' is not one of"),
        ("--esn0 nan", "must lie between"),
    ],
)
def test_refusals(run, flags, cause):
    assert run("simulate", CODE, *flags.split()).refused(cause)
