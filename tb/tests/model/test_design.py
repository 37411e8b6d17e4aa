import json
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from lowfloor import Code, Design
from lowfloor.model.design.parts import Algorithm, Shape
from lowfloor.model.formats.design_file import design_json, read_design
from lowfloor.scripts.cli.options import design_flags
from support import PLAIN, ROOT, STORED, quiet_design


@pytest.mark.parametrize(
    ("parameters", "levels"),
    [
        ({}, (0, 1, 2, 3, 4, 5, 6, 7, 9, 12, 15, 20, 26, 34, 44, 57)),
        ({"q": 3, "growth": 3}, (0, 1, 2, 3, 9, 27, 81, 243)),  # Zhang and Siegel's Table I
        ({"q": 3, "growth": 1.5}, (0, 1, 2, 3, 5, 7, 10, 15)),  # 4.5 rounds up
        ({"q": 2, "growth": 1.01}, (0, 1, 2, 3)),
        ({"q": 2, "uniform": True}, (0, 1, 2, 3)),
        ({"levels": "0,1,3,17"}, (0, 1, 3, 17)),
    ],
)
def test_levels(parameters, levels):
    design = quiet_design("tanner_155", **parameters)
    assert (design.levels, 2**design.q) == (levels, len(levels))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"channel_bits": 9}, "channel-bits must be a whole number from 2 to 8"),
        ({"q": 1}, "q must be"),
        ({"q": 7, "growth": 2}, "above the limit of 4095"),
        ({"eta": 4096}, "eta must be"),
        ({"growth": 1}, "growth must be above 1"),
        ({"growth": float("nan")}, "growth must be .* not nan"),
        ({"step": float("inf")}, "finite"),
        ({"tau": True}, "tau must be a whole number"),
        ({"tau": 10**30}, "tau must be a whole number"),
        ({"encoder": 1}, "encoder must be true or false"),
        ({"name": "core\n"}, "letters, digits"),
        ({"offset": -1}, "offset must be"),
        ({"step": 0}, "step must be a finite number above 0"),
        ({"scale": 0.8}, "multiple of 1/16"),
        ({"iterations": 0}, "iterations must be"),
        ({"iterations": 2.5}, "whole number"),
        ({"trial_iterations": 0}, "trial-iterations must be"),
        ({"lmax": 5}, "even"),
        ({"depth": 5}, "depth must be a whole number from 1 to 4"),
        ({"output": "soft", "pick": "likeliest"}, "cannot go with"),
        ({"hard_size": 1}, "from hard bits would be 0"),
        ({"hard_size": 16}, "at most the largest channel LLR, 15"),
        ({"rule": "phi", "step": 1e-9}, "a step of at least"),
        ({"trials": 4000}, "240,100 iterations"),
        ({"uniform": True, "growth": 2}, "only one"),
        ({"levels": [0, 1, 2, 30], "uniform": True}, "only one"),
        ({"levels": [0, 1, 2]}, "4, 8, 16"),
        ({"levels": [0, 2, 2, 30]}, "increase"),
        ({"levels": [0, 1, 2, 30], "q": 3}, "mean q = 2"),
        ({"channel_bits": 2}, "every first message would be 0"),
        ({"layer_order": "0,1,1"}, "each of 0 to 2 once"),
        ({"lanes": 8, "sequencer": "fixed"}, "choose from 1, 31"),
        ({"lanes": 32}, "lanes may be at most Z, which is 31"),
        ({"name": "a; b"}, "letters, digits"),
        ({"output": "parity"}, "one of codeword, message"),
        ({"trails": 3}, "unknown parameter 'trails'"),
    ],
)
def test_impossible_parameters_are_refused(parameters, cause):
    with pytest.raises(ValueError, match=cause):
        Design("tanner_155", **parameters)


@pytest.mark.parametrize(
    ("parameters", "warning"),
    [
        ({"tau": 3}, "tau = 3"),
        ({"q": 3, "uniform": True}, "top level"),
        ({"rule": "phi", "channel_bits": 2}, "would be 0"),
    ],
)
def test_unusual_parameters_warn(parameters, warning):
    with pytest.warns(UserWarning, match=warning) as warned:
        Design("tanner_155", **parameters)
    assert warned[0].filename == __file__


