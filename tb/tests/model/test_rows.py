"""A design with fewer rows is the design of a smaller matrix, which these tests cut out by themselves."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import lowfloor
from lowfloor import Code, Design
from lowfloor.model.formats.design_file import design_json, read_design
from support import PLAIN, SHORT

NAME, Z, ROWS = "nr_bg2_z8", 8, 6
WHOLE = Code.named(NAME)
SMALL = Code.from_matrix(WHOLE.matrix.toarray()[: ROWS * Z, : (10 + ROWS) * Z], Z, punctured=[0, 1])
AS_SMALL = {"layer_order": [row for row in WHOLE.layer_order if row < ROWS]}
CUT = {"shortened": 11, "punctured": 5}
DECODERS = [{"rule": "phi"}, {"offset": 1}, {"float": True, "rule": "sum-product", "post": "erasure"}]


def counts(rates):
    return {key: value for key, value in vars(rates).items() if key not in ("design", "digest")}


def test_a_codeword_is_the_start_of_the_whole_one(run):
    messages = np.random.default_rng(0).integers(0, 2, (3, 80))
    words = lowfloor.encode(NAME, messages, rows=ROWS)
    assert np.array_equal(words, lowfloor.encode(NAME, messages)[:, : SMALL.n])
    np.savetxt("messages", messages, "%d")
    printed = run("encode", "nr_bg2_z*", "messages", "--select", NAME, "--rows", ROWS, "--punctured", 5).out
    assert [list(map(int, line)) for line in printed.split()] == words[:, 2 * Z : -5].tolist()


@pytest.mark.parametrize("choice", [*DECODERS, {"rule": "phi", "engine": "model"}])
def test_frames_decode_as_on_the_smaller_matrix(choice):
    rng = np.random.default_rng(0)
    sent = lowfloor.encode(SMALL, rng.integers(0, 2, (12, 69)), **CUT)
    llrs = 3 * (1 - 2.0 * sent + rng.normal(0, 0.75, sent.shape))
    got = lowfloor.decode(["nr_bg1_z8", NAME], llrs, select=NAME, rows=ROWS, **CUT, **choice)
    wanted = lowfloor.decode(SMALL, llrs, **AS_SMALL, **CUT, **choice)
    assert [one.as_json() for one in got] == [one.as_json() for one in wanted]
    assert max(one.iterations for one in got) > 5


@pytest.mark.parametrize("choice", [*DECODERS, {"rule": "phi", "noise": "threefry"}])
def test_errors_are_counted_at_the_smaller_codes_rate(choice):
    (got,) = lowfloor.simulate(NAME, 2, frames=600, rows=ROWS, **CUT, **choice)
    (wanted,) = lowfloor.simulate(SMALL, 2, frames=600, **AS_SMALL, **CUT, **choice)
    assert counts(got) == counts(wanted) and got.frame_errors > 0
    assert got.raw_ber == pytest.approx(ndtr(-np.sqrt(2 * 69 / 96 * 10**0.2)), rel=0.04)


@pytest.mark.filterwarnings("ignore:.*the weights are poor")
def test_the_floor_is_the_smaller_codes():
    extension = np.kron([1, 0, 1, 0, 0, 0, 1], np.eye(8))
    extended = Code.from_matrix(np.vstack([np.pad(SHORT.code.matrix.toarray(), ((0, 0), (0, 8))), extension]), 8)
    run = {"ebn0": 7, "frames": 1000, **PLAIN}
    (got,), (wanted,) = lowfloor.floor(extended, rows=3, **run), lowfloor.floor(SHORT, **run)
    assert got.fer == wanted.fer > 0 and "--rows 3" in got.design


def test_rows_set_results_apart_unless_they_are_all():
    designs = [Design(NAME, rows=rows) for rows in (0, 42, 6, 7)]
    assert [one.label for one in designs] == [NAME, NAME, f"{NAME} --rows 6", f"{NAME} --rows 7"]
    digests = [one.digest(core=False) for one in designs]
    assert digests[0] == digests[1] and len(set(digests)) == 3
    assert len({one.digest(core=True) for one in designs}) == 1


def test_a_results_file_keeps_its_rows(run):
    flags = ("simulate", NAME, "--ebn0", 2, "-o", "rates.json", "--json")
    assert run(*flags, "--rows", ROWS, "--frames", 256).status == 0
    assert run(*flags, "--frames", 512).refused(f"another design, {NAME} --rows 6: give those flags")
    (resumed,) = run(*flags, "--rows", ROWS, "--frames", 512).json
    assert resumed == lowfloor.simulate(NAME, 2, rows=ROWS, frames=512)[0].as_json()


@pytest.mark.parametrize("codes", [[NAME], ["nr_bg1_z3", NAME]])
def test_a_saved_design_keeps_its_rows_and_its_whole_codes(codes, tmp_path):
    design = Design(codes, select=NAME, rows=ROWS, **CUT)
    Path(tmp_path / "design.json").write_text(design_json(design, {}))
    saved = read_design(tmp_path / "design.json")
    assert (saved, saved.code) == (design, SMALL)
    assert (saved.replace(rows=0).code, saved.replace(rows=0).layer_order) == (WHOLE, WHOLE.layer_order)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (f"{NAME} --rows 3", "rows must be from 4 to 42"),
        (f"{NAME} --rows 43", "rows must be from 4 to 42"),
        (f"{NAME} --rows 4 --punctured 33", "punctured is at most 32"),
        ("wifi_648_r12 --rows 11", "cannot drop a row"),
        ("nr_bg2_z1* --select nr_bg2_z2", "the name of just one of the codes"),
    ],
)
def test_refusals(run, arguments, cause):
    assert run("simulate", "--ebn0", 1, *arguments.split()).refused(cause)
