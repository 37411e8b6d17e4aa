"""The sending side of 5G NR's shared channel, against the standard's own procedures and other projects' outputs."""

import hashlib
from fractions import Fraction

import numpy as np
import pytest

import lowfloor
from lowfloor.model.standards.nr.segments import CRC16, CRC24A, CRC24B, Segments
from lowfloor.model.standards.nr.sizes import SMALL_SIZES
from lowfloor.model.standards.nr.transmission import Transmission
from support import outside_lines, outside_table

BLOCKS = [
    {"size": 24, "rate": 0.1, "sent": 1200, "qm": 2},  # it wraps around several times
    {"size": 408, "rate": 0.37, "sent": 1104, "qm": 4, "rv": 1, "nref": 1500},  # it starts among the fillers
    {"size": 3848, "rate": 0.2, "sent": 9012, "qm": 6, "layers": 2, "rv": 3},  # two blocks of unequal E
    {"size": 17424, "rate": 0.7, "sent": 24008, "qm": 8, "rv": 2, "nref": 13001},
]


@pytest.mark.parametrize(("crc", "check"), [(CRC16, 0x31C3), (CRC24A, 0xCDE703), (CRC24B, 0x23EF52)])
def test_the_crcs_have_their_catalogued_check_values(crc, check):
    word = crc.appended(np.unpackbits(np.frombuffer(b"123456789", np.uint8)))
    assert int("".join(map(str, word[72:])), 2) == check
    assert crc.passes(word) and not crc.passes(word ^ np.eye(len(word), dtype=np.uint8)).any()


@pytest.mark.parametrize(
    ("size", "rate", "wanted"),
    [
        (292, 0.9, (2, 1, 40)),
        (293, 0.9, (1, 1, 15)),
        (3824, 0.67, (2, 1, 384)),
        (3824, "687/1024", (1, 1, 176)),
        (3832, "1/4", (2, 2, 208)),
        (3832, "256.5/1024", (1, 1, 176)),
        (176, Fraction(1, 2), (2, 1, 32)),
        (177, 0.5, (2, 1, 26)),
        (544, 0.5, (2, 1, 72)),
        (545, 0.5, (2, 1, 64)),
        (8424, 0.5, (1, 1, 384)),
        (8426, 0.5, (1, 2, 208)),
        (1_277_992, 0.92, (1, 152, 384)),
    ],
)
def test_the_graph_the_blocks_and_z_at_each_boundary(size, rate, wanted):
    segments = Segments.of(size, rate)
    assert (segments.bg, segments.blocks, segments.z) == wanted