def test_a_part_stands_without_a_code():
    algorithm = Algorithm.of(q=3, growth=3, trials=0)
    assert (algorithm.levels, algorithm.worst_iterations) == ((0, 1, 2, 3, 9, 27, 81, 243), 50)
    assert vars(algorithm).items() - vars(Design("tanner_155", q=3, growth=3, trials=0)).items() == {
        ("layer_order", ())
    }
    with pytest.raises(ValueError, match="width must be a whole number from 1 to 1024"):
        Shape.of(width=0)


def test_numbers_of_any_type_become_plain_ones():
    design = Design("tanner_155", trials=np.int8(3), step=1, scale=Fraction(3, 4), growth=np.float32(1.25))
    assert json.dumps([design.trials, design.step, design.scale, design.growth]) == "[3, 1.0, 0.75, 1.25]"


USE_OF_PATIENCE = """
import json, sys
from pathlib import Path
from lowfloor import Design
from lowfloor.model.formats.design_file import design_json, parse_design, read_design
from lowfloor.scripts.cli.options import design_flags

patient = Design("tanner_155", **design_flags("--patience 3"))
stored = read_design(Path(sys.argv[1]))
again = parse_design(json.loads(design_json(patient, {})))
print(json.dumps([patient.label, again.patience, stored.patience, stored.digest(core=True)]))
Design("tanner_155", float=True, patience=2)
Design("tanner_155", patience=9)
"""


def test_a_new_parameter_needs_only_its_declaration(tmp_path):
    """A copy of the package gets one more line, and is then used in a process of its own."""
    package, stored = tmp_path / "lowfloor", STORED / "design_format_1.json"
    shutil.copytree(ROOT / "scripts" / "api", package)
    for folder in ("model", "scripts"):
        shutil.copytree(ROOT / folder, package / folder, ignore=shutil.ignore_patterns("*.nb[ic]"))
    parts = package / "model" / "design" / "parts.py"
    line = '    patience: int = parameter(4, whole(1, 4), "Iterations to wait.", needs="second stage", if_absent=1)\n'
    parts.write_text(parts.read_text().replace("    budget: int", line + "    budget: int"))
    script = (
        "import sys; sys.meta_path[:] = [one for one in sys.meta_path if 'Editable' not in repr(one)]" + USE_OF_PATIENCE
    )
    ran = subprocess.run([sys.executable, "-c", script, stored], cwd=tmp_path, capture_output=True, text=True)
    assert json.loads(ran.stdout) == ["tanner_155 --patience 3", 3, 1, read_design(stored).digest(core=True)], (
        ran.stderr
    )
    assert "--patience has no effect here" in ran.stderr
    assert "patience must be a whole number from 1 to 4, not 9" in ran.stderr


def regular(column_weight, row_weight):
    return Code.from_base(np.outer(np.arange(column_weight), np.arange(row_weight)) % 61, 61)


@pytest.mark.parametrize(
    ("code", "rule"),
    [
        ("wimax_2304_r12", ("min-sum", 1, 1)),
        ("wifi_1944_r23", ("min-sum", 1, 1)),
        ("wifi_1944_r56", ("min-sum", 0, 0.75)),
        ("wigig_672_r34", ("min-sum", 0, 0.75)),
        (regular(5, 10), ("min-sum", 0, 0.625)),
        (regular(6, 54), ("min-sum", 0, 0.5)),
        ("nr_bg1_z24", ("phi", 0, 1)),
        ("ccsds_ar4ja_k1024_r45", ("phi", 0, 1)),
    ],
)
def test_the_code_chooses_the_check_rule_unless_a_part_of_it_is_given(code, rule):
    design = Design(code)
    assert ((design.rule, design.offset, design.scale), design.label) == (rule, design.code.name)
    for given, wanted in (({"offset": 2}, (2, 1)), ({"scale": 0.875}, (1, 0.875)), ({"rule": "min-sum"}, (1, 1))):
        other = Design(code, **given)
        assert (other.rule, other.offset, other.scale) == ("min-sum", *wanted)


@pytest.mark.parametrize("code", ["wimax_576_r12", "wimax_576_r56", "nr_bg2_z13"])
@pytest.mark.parametrize("given", [PLAIN, {"rule": "phi"}, {"offset": 0}, {"offset": 0, "scale": 0.5}, {"scale": 0.75}])
def test_a_label_has_the_flags_that_make_its_design_again(code, given):
    design = Design(code, **given)
    assert Design(code, **design_flags(design.label.removeprefix(code))) == design


