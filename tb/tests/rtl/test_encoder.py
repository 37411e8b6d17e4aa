"""The hardware encoder, against other projects' codewords and against the software's."""

import re
from pathlib import Path

import numpy as np
import pytest

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.codes import catalogue
from lowfloor.rtl.encoder.plan import encoder_plan_of
from lowfloor.rtl.export.verilog import encoder_verilog
from lowfloor.rtl.schedule.encoding import windows, without_taps
from lowfloor.rtl.schedule.parity import message_columns, parity_sums
from lowfloor.tb.bench.regression import regress_encoder
from lowfloor.tb.bench.simulation import Simulation
from lowfloor.tb.bench.simulators import find_simulator
from lowfloor.tb.stimulus.messages import message_frame
from support import annex_g, outside_table, outside_vectors, seeded_bits, sha256_of


def simulation(design, sim="icarus"):
    return Simulation(design, encoder_verilog(design), find_simulator(sim), encoder=True)


def encoded(design, frames, sim="icarus"):
    core = simulation(design, sim)
    recording = core.stream(frames)
    assert recording.fault is None
    return [core.ports.answer(beats).bits for beats in core.answers(recording).values()]


LARGE = [
    pytest.param(names, marks=pytest.mark.large)
    for names in ("wifi", "ccsds_ar4ja_k4096_r12", "ccsds_ar4ja_k1024", "nr_bg._z[34].$", "nr_bg._z...")
]


@pytest.mark.parametrize("pattern", ["wifi_648", "wigig", "ccsds_tc", "ccsds_ar4ja_k1024_r45", "nr_bg2_z1.$", *LARGE])
def test_other_projects_codewords(pattern):
    vectors = [one for one in outside_vectors() if re.match(pattern, one[0])]
    names = list(dict.fromkeys(name for name, _, _ in vectors))
    design = Design(names, width=64)
    frames = [message_frame(design.replace(select=names.index(name)), message) for name, message, _ in vectors]
    for (name, _, word), bits in zip(vectors, encoded(design, frames), strict=True):
        sent = word[Code.named(name).sent]
        assert bits[: len(sent)].tolist() == sent.tolist(), name


def test_annex_g():
    message, sent = annex_g()
    design = Design("wifi_1944_r34", shortened=642, punctured=54)
    assert encoded(design, [message_frame(design, message)])[0].tolist() == sent.tolist()


def test_the_frames_of_c2():
    design, (_, messages, frames) = Design("ccsds_c2_8160", width=41), zip(*outside_vectors("ccsds_c2"), strict=True)
    sent = encoded(design, [message_frame(design, message) for message in messages], "verilator")
    assert [bits[:8160].tolist() for bits in sent] == [frame.tolist() for frame in frames]


def test_a_frame_of_each_dvb_standard():
    names = ["dvbs2_16200_r12", "dvbs2x_16200_r3245", "dvbt2_16200_r35", "dvbs2_64800_r14"]
    rows = {row["code"]: row for row in outside_table("vectors/dvb.csv") if row["chain"] == "ldpc"}
    design, messages = Design(names), [seeded_bits(rows[name]["seed"], rows[name]["message_bits"]) for name in names]
    frames = [message_frame(design.replace(select=select), message) for select, message in enumerate(messages)]
    for name, bits in zip(names, encoded(design, frames, "verilator"), strict=True):
        assert sha256_of(bits[: Code.named(name).n]) == rows[name]["output_sha256"], name


def by_the_sums(code, message, rewritten=list):
    given = np.pad(message, (code.framing.fill, -(code.framing.fill + code.k) % code.z))
    columns = dict(zip(message_columns(code), given.reshape(-1, code.z), strict=True))
    for target, terms in rewritten(parity_sums(code)):
        columns[target] = np.zeros(code.z, np.uint8)
        for name, polynomial, single in terms:
            column = columns[name] * (np.arange(code.z) == 0 if single else 1)
            for shift, _ in windows(polynomial, 1, 1):
                columns[target] ^= np.roll(column, -shift)
    return np.concatenate([columns[index] for index in range(code.block_columns)])


@pytest.mark.parametrize("family", ["wifi", "wimax", "wigig", "nr", "ccsds", "docsis", "tanner", "margulis_2640_qc"])
def test_the_sums_give_the_codeword_of_every_standard_code(family):
    rng = np.random.default_rng(0)
    for code in (Code.named(name) for name in catalogue.entries() if name.startswith(family)):
        message = rng.integers(0, 2, code.k, np.uint8)
        assert np.array_equal(by_the_sums(code, message), code.encoder.encode(message)), code.name


