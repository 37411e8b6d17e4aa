from collections import Counter

import numpy as np
import pytest

import lowfloor
from lowfloor import Code
from lowfloor.model.analysis import cycles, threshold
from lowfloor.model.analysis.threshold import Ensemble
from lowfloor.model.codes import catalogue
from support import outside_table


def all_cycles(code, longest):
    """The bits of every cycle, found by trying all paths."""
    matrix, found = code.matrix.toarray(), []

    def extend(bits, checks):
        for check in set(np.flatnonzero(matrix[:, bits[-1]])) - set(checks):
            if checks and matrix[check, bits[0]] and checks[0] < check:
                found.append(bits)
            for bit in set(np.flatnonzero(matrix[check])) - set(bits) if 2 * len(bits) < longest else ():
                if bit > bits[0]:
                    extend([*bits, bit], [*checks, check])

    for bit in range(code.n):
        extend([bit], [])
    return found


@pytest.mark.parametrize("seed", range(12))
def test_cycles_equal_those_of_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    z, shape = [(1, (8, 12)), (4, (3, 4)), (7, (3, 4))][seed % 3]
    weights = rng.choice(3, shape, p=[0.72, 0.28, 0] if z == 1 else [0.3, 0.6, 0.1])
    code = Code.from_base([[tuple(rng.choice(z, weight, replace=False)) or -1 for weight in row] for row in weights], z)
    found, ace = all_cycles(code, 10), code.column_degrees.repeat(z) - 2
    for counted in cycles.spectrum(code, range(4, 11, 2)):
        aces = Counter(ace[bits].sum() for bits in found if 2 * len(bits) == counted.length)
        assert counted[1:] == (aces.total(), min(aces, default=None), aces[min(aces, default=None)])
    shortest = [min((2 * len(bits) for bits in found if bit in bits), default=0) for bit in range(0, code.n, z)]
    assert [length * (length <= 10) for length in cycles.local_girths(code)[:: code.z]] == shortest


def test_published_cycle_counts():
    assert [one[:2] for one in cycles.spectrum(Code.named("tanner_155"), range(6, 13, 2))] == [
        (6, 0),
        (8, 465),
        (10, 3720),
        (12, 22630),
    ]
    assert cycles.girth(Code.named("margulis_2640")) == 8
    assert cycles.girth(Code.from_matrix([[1, 1, 0], [0, 1, 1]])) is None


def test_four_cycles_of_the_whole_catalogue():
    tables = ("four_cycles", "docsis_fingerprints", "dvb/dvb_fingerprints")
    rows = (row for name in tables for row in outside_table(f"standards/{name}.csv"))
    wanted = {row["name"]: int(row["four_cycles"]) for row in rows if row["four_cycles"] != "0"}
    counted = {
        name: cycles.spectrum(catalogue.lookup.__wrapped__(name), range(4, 5))[0].number for name in catalogue.entries()
    }
    assert {name: count for name, count in counted.items() if count} == wanted


@pytest.mark.parametrize(
    ("bits", "checks", "exact", "approximate"),
    [({3: 1.0}, {6: 1.0}, 0.881, 0.875), ({4: 1.0}, {8: 1.0}, 0.838, 0.832), ({3: 1.0}, {4: 1.0}, 1.267, 1.252)],
)
def test_published_thresholds(bits, checks, exact, approximate):
    """From Table I of Chung, Richardson and Urbanke."""
    assert threshold.by_density_evolution(Ensemble(bits, {}, checks)) == pytest.approx(exact, abs=0.0011)
    assert threshold.by_gaussian_approximation(Ensemble(bits, {}, checks)) == pytest.approx(approximate, abs=0.0011)


def test_the_threshold_of_an_irregular_ensemble():
    """From Table I of Richardson, Shokrollahi and Urbanke, "Design of Capacity-Approaching Irregular LDPC Codes"."""
    ensemble = Ensemble({2: 0.38354, 3: 0.04237, 4: 0.57409}, {}, {5: 0.24123, 6: 0.75877})
    assert threshold.by_density_evolution(ensemble) == pytest.approx(0.9114, abs=0.002)


def test_punctured_codes_get_the_base_matrixs_threshold():
    """AR4JA at rate 1/2 is published with 0.63 dB."""
    thresholds = lowfloor.code_info("ccsds_ar4ja_k1024_r12")["thresholds"]
    assert thresholds["density_evolution"] is None
    assert thresholds["base_matrix"]["ebn0"] == pytest.approx(0.63, abs=0.1)


def test_info_and_its_picture(run, tmp_path):
    (info,) = run("code", "info", "wimax_2304_r12", "--json", "--picture", "h.png").json
    assert (info["rank"], info["bit_degrees"]) == (1152, {"2": 1056, "3": 768, "6": 480})
    assert (info["girth"], info["cycles"][0]["number"]) == (6, 480)
    assert (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")
    assert "threshold, density evolution" in run("code", "info", "tanner_155").out