@pytest.mark.parametrize("code", ["wimax_576_r12", "wimax_576_r56", "nr_bg2_z13"])
@pytest.mark.parametrize("given", [PLAIN, {"offset": 0}, {"scale": 0.5}, {"step": 0.125}, {"q": 2, "growth": 9}])
def test_a_change_to_the_default_design_is_the_same_as_giving_it_at_once(code, given):
    assert Design(code).replace(**given) == Design(code, **given)


@pytest.mark.parametrize("given", [{"step": 0.25}, {"q": 3}, {"channel_bits": 4}])
def test_phi_is_no_default_where_it_would_do_harm(given):
    assert Design("nr_bg2_z13", **given).rule == "min-sum"
    assert Design("nr_bg2_z13", rule="phi", **given).label.count("--rule phi") == 1


def test_a_change_displaces_a_default_that_it_rules_out():
    assert Design("wimax_576_r56", offset=2, scale=0.5).replace(offset=0).scale == 0.5
    assert Design("nr_bg2_z13").replace(offset=2) == Design("nr_bg2_z13", offset=2)
    assert Design("nr_bg2_z13").replace(rule="min-sum") == Design("nr_bg2_z13", rule="min-sum")
    assert Design("tanner_155").replace(output="soft") == Design("tanner_155", output="soft", pick="first")


def test_depth_and_pick_mean_nothing_without_trials():
    assert Design("tanner_155", trials=0).digest(core=True) == Design("tanner_155", trials=0, **PLAIN).digest(core=True)


def test_the_phi_rules_tables_are_stored():
    tables = json.loads(design_json(Design("tanner_155", rule="phi"), {}))["phi"]
    assert tables["w"] == [0, 45, 25, 15, 9, 5, 3, 2, 1, *[0] * 7]
    assert (tables["g"][:3], tables["g"][66:]) == ([57, 7, 7], [1, 0])


def test_a_design_is_a_frozen_value():
    design = Design("tanner_155")
    assert {design} == {Design("tanner_155", q=4, lanes=31)}
    with pytest.raises(AttributeError):
        design.q = 3


def test_a_change_to_the_levels_displaces_the_old_ones():
    listed = Design("tanner_155", levels=[0, 1, 3, 17], trials=7)
    assert listed.replace(tau=9).levels == listed.levels
    assert listed.replace(q=3) == Design("tanner_155", q=3, trials=7)
    assert Design("tanner_155").replace(q=5) == Design("tanner_155", q=5)
    assert Design("tanner_155").replace(uniform=True) == Design("tanner_155", uniform=True)
    assert Design("tanner_155").replace(levels=listed.levels, trials=7) == listed


@pytest.mark.parametrize(
    "parameters",
    [{}, {"rule": "phi", "hard_size": 3}, {"uniform": True}, {"levels": [0, 1, 3, 17], "layer_order": [1, 0]}],
)
def test_design_file_round_trip(tmp_path, parameters):
    code = Code.from_base([[0, (1, 2), 3], [2, -1, 0]], 5, punctured=[1], name='a "quoted"\nname')
    design = Design(code, **parameters)
    (tmp_path / "design.json").write_text(design_json(design, {}))
    again = read_design(tmp_path / "design.json")
    assert (again, again.code.name) == (design, code.name)


def test_format_1_opens():
    design = read_design(STORED / "design_format_1.json")
    assert design == Design("tanner_155", q=3, trials=7, layer_order=[2, 0, 1], width=8, frames_in_flight=3, **PLAIN)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda saved: saved.update(format=3), "format 3 is unknown"),
        (lambda saved: saved.pop("tau"), "missing required field `tau`"),
        (lambda saved: saved.update(trails=3), "unknown field `trails`"),
        (lambda saved: saved.update(step=10**400), "step must be a finite number"),
        (lambda saved: saved.update(codes=3), "not laid out"),
        (lambda saved: saved["codes"][0].update(z="31"), r"got `str` - at `\$.codes\[0\].z`"),
        (lambda saved: saved.update(levels=[0, 1, 2, 3]), "levels do not follow"),
        (lambda saved: saved.update(phi={"w": [0], "g": [0]}), "tables in phi do not follow"),
        (lambda saved: saved["codes"][0]["circulants"].pop(), "fingerprint"),
    ],
)
def test_damaged_design_files_are_refused(tmp_path, damage, cause):
    saved = json.loads(design_json(Design("tanner_155"), {}))
    damage(saved)
    (tmp_path / "design.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match=cause):
        read_design(tmp_path / "design.json")
