import numpy as np
import pytest
from scipy.sparse import coo_array

import lowfloor
from lowfloor import Code


def free_columns(matrix):
    """Those that depend on the columns to their right, by plain elimination."""
    basis, free = [], []
    for index in reversed(range(matrix.shape[1])):
        column = int("".join(map(str, matrix[:, index])), 2)
        for known in basis:
            column = min(column, column ^ known)
        basis.append(column) if column else free.append(index)
    return free[::-1]


def assert_encodes(code, count=70):
    messages = np.random.default_rng(0).integers(0, 2, (count, code.k))
    words = lowfloor.encode(code, messages)
    assert np.array_equal(words[:, code.information], messages)
    assert not (code.matrix.astype(int) @ words.T % 2).any()


def test_any_rank_and_any_shape():
    rng = np.random.default_rng(0)
    for _ in range(60):
        m, n = rng.integers(1, rng.choice([8, 300]), 2)
        matrix = (rng.random((m, n)) < rng.choice([0.01, 0.1, 0.5])).astype(int)
        matrix[0, 0], matrix[-1] = 1, matrix[: m // 2 + 1].sum(axis=0) % 2
        if matrix.any():
            code = Code.from_matrix(matrix, n=matrix.shape[1])
            assert code.information.tolist() == free_columns(matrix)
            assert_encodes(code)


@pytest.mark.parametrize(
    ("code", "method"),
    [
        (Code.named("wimax_576_r12"), "dual-diagonal"),
        (Code.named("wifi_648_r56"), "dual-diagonal"),
        (Code.from_base([[1, 0, -1, -1], [2, 1, 0, -1], [0, 3, 1, 0]], 4), "triangular"),
        (Code.named("nr_bg2_z16"), "Richardson–Urbanke, gap 16"),
        (Code.named("tanner_155"), "elimination"),
    ],
)
def test_the_structure_chooses_the_method(code, method):
    assert code.encoder.method.startswith(method)
    assert_encodes(code)


def test_a_code_of_64800_bits_loads_and_encodes(tmp_path):
    """Its parity is a staircase, as in DVB-S2."""
    m, rng = 32_400, np.random.default_rng(0)
    rows = np.concatenate(
        [rng.permutation(m // 3).repeat(3) + m // 3 * part for part in range(3)] + [np.arange(m), np.arange(1, m)]
    )
    columns = np.concatenate([rng.permutation(m) for _ in range(3)] + [m + np.arange(m), m + np.arange(m - 1)])
    lowfloor.code_export(Code.from_matrix(coo_array((np.ones(len(rows)), (rows, columns)))), tmp_path / "long.alist")
    code = Code.from_file(tmp_path / "long.alist")
    assert (code.n, code.k, code.encoder.method) == (64_800, m, "dual-diagonal back-substitution")
    assert_encodes(code, 3)