def test_the_sums_give_the_codeword_of_any_small_code():
    rng, scattered = np.random.default_rng(0), 0
    for _ in range(300):
        z, rows = rng.integers(1, 10), rng.integers(1, 5)
        weights = rng.choice(3, (rows, rows + rng.integers(1, 4)), p=(0.3, 0.5, 0.2)) | np.eye(rows, 1, dtype=int)
        code = Code.from_base([[rng.permutation(z)[:weight].tolist() or None for weight in row] for row in weights], z)
        message = rng.integers(0, 2, code.k, np.uint8)
        word = by_the_sums(code, message)
        assert np.array_equal(word[code.information], message) and not code.syndrome(word).any()
        assert np.array_equal(by_the_sums(code, message, without_taps), word)
        scattered += code.information[-1] >= code.k and code.rank < code.m
    assert scattered > 10


@pytest.mark.parametrize(
    ("flags", "shape"),
    [
        ({"n": 576, "m": 288, "z": 24, "degrees": 3, "method": "alt-cp-peg"}, {"lanes": 8}),
        ({"n": 60, "m": 30, "z": 1, "degrees": 3, "method": "alt-cp-peg"}, {"lanes": 1}),
        ({"n": 512, "m": 192, "z": 32, "degrees": 4}, {"lanes": 2}),
        ({"n": 512, "m": 192, "z": 32, "degrees": 4}, {"lanes": 9}),
    ],
)
def test_a_constructed_code(flags, shape):
    code = lowfloor.code_construct(**flags, tries=5)
    assert code.information.tolist() == list(range(code.k))
    assert regress_encoder(simulation(Design(code, **shape, width=11)), 12, 0).differences == []


@pytest.mark.parametrize(
    ("name", "lanes"),
    [("ccsds_ar4ja_k1024_r12", 128), ("ccsds_ar4ja_k4096_r23", 8), ("ccsds_c2", 511), ("ccsds_c2_8160", 7)],
)
def test_a_wide_gap_takes_no_longer_than_a_few_iterations(name, lanes):
    code, (program,) = Code.named(name), encoder_plan_of(Design(name, lanes=lanes)).programs
    assert len(program) <= max(len(code.sent) / 16, 3.2 * code.edges / lanes)


@pytest.mark.large
def test_it_keeps_up_with_a_decoder_that_needs_one_iteration():
    encoder = regress_encoder(simulation(Design("wimax_2304_r12"), "verilator"), 100, 0)
    decoder = lowfloor.throughput("wimax_2304_r12", 20, frames=100, sim="verilator")
    assert (encoder.differences, decoder.mean_iterations) == ([], 1)
    assert encoder.clocks_per_frame <= decoder.clocks_per_frame


def test_a_wide_gap_that_has_no_taps_earns_a_warning():
    with pytest.warns(UserWarning, match="ccsds_ar4ja_k1024_r12 is far from triangular: encoding takes as long as"):
        encoder_plan_of(Design(["ccsds_ar4ja_k1024_r12", "wifi_648_r12"], lanes=32)).warn_if_slow()


def test_a_wide_gap_that_has_no_taps_shares_short_multiples():
    design = Design(["ccsds_ar4ja_k1024_r12", "wifi_648_r12"], lanes=32, width=11)
    terms = [term for one in parity_sums(design.code) for term in one.terms]
    assert len(encoder_plan_of(design).programs[0]) < 0.7 * sum(term.polynomial.bit_count() for term in terms)
    assert regress_encoder(simulation(design), 4, 0).differences == []


def test_a_gap_of_a_few_hundred_bits_needs_no_circulants():
    code = Code.from_matrix(np.random.default_rng(0).random((300, 340)) < 0.3)
    assert 256 * 256 // 2 < len(encoder_plan_of(Design(code)).programs[0]) < 1 << 16


def test_a_larger_gap_is_refused():
    with pytest.raises(ValueError, match=r"encoding would take .* steps, and the limit is 65,536"):
        encoder_plan_of(Design(Code.from_matrix(np.random.default_rng(0).random((480, 900)) < 0.07)))
    base = np.random.default_rng(0).integers(-80, 8, (480, 900)).clip(min=-1)
    with pytest.raises(ValueError, match=r"block columns are not triangular.*larger circulants"):
        parity_sums(Code.from_base(base.tolist(), 8))


def test_verify_tests_the_folders_own_encoder(run):
    lowfloor.generate(Code.from_base([[0, 1, 2, 0], [1, 3, 0, -1]], 4), "core", trials=0, iterations=2, encoder=True)
    assert "of the encoder's frames too" in run("verify", "core", "--sim", "icarus").out
    path = Path("core/ldpc_decoder_encoder.v")
    path.write_text(re.sub(r"\.codeword_data\((.*)\)", ".codeword_data()", path.read_text()))
    ran = run("verify", "core", "--sim", "icarus", "--json")
    assert (ran.status, ran.json[0]["mismatches"], ran.json[0]["encoder"]["passed"]) == (1, 0, False)
