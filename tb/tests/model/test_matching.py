"""Several codes in a design, and shortening and puncturing in software."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.formats.design_file import design_json, read_design
from support import annex_g

PAIR = ["wifi_648_r12", "wifi_1296_r34"]
CUT = {"shortened": 100, "punctured": 30}


def test_annex_g(run):
    message, sent = annex_g()
    Path("message").write_text("".join(map(str, message)))
    flags = ("--shortened", 642, "--punctured", 54)
    Path("sent").write_text(run("encode", "wifi_1944_r34", "message", *flags).out)
    assert Path("sent").read_text().strip() == "".join(map(str, sent))
    (forms,) = run("encode", "wifi_1944_r34", "message", "--json", *flags).json
    (result,) = run("decode", "wifi_1944_r34", "sent", "--hard", "--json", *flags).json
    assert (result["bits"], result["ok"], len(forms["sent"])) == (forms["bits"], True, 1248)


@pytest.mark.parametrize("choice", [{}, {"engine": "model"}, {"float": True}])
def test_shortened_bits_are_sure_and_punctured_ones_unknown(choice):
    rng = np.random.default_rng(0)
    sent = lowfloor.encode("wifi_648_r12", rng.integers(0, 2, (6, 224)), **CUT)
    llrs = 2.2 * (1 - 2.0 * sent + rng.normal(0, 0.85, sent.shape))
    by_hand = np.hstack([llrs[:, :224], np.full((6, 100), np.inf), llrs[:, 224:], np.zeros((6, 30))])
    wanted = [result.as_json() for result in lowfloor.decode("wifi_648_r12", by_hand, **choice)]
    assert any(result["ok"] and result["iterations"] > 3 for result in wanted)
    by_hand[:, 224:324], by_hand[:, -30:] = -5, np.nan  # what a frame of n holds there is not read
    for given in (llrs, by_hand):
        assert [result.as_json() for result in lowfloor.decode("wifi_648_r12", given, **CUT, **choice)] == wanted


@pytest.mark.parametrize("choice", [{}, {"noise": "threefry"}, {"float": True}])
def test_ebn0_counts_only_the_bits_that_are_free_and_sent(choice):
    (rates,) = lowfloor.simulate("wifi_648_r12", 1.75, frames=2000, **CUT, **choice)
    assert rates.raw_ber == pytest.approx(ndtr(-np.sqrt(2 * 224 / 518 * 10**0.175)), rel=0.015)
    assert 0 < rates.fer < 0.05
    assert rates.ber == rates.bit_errors / (2000 * 224)


def test_results_of_another_shortening_are_kept_apart(run):
    flags = ("simulate", "wifi_648_r12", "--ebn0", 2, "--frames", 64, "-o", "rates.json")
    assert run(*flags, "--shortened", 27).status == 0
    assert run(*flags).refused("another design, wifi_648_r12 --shortened 27")


def test_a_scattered_message_is_shortened_in_software():
    code = Code.named("tanner_155")
    word = np.zeros(155, np.uint8)
    word[Design(code, shortened=9).matched.sent] = lowfloor.encode(code, np.ones(55, int), shortened=9)
    assert not code.syndrome(word).any()
    assert word[code.information].tolist() == [1] * 55 + [0] * 9


def test_several_codes_are_saved_whole(tmp_path):
    design = Design(PAIR, layer_order="natural", sideband="inband", encoder=True, select=1, punctured=3)
    (tmp_path / "design.json").write_text(design_json(design, {}))
    assert read_design(tmp_path / "design.json") == design
    assert [code["name"] for code in json.loads((tmp_path / "design.json").read_text())["codes"]] == PAIR
    assert (design.lanes, design.code.name) == (27, PAIR[1])


def test_a_selected_code_decodes_as_it_would_alone():
    among, alone = (
        lowfloor.simulate(*given, 2.5, frames=200, offset=1, **more)
        for given, more in (([PAIR], {"select": 1}), ([PAIR[1]], {}))
    )
    assert among == alone


def test_a_cores_name_depends_on_all_its_codes_and_on_no_frame():
    digests = [Design(codes).digest(core=True) for codes in (PAIR, PAIR[::-1], PAIR[:1], [*PAIR, PAIR[0]])]
    assert len(set(digests)) == 4
    assert Design(PAIR, select=1, **CUT).digest(core=True) == digests[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            "generate wifi_648_r12 wimax_576_r12 --lanes 9 --sequencer fixed -o out",
            "lanes must divide Z = 24 and 27, since the sequencer is fixed: choose from 1, 3",
        ),
        ("generate wifi_9* -o out", "matches no file, and no name"),
        ("generate nr_* --sequencer fixed --lanes 1 -o out", "for all the codes together"),
        ("generate wifi_648_* --layer-order 0,1 -o out", "an order for each of the 4 codes"),
        ("generate dvbs2_16200_r12 --bch -o out", "a core has no BCH code"),
        ("generate tanner_155 --sideband dma -o out", "sideband is one of tuser, inband"),
        ("simulate wifi_648_* --select 4 --ebn0 1", "select must be a whole number from 0 to 3"),
        ("simulate wifi_648_r12 --shortened 324 --ebn0 1", "shortened is at most 323"),
        ("simulate wifi_648_r12 --punctured 325 --ebn0 1", "punctured is at most 324"),
        ("simulate wifi_648_r12 --float --noise threefry --ebn0 1", "give --noise splitmix"),
        ("throughput tanner_155 --shortened 1 --ebn0 1", "a core cannot shorten"),
        ("throughput nr_bg2_z8 --shortened 64 --ebn0 1", "at most 63 for nr_bg2_z8 in a core"),
    ],
)
def test_refusals(run, arguments, cause):
    assert run(*arguments.split()).refused(cause)
    assert not Path("out").exists()