def by_the_standard(word, info, e, qm):
    """Sections 5.4.2.1 and 5.4.2.2 of TS 38.212, a bit at a time."""
    buffer, k = word.tolist(), info["z"] * (22 if info["bg"] == 1 else 10)
    buffer[k - info["fillers"] : k] = [None] * info["fillers"]
    buffer, taken, j = buffer[2 * info["z"] :], [], 0
    while len(taken) < e:
        if (bit := buffer[(info["k0"] + j) % info["ncb"]]) is not None:
            taken.append(bit)
        j += 1
    return [taken[i * e // qm + j] for j in range(e // qm) for i in range(qm)]


def transmission_of(size, rate, nref=None, **rest):
    return Transmission.of(Segments.of(size, rate, nref), **rest)


@pytest.mark.parametrize("flags", BLOCKS)
def test_rate_matching_is_the_standards_and_recovery_sums_each_bits_llrs(flags):
    rng, info, transmission = np.random.default_rng(0), lowfloor.nr_info(**flags), transmission_of(**flags)
    messages, llrs = rng.integers(0, 2, (2, flags["size"]), np.uint8), rng.normal(size=(2, flags["sent"]))
    words, n = transmission.segments.codewords(messages), transmission.segments.code.n
    places = [by_the_standard(np.arange(n), info, e, flags["qm"]) for e in info["e"]]
    sent = np.hstack([words[:, block, own] for block, own in enumerate(places)])
    assert np.array_equal(lowfloor.nr_encode(messages, **flags), sent)
    parts = np.split(llrs[1], np.cumsum(info["e"])[:-1])
    sums = np.array([np.bincount(own, part, n) for own, part in zip(places, parts, strict=True)])
    assert transmission.recovered(llrs)[1] == pytest.approx(sums)
    assert info["rows"] == [max(4, (max(own) - transmission.segments.k) // info["z"] + 1) for own in places]


def test_each_control_word_has_the_code_the_rows_and_the_fillers():
    info = lowfloor.nr_info(size=8456, rate=0.64, sent=13732, qm=4)
    assert (info["fillers"], info["e"], info["rows"]) == (312, [6864, 6868], [15, 15])
    names = [entry["name"] for entry in lowfloor.code_list() if entry["name"].startswith("nr_")]
    assert info["control"] == [names.index("nr_bg1_z208") << 16 | 15 << 25 | 312 << 48] * 2
    other = lowfloor.nr_info(
        size=8456, rate=0.64, sent=2 * (4264 - 416 + 14 * 208) + 1, qm=1, design=["nr_bg2_z2", "nr_bg1_z208"]
    )
    assert [word >> 16 & 0xFFFF for word in other["control"]] == [1 | 14 << 9, 1 | 15 << 9]


def test_sizes():
    assert (len(SMALL_SIZES), sorted(set(SMALL_SIZES))) == (93, list(SMALL_SIZES))
    assert lowfloor.nr_size(elements=168, resource_blocks=273, rate="948/1024", qm=8, layers=4) == 1_277_992
    assert lowfloor.nr_size(elements=1, resource_blocks=1, rate=0.1, qm=1) == 24
    rng = np.random.default_rng(0)
    for elements, blocks, rate, layers in rng.integers(1, (169, 276, 949, 5), (300, 4)):
        size = lowfloor.nr_size(elements=elements, resource_blocks=blocks, rate=rate / 1024, qm=6, layers=layers)
        assert size == pytest.approx(min(156, elements) * blocks * rate / 1024 * 6 * layers, rel=0.05, abs=24)
        assert Segments.of(size, rate / 1024).length % 8 == 0


def test_other_projects_sizes():
    rows = outside_table("vectors/nr_tbs.csv")
    for row in rows:
        flags = {"elements": "re_per_prb", "resource_blocks": "prbs", "qm": "Qm", "layers": "layers"}
        size = lowfloor.nr_size(rate=f"{row['rate_x1024']}/1024", **{key: int(row[its]) for key, its in flags.items()})
        assert size == int(row["tbs"]), row
    assert len(rows) == 48


def test_other_projects_transport_blocks():
    def sha(bits):
        return hashlib.sha256(np.packbits(bits)).hexdigest()

    lines = outside_lines("vectors/nr_chain.jsonl")
    for line in lines:
        flags = {"size": line["A"], "rate": line["rate_x1024"] / 1024, "nref": line["Nref"]}
        segments = Segments.of(**flags)
        flags |= {"sent": line["G"], "qm": line["Qm"], "layers": line["layers"], "rv": line["rv"]}
        octets = hashlib.shake_128(line["seed"].encode()).digest(-(-line["A"] // 8))
        message, info = np.unpackbits(np.frombuffer(octets, np.uint8), count=line["A"]), lowfloor.nr_info(**flags)
        keys = {"bg": "bg", "blocks": "C", "z": "Z", "fillers": "fillers", "ncb": "Ncb", "k0": "k0", "e": "E"}
        assert [info[key] for key in keys] == [line[its] for its in keys.values()], line["seed"]
        assert np.packbits(segments.crc.appended(message)[line["A"] :]).tobytes().hex() == line["tb_crc_hex"]
        assert sha(segments.codewords(message[None])) == line["codewords_sha256"], line["seed"]
        assert sha(lowfloor.nr_encode(message, **flags)) == line["output_sha256"], line["seed"]
    assert len(lines) == 57


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--size 0", "size must be a whole number from 1 to 1277992"),
        ("--size 8457", "must part into 2 equal code blocks, and 8481 bits do not"),
        ("--rate 490", "such as 490/1024"),
        ("--rate 1/0", "rate lies between 0 and 1"),
        ("--rate 1e-999999999", "rate lies between 0 and 1"),
        ("--qm 3", "qm must be 1 or 2 or 4 or 6 or 8"),
        ("--layers 5", "layers must be a whole number from 1 to 4"),
        ("--layers 3", "a multiple of qm·layers = 6, not 2000"),
        ("--size 8456 --sent 2", "each of the 2 code blocks a symbol"),
        ("--sent 99999999998", "sent must be a whole number from 1 to"),
        ("--rv 4", "rv must be a whole number from 0 to 3"),
        ("--nref 832", "nref must be above 832"),
        ("--design nr_bg2_z2", "needs nr_bg2_z104"),
    ],
)
def test_an_illegal_block_is_refused_with_its_rule(run, change, cause):
    assert run(*f"nr info --size 1000 --rate 0.5 --sent 2000 --qm 2 {change}".split()).refused(cause)
