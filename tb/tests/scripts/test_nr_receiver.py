"""`nr decode` and `nr simulate`."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import lowfloor
from lowfloor import Design
from lowfloor.model.design.parameter import flags as words
from lowfloor.model.standards.nr.segments import CRC24B, Segments
from lowfloor.model.standards.nr.transmission import Transmission
from support import dpdk_results

ONE = {"size": 608, "rate": 0.6, "sent": 1000, "qm": 2}
TWO = {"size": 3848, "rate": 0.25, "sent": 8082, "qm": 2, "nref": 9000}  # its code blocks have 12 and 13 rows


def message(block, seed=0, count=None):
    return np.random.default_rng(seed).integers(0, 2, (count, block["size"]) if count else block["size"])


def heard(block, messages, sigma, rv=0):
    symbols = 1 - 2.0 * lowfloor.nr_encode(messages, **block, rv=rv)
    return 2 / sigma**2 * np.random.default_rng(100 + rv).normal(symbols, sigma)


def decode(run, llrs, *more, block=ONE):
    np.savetxt("llrs.txt", np.atleast_2d(llrs))
    return run("nr", "decode", "llrs.txt", *words(block), "--json", *more)


def text(bits):
    return "".join(map(str, bits))


def test_the_commands_take_a_message_there_and_back(run):
    allocation = ("--elements", 125, "--resource-blocks", 4, "--rate", "614/1024", "--qm", 2)
    assert (run("nr", "size", *allocation).out, run("nr", "size", *allocation, "--json").json) == (
        "608\n",
        [{"size": 608}],
    )
    messages = [text(one) for one in message(ONE, count=3)]
    Path("messages.txt").write_text("\n".join(messages))
    Path("sent.txt").write_text(run("nr", "encode", "messages.txt", *words(ONE)).out)
    assert [line["bits"] for line in run("nr", "encode", "messages.txt", *words(ONE), "--json").json] == (
        Path("sent.txt").read_text().split()
    )
    results = run("nr", "decode", "sent.txt", "--hard", *words(ONE), "--json").json
    assert [(one["bits"], one["ok"]) for one in results] == [(bits, True) for bits in messages]
    assert results[0]["blocks"][0].keys() == {"ok", "unsatisfied", "iterations", "trials", "stage", "crc", "rows"}
    assert messages[2][:32] in run("nr", "decode", "sent.txt", "--hard", *words(ONE)).out
    assert run("nr", "info", *words(ONE), "--json").json == [lowfloor.nr_info(**ONE)]
    assert f"{lowfloor.nr_info(**ONE)['control'][0]:024x}" in run("nr", "info", *words(ONE)).out


@pytest.mark.parametrize("how", [{}, {"engine": "model"}, {"design": "nr_*"}, {"float": True, "rule": "sum-product"}])
def test_each_code_block_is_decoded_with_the_rows_that_it_received(how):
    messages = message(TWO, count=2)
    results = lowfloor.nr_decode(heard(TWO, messages, 0.8), **TWO, **how)
    assert [(one.bits.tolist(), one.ok) for one in results] == [(one, True) for one in messages.tolist()]
    assert [(block.rows, len(block.bits)) for block in results[1].blocks] == [(12, 22 * 208), (13, 23 * 208)]


def test_a_fixed_sequencer_keeps_all_rows():
    design, sent = Design("nr_bg2_z72", sequencer="fixed"), message(ONE)
    (result,) = lowfloor.nr_decode(heard(ONE, sent, 0.6), **ONE, design=design)
    assert (result.ok, result.blocks[0].rows, lowfloor.nr_info(**ONE, design=design)["control"]) == (
        True,
        42,
        [96 << 48],
    )


def test_every_crc_counts():
    segments = Segments.of(TWO["size"], TWO["rate"], TWO["nref"])
    first, second = segments.codewords(message(TWO, count=2).astype(np.uint8))
    spoilt = first[1, : segments.k].copy()
    spoilt[segments.length - 1] ^= 1  # the last bit of the code block's own CRC
    assert not CRC24B.passes(spoilt[: segments.length])
    blocks = np.array([[first[0], second[1]], [first[0], lowfloor.encode(segments.code, spoilt)]])
    sent = Transmission.of(segments, TWO["sent"], TWO["qm"]).selected(blocks)
    results = lowfloor.nr_decode(sent, hard=True, **TWO)
    assert all(block.ok for one in results for block in one.blocks)
    assert [(one.ok, [block.crc for block in one.blocks]) for one in results] == [
        (False, [True, True]),
        (False, [True, False]),
    ]


def test_zeros_pass_only_if_they_were_sent(run):
    zeros = np.zeros(ONE["size"], int)
    cases = [(heard(ONE, zeros, 0.6), 0), (np.zeros(1000), 0), (heard(ONE, message(ONE), 0.3, rv=2), 2)]
    results = [decode(run, llrs, "--rv", rv).json[0] for llrs, rv in cases]
    assert [(one["bits"], one["ok"]) for one in results] == [(text(zeros), ok) for ok in (True, False, False)]


def test_llrs_that_are_not_what_they_seem(run):
    llrs = heard(ONE, message(ONE, count=4), 0.6)
    assert decode(run, llrs < 0).refused("give --hard")
    assert decode(run, 1 / (1 + np.exp(llrs))).refused("--values p0 or --values p1")
    assert "--llr-sign negative" in decode(run, -llrs).err
    assert all(one["ok"] for one in decode(run, -llrs, "--llr-sign", "negative").json)
    assert decode(run, llrs[:, 1:]).refused("has 1000 values")
    assert decode(run, llrs, "--float", "--engine", "rtl").refused("no core computes")
    with pytest.raises(ValueError, match="takes no rows"):
        lowfloor.nr_decode(llrs, **ONE, rows=4)


def test_transmissions_that_fail_alone_decode_together(run):
    messages, later = message(ONE, count=2), ONE | {"sent": 1200, "qm": 4}
    first, second = heard(ONE, messages, 1.05), heard(later, messages, 1.05, rv=2)
    alone = decode(run, second, "--rv", 2, block=later).json + decode(run, first, "--harq", "harq.json").json
    assert [one["ok"] for one in alone] == [False] * 4
    together = decode(run, second, "--rv", 2, "--harq", "harq.json", block=later)
    assert [(one["bits"], one["ok"]) for one in together.json] == [(text(one), True) for one in messages]
    again = decode(run, first, "--harq", "harq.json")
    assert [ran[0]["blocks"][0]["rows"] for ran in (alone[2:], together.json, again.json)] == [8, 34, 34]
    assert together.err == again.err == ""


@pytest.mark.parametrize(
    ("sizes", "unit"), [((-40, 44), ()), ((0.2, 0.2, 0.2, 0.2, 0.2), ()), ((-90, 98), ("--quantized",))]
)
def test_llrs_are_summed_before_they_are_clipped_or_rounded(run, sizes, unit):
    sent = message(ONE)
    symbols = 1 - 2.0 * lowfloor.nr_encode(sent, **ONE)
    results = [decode(run, size * symbols, "--harq", "harq.json", "--offset", 0, *unit).json[0] for size in sizes]
    assert (results[0]["ok"], results[-1]["ok"], results[-1]["bits"]) == (False, True, text(sent))


def test_repeated_bits_are_summed_before_they_are_rounded():
    block, sent = {"size": 24, "rate": 0.1, "sent": 6400, "qm": 2}, message({"size": 24})
    (result,) = lowfloor.nr_decode(0.2 - 0.4 * lowfloor.nr_encode(sent, **block), **block)
    assert (result.ok, result.bits.tolist()) == (True, sent.tolist())


def test_certain_llrs_that_contradict_each_other_cancel(run):
    llrs = np.inf * (1 - 2.0 * lowfloor.nr_encode(message(ONE), **ONE))
    assert [decode(run, one, "--harq", "harq.json").json[0]["ok"] for one in (llrs, -llrs, llrs)] == [True, False, True]


@pytest.mark.parametrize(
    ("flags", "edit", "cause"),
    [
        ("--size 600", None, "sums of another block (608 bits"),
        ("--rate 0.9", None, "not of this one (608 bits, base graph 1"),
        ("--nref 2000", None, "a circular buffer of 2000"),
        ("--harq llrs.txt", None, "is an input of this run"),
        ("--harq -", None, "needs a file"),
        ("", lambda saved: saved.update(format=2), "format 2 is unknown"),
        ("", lambda saved: saved.pop("rows"), "not laid out as a HARQ file"),
        ("", lambda saved: saved.update(rows=[43]), "damaged"),
        ("", lambda saved: saved["transport_blocks"][0]["sums"][0].pop(), "damaged"),
        ("", lambda saved: saved["transport_blocks"][0].update(bits="01"), "damaged"),
        ("", lambda saved: saved["transport_blocks"][0]["sums"][0].insert(0, np.nan), "not laid out"),
        ("", lambda saved: saved["transport_blocks"].extend(saved["transport_blocks"]), "2 transport blocks, and 1"),
    ],
)
def test_a_harq_file_that_does_not_fit_is_refused_and_kept(run, flags, edit, cause):
    llrs, file = heard(ONE, message(ONE), 1.05), Path("harq.json")
    decode(run, llrs, "--harq", file)
    if edit:
        edit(saved := json.loads(file.read_text()))
        file.write_text(json.dumps(saved))
    before = file.read_bytes()
    assert decode(run, llrs, "--harq", file, *flags.split()).refused(cause)
    assert file.read_bytes() == before


def test_new_data_of_the_same_size_is_noticed(run):
    old, new = (heard(ONE, message(ONE, seed), 0.6, rv=2 * seed) for seed in (0, 1))
    assert decode(run, old, "--harq", "done.json").json[0]["ok"]
    assert decode(run, new, "--rv", 2, "--harq", "done.json").refused("is another block and has decoded")
    assert decode(run, heard(ONE, message(ONE), 3, rv=2), "--rv", 2, "--harq", "done.json").json[0]["ok"]
    assert not decode(run, new, "--rv", 2, "--harq", "open.json").json[0]["ok"]
    other = decode(run, heard(ONE, message(ONE, 2), 0.7, rv=2), "--rv", 2, "--harq", "open.json")
    assert other.status == 0 and "If it is new data, delete that file" in other.err


def test_dpdks_blocks(tmp_path):
    """Their bits are random, and none ends in the CRC of a transport block."""
    results = list(dpdk_results(tmp_path / "harq.json"))
    for block, bits, result in results:
        assert result.ok == np.array_equal(result.bits[: len(bits)], bits) == block["decodes"], block["name"]
        assert result.crc == block["crc24b"], block["name"]
    assert len(results) == 9


def test_the_verilog_decodes_as_the_fast_engine_does(run):
    block = {"size": 24, "rate": 0.3, "sent": 100, "qm": 2}
    assert (
        run("generate", "nr_bg2_z2", "nr_bg2_z7", "--lanes", 4, "--trials", 0, "--iterations", 6, "-o", "core").status
        == 0
    )
    llrs = heard(block, message(block, count=6), 0.9)
    fast, rtl = (decode(run, llrs, "--design", "core", "--engine", one, block=block) for one in ("fast", "rtl"))
    assert rtl.json == fast.json and "afresh" not in rtl.err
    assert {(one["ok"], one["blocks"][0]["rows"]) for one in rtl.json} == {(True, 11), (False, 11)}


def test_a_transport_block_fails_as_often_as_its_code_block():
    (whole,) = lowfloor.nr_simulate(esn0=2.6, **ONE, frames=3000)
    (bare,) = lowfloor.simulate(
        "nr_bg2_z72", esn0=2.6, modulation="qpsk", rows=8, shortened=96, punctured=56, frames=3000
    )
    assert whole.ebn0 == pytest.approx(2.6 - 10 * np.log10(2 * 0.608))
    assert whole.raw_ber == pytest.approx(ndtr(-np.sqrt(10**0.26)), rel=0.01)
    assert 0.03 < whole.fer_low < bare.fer_high and bare.fer_low < whole.fer_high
    assert (whole.mean_transmissions, whole.undetected, whole.modulation) == (1, 0, "qpsk")
    (one_stage,) = lowfloor.nr_simulate(esn0=2.6, **ONE, frames=3000, trials=0)
    assert one_stage.frame_errors - whole.frame_errors == whole.saved - whole.lost > 0


def test_only_a_block_that_fails_is_sent_again(run):
    flags = ("nr", "simulate", *words(ONE | {"qm": 4}), "--ebn0", 7, "--fading", "rayleigh", "--frames", 600)
    (once,), (again,) = (run(*flags, "--rv", rv, "--json").json for rv in ("0", "0,2,3,1"))
    assert (again["frame_errors"], again["modulation"]) == (0, "16qam") and 0.05 < once["fer"] < 0.95
    assert again["mean_transmissions"] == pytest.approx(1 + once["fer"])
    assert again["raw_ber"] == pytest.approx(once["raw_ber"], rel=0.02)
    assert run(*flags, "--jobs", 3, "--json").json == [once]
    assert "transmissions" in run(*flags, "--plot", "rates.csv").out
    assert "mean_transmissions" in Path("rates.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "give either --ebn0 or --esn0"),
        ("--ebn0 1 --esn0 1", "give one of them"),
        ("--ebn0 1,200", "Eb/N0 must lie between"),
        ("--ebn0 1 --modulation 16qam", "16qam has 4, not 2"),
        ("--ebn0 1 --rv 0,4", "rv must be"),
        ("--ebn0 1 --rv 0;2", "whole numbers with commas"),
    ],
)
def test_a_bad_simulation_is_refused(run, flags, cause):
    assert run("nr", "simulate", *words(ONE), *flags.split()).refused(cause)
