"""Codes in DVB's form, their outer code, and the very-low-SNR modes."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.codes import catalogue
from lowfloor.model.codes.bch import Bch
from lowfloor.model.codes.graph import Graph
from lowfloor.model.codes.outer import VLSNR_MODES, bch_of
from lowfloor.model.decoders import golden
from lowfloor.model.decoders.fast import engine as fast
from lowfloor.model.formats.design_file import design_json, parse_design
from lowfloor.model.measure.counts import interval
from lowfloor.model.measure.points import Point
from lowfloor.model.measure.source import frames_of
from support import DVB_ADDRESSES, SMALL_DVB, outside, outside_table, quiet_design, seeded_bits, sha256_of

PARAMETERS = {"rule": "min-sum", "iterations": 6, "tau": 2, "gamma": 60, "trials": 4, "trial_iterations": 4}


def standard_matrix(table, q, z):
    k, m = z * len(table), z * q
    matrix = np.zeros((m, k + m), np.uint8)
    for line, addresses in enumerate(table):
        for w in range(z):
            matrix[(np.array(addresses) + w * q) % m, z * line + w] = 1
    matrix[:, k:] = np.eye(m) + np.eye(m, k=-1)
    return matrix


H = standard_matrix(DVB_ADDRESSES, 3, 8)


def noisy(n, frames):
    return np.random.default_rng(0).normal(3, 3, (frames, n)).round().clip(-15, 15).astype(np.int8)


def test_the_matrix_graph_and_syndromes_are_the_standards():
    code, (m, n) = SMALL_DVB, H.shape
    assert np.array_equal(code.matrix.toarray(), H)
    assert (code.edges, pickle.loads(pickle.dumps(code)), Code.from_matrix(H, 8)) == (H.sum(), code, code)
    graph, word = Graph.of(code), np.arange(n) % 3 % 2
    for node, row in enumerate(np.block([[np.zeros((n, n)), H.T], [H, np.zeros((m, m))]])):
        assert graph.neighbours[graph.starts[node] : graph.starts[node + 1]].tolist() == np.flatnonzero(row).tolist()
    assert np.array_equal(code.syndrome(word), H @ word % 2)


def test_the_encoder_is_the_standards_accumulator():
    messages = np.random.default_rng(0).integers(0, 2, (5, 24))
    parity = (messages @ H[:, :24].T).cumsum(axis=1) % 2
    assert np.array_equal(lowfloor.encode(SMALL_DVB, messages), np.hstack([messages, parity]))


def test_the_model_decodes_as_on_the_plain_matrix_in_quasi_cyclic_order():
    """No layer of this code meets a bit twice, so with Z = 1 the fast engine computes the same, even in ties."""
    table = [(0, 7, 14), (3, 10, 20), (2, 6, 22)]
    code, rows = Code.from_addresses(table, 3, 8), np.arange(24).reshape(8, 3).T.ravel()
    bits, channel = np.append(np.arange(24), 24 + rows), noisy(48, 150)
    plain = Code.from_matrix(standard_matrix(table, 3, 8)[rows][:, bits], 1)
    wanted = fast.decode(quiet_design(plain, **PARAMETERS), channel[:, bits])
    for frame, want in zip(channel, wanted, strict=True):
        got = golden.decode(quiet_design(code, **PARAMETERS), frame)
        assert (got.bits[bits].tolist(), got.trace.all_counts) == (want.bits.tolist(), want.trace.all_counts)
        assert got.trace.candidates == [(bits[bit], score) for bit, score in want.trace.candidates]
    assert {result.stage for result in wanted} == {"first", "trial", "fallback"}


@pytest.mark.parametrize("z", [2, 3, 8, 15, 16, 17, 40])
@pytest.mark.parametrize(
    "rule",
    [
        {},
        {"rule": "phi"},
        {"rule": "phi", "q": 2, "uniform": True},
        {"scale": 0.0625, "offset": 0, "levels": "0,1,9,4000"},
    ],
)
def test_the_fast_engine_equals_the_model(z, rule):
    rng = np.random.default_rng(z)
    table = [rng.permutation(4 * z)[:degree].tolist() for degree in (2, 3, 5)]
    code = replace(Code.from_addresses(table, 4, z), layer_order=rng.permutation(4).tolist())
    design, channel = quiet_design(code, **PARAMETERS | rule), noisy(code.n, 20)
    for got, frame in zip(fast.decode(design, channel), channel, strict=True):
        want = golden.decode(design, frame)
        assert (got.as_json(), got.trace) == (want.as_json(), want.trace)


def test_code_info_counts_as_on_the_plain_matrix():
    got, wanted = (lowfloor.code_info(code) for code in (SMALL_DVB, Code.from_matrix(H, 1)))
    for key in ("k", "rank", "edges", "bit_degrees", "check_degrees", "local_girths", "cycles", "fingerprint"):
        assert got[key] == wanted[key], key


@pytest.mark.parametrize("code", [SMALL_DVB, "dvbs2_16200_r89", "ccsds_c2_8160"])
def test_a_stored_design_keeps_the_form_and_the_framing(code):
    design = Design(code)
    assert parse_design(json.loads(design_json(design, {}))) == design


def test_a_framing_is_part_of_the_digest():
    assert Design("ccsds_c2").digest(core=False) != Design("ccsds_c2_8160").digest(core=False)


def test_an_address_table_and_its_alist_are_the_catalogues_code(tmp_path):
    code, table = Code.named("dvbs2_16200_r89"), catalogue.entries()["dvbs2_16200_r89"].table
    (tmp_path / "own.txt").write_text("\n".join(table["addresses"]))
    assert Code.from_file(tmp_path / "own.txt", n=16200) == code
    assert Code.from_file(lowfloor.code_export(code, tmp_path / "own.alist")) == code
    assert Code.from_file(tmp_path / "own.txt", 1, n=16200).fingerprint == code.fingerprint


def test_a_table_under_its_own_sizes_needs_no_flag():
    assert Code.from_file(outside("standards/dvb/dvbs2_16200_r12.txt")) == Code.named("dvbs2_16200_r12")


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: lowfloor.floor(SMALL_DVB, 5), "one circulant lacks an edge"),
        (lambda: lowfloor.code_export(SMALL_DVB, "-", format="qc"), "DVB's order: use alist"),
        (lambda: Code.from_addresses([[24]], 3, 8), "between 0 and 23"),
        (lambda: Code.from_addresses([[1, 1]], 3, 8), "twice"),
        (lambda: Code.from_addresses([[1]], 1, 8), "two or more block columns"),
        (lambda: replace(Code.named("tanner_155"), dvb_form=True), "ends in an accumulator"),
        (lambda: Design("wifi_648_r12", bch=True), "wifi_648_r12 is not one"),
        (lambda: Design("dvbs2_16200_r13", vlsnr="qpsk_r29"), "is for dvbs2x_64800_r29"),
        (lambda: Design("dvbs2_16200_r13", vlsnr="bpsk_16200_r13", punctured=1), "fixes the frame"),
        (lambda: Design("ccsds_c2_8160", shortened=1), "fixes the frame"),
        (lambda: Design("dvbs2_16200_r13", bch=True, shortened=5232), "shortened is at most 5231"),
        (lambda: Design("dvbs2_16200_r13", bch=True, noise="threefry"), "the tester has no BCH"),
        (lambda: Design("dvbs2_16200_r13", bch=True).require_hardware(), "a core has no BCH"),
    ],
)
def test_what_cannot_be_done_is_refused(use, cause):
    with pytest.raises(ValueError, match=cause):
        use()


def test_the_encoders_match_every_outside_vector():
    rows = outside_table("vectors/dvb.csv")
    assert len(rows) == 122
    for row in rows:
        kind, _, mode = row["chain"].partition(":")
        message = seeded_bits(row["seed"], row["message_bits"])
        word = lowfloor.encode(row["code"], message, bch=kind == "bch+ldpc", vlsnr=mode or None)
        assert (len(word), sha256_of(word)) == (int(row["output_bits"]), row["output_sha256"]), row["seed"]
    assert {row["chain"] for row in rows} > {f"vlsnr:{mode}" for mode in VLSNR_MODES}
    catalogue.lookup.cache_clear()


@pytest.mark.parametrize(("field", "t", "k"), [(0x13, 2, 7), (0x402B, 12, 3072), (0x1002D, 8, 58192)])
def test_bch_mends_up_to_t_errors(field, t, k):
    bch, rng = Bch(field, t), np.random.default_rng(t)
    words = bch.encode(rng.integers(0, 2, (t + 1, k), np.uint8))
    received = words.copy()
    for errors, row in enumerate(received):
        row[[0, -1, *rng.permutation(np.arange(1, len(row) - 1))[:t]][:errors]] ^= 1
    mended, ok = bch.correct(received)
    assert np.array_equal(mended, words) and ok.all()


def test_bch_accepts_just_the_words_within_t_of_a_shortened_codeword():
    bch, words = Bch(0x13, 2), (np.arange(1 << 12)[:, None] >> np.arange(12) & 1).astype(np.uint8)
    codewords = bch.encode(words[:16, :4])
    distances = (words[:, None] != codewords).sum(axis=2)
    mended, ok = bch.correct(words)
    assert np.array_equal(ok, distances.min(axis=1) <= 2)
    assert np.array_equal(mended, np.where(ok[:, None], codewords[distances.argmin(axis=1)], words))


def test_t_follows_the_table_and_not_the_rate():
    codes = (Code.named(name).renamed("own") for name in ("dvbs2_64800_r23", "dvbs2x_64800_r2030"))
    assert [bch_of(code).t for code in codes] == [10, 12]


@pytest.mark.parametrize("flags", [{"bch": True}, {"bch": True, "shortened": 100}, {"vlsnr": "bpsk_spread_r15"}])
def test_simulated_frames_carry_a_message_that_decode_returns(flags):
    design = Design("dvbs2_16200_r14", **flags)
    words, channel, _ = frames_of(design, Point(3), 0, 63, 2)
    messages = words[:, design.matched.information]
    assert np.array_equal(design.matched.encode(messages), words) and messages.any()
    results = lowfloor.decode(design, channel[:, design.matched.sent], quantized=True)
    assert [(one.message.tolist(), one.as_json()["bch_ok"]) for one in results] == [
        (m.tolist(), True) for m in messages
    ]


def test_bch_mends_what_the_inner_code_leaves_and_simulate_counts_the_rest():
    design, point = Design("dvbs2_16200_r89", bch=True, iterations=3, trials=0), Point(4.4)
    words, channel, _ = frames_of(design, point, 0, 0, 64)
    results = lowfloor.decode(design, channel, quantized=True)
    errors = np.array([(one.bits != word)[:14400].sum() for one, word in zip(results, words, strict=True)])
    (rates,) = lowfloor.simulate(design, 4.4, frames=64)
    assert [one.bch_ok for one in results] == (errors <= 12).tolist()
    assert 0 < rates.frame_errors == np.sum(errors > 12) < np.sum(errors > 0)
    assert rates.esn0 == pytest.approx(4.4 + 10 * np.log10(14232 / 16200))


def test_the_default_rule_is_phi_but_at_the_lowest_rate():
    codes = ("dvbs2_64800_r14", "dvbs2_16200_r14", ["dvbs2_64800_r14", "dvbs2_64800_r910"])
    assert [(one.rule, one.offset) for one in map(Design, codes)] == [("min-sum", 0), ("phi", 0), ("phi", 0)]


def test_tune_takes_recorded_frames_and_a_datasheet_leaves_out_the_floor(tmp_path):
    llrs = frames_of(Design(SMALL_DVB), Point(2), 0, 0, 400).channel / 2
    assert lowfloor.tune(SMALL_DVB, llrs=llrs, trials=0, iterations=5).method == "recorded"
    with pytest.warns(UserWarning, match="the floor is left out"):
        sheet = lowfloor.datasheet(SMALL_DVB, tmp_path / "page.html", ebn0=4, frames=200)
    assert sheet.measured == ["curves", "pace"]


@pytest.mark.parametrize(("least", "most"), [(0.3, 0.5), pytest.param(0.002, 1, marks=pytest.mark.large)])
def test_sum_product_agrees_with_aff3ct(least, most):
    """Its layered decoder takes the checks one at a time. The schedule of its links with BCH is not stated."""
    rows = [row for row in outside_table("curves/dvbs2_reference.csv") if row["decoder"] == "SPA"]
    rows = [row for row in rows if least <= float(row["fer"]) <= most]
    for row in rows:
        code = Code.from_matrix(Code.named(row["code"]).matrix, 1)
        flags = {
            "float": True,
            "rule": "sum-product",
            "schedule": row["schedule"],
            "iterations": int(row["iterations"]),
        }
        (rates,) = lowfloor.simulate(code, float(row["ebn0_db"]), errors=200, frames=30_000, **flags)
        ours, theirs = (
            interval(rates.message_errors, rates.frames),
            interval(int(row["frame_errors"]), int(row["frames"])),
        )
        assert ours[0] <= theirs[1] and theirs[0] <= ours[1], row
    assert len(rows) > 2
