import numpy as np
import pytest

from lowfloor.model.codes import catalogue
from lowfloor.model.codes.code import Code
from support import outside_table


def test_catalogue_matches_every_fingerprint():
    tables = ("fingerprints", "docsis_fingerprints", "dvb/dvb_fingerprints")
    rows = [row for name in tables for row in outside_table(f"standards/{name}.csv")]
    assert {"ccsds_c2_8160", *(row["name"] for row in rows)} == set(catalogue.entries())
    for row in rows:
        code = Code.named(row["name"])
        got = (code.n, code.m, code.edges, code.rank, code.z, code.fingerprint)
        sizes = (int(row[key] or 1) for key in ("n", "m", "edges", "rank", "Z"))
        assert got == (*sizes, row["sha256"]), row["name"]
        catalogue.lookup.cache_clear()


def test_encoder_matches_every_vector():
    rows = outside_table("vectors/vectors.csv")
    assert len(rows) == 43
    for row in rows:
        code = Code.named(row["code"])
        message, word = (
            np.unpackbits(np.frombuffer(bytes.fromhex(row[key]), np.uint8), count=int(row[length]))
            for key, length in (("info_hex", "k"), ("codeword_hex", "n"))
        )
        # CCSDS C2 has two free bits more than the standard uses; they lie among its parity.
        message = np.concatenate([message, word[code.information[len(message) :]]])
        assert np.array_equal(code.encoder.encode(message), word), row["code"]


def test_reference_code():
    code = Code.named("wimax_2304_r12")
    assert (code.n, code.k, code.z, code.edges) == (2304, 1152, 96, 7296)
    assert code.layer_order == (0, 2, 4, 11, 6, 8, 10, 1, 3, 5, 7, 9)


def test_unknown_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean wimax_2304_r12"):
        Code.named("WiMax_2304_12")


def test_a_shift_moves_the_one_to_the_right():
    dense = Code.from_base([[1, (0, 2)]], 3).matrix.toarray()
    assert dense.tolist() == [[0, 1, 0, 1, 0, 1], [0, 0, 1, 1, 1, 0], [1, 0, 0, 0, 1, 1]]


@pytest.mark.parametrize("name", ["wifi_648_r12", "ccsds_tc_128", "margulis_2640_qc22"])
def test_the_largest_z_is_found_in_a_plain_matrix(name):
    code = Code.named(name)
    assert Code.from_matrix(code.matrix) == code


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Code.from_base([[(1, 1), 0]], 4), "shift 1 twice"),
        (lambda: Code.from_base([[4, 0]], 4), "has shift 4"),
        (lambda: Code.from_base([[0.5, 0]], 4), "a block is a whole number"),
        (lambda: Code.from_base([[0, 0], [0]], 4), "equal length"),
        (lambda: Code.from_base([[-1, -1]], 4), "no ones"),
        (lambda: Code.from_base([[0, 0]], 4, punctured=[2]), "between 0 and 1"),
        (lambda: Code.from_base([[0, 0]], 4, punctured=[0, 1]), "nothing would be sent"),
        (lambda: Code.from_base([[0, 0]], 1 << 20), "the limit is 131,072"),
        (lambda: Code.from_matrix([[1, 2]]), "only 0s and 1s"),
        (lambda: Code.from_matrix([[1, 1], [0, 1]], z=2), "not made of circulants"),
    ],
)
def test_bad_matrices_are_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
