"""What several test files share: the golden frames, and the way to the outside references."""

import csv
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import lowfloor
from lowfloor import Code, Design

ROOT = Path(__file__).parents[2]
GOLDEN = Path(__file__).parent / "golden"
STORED = Path(__file__).parent / "stored"  # a file of each released format, never to be rewritten
PLAIN = {"rule": "min-sum", "depth": 1, "pick": "first"}  # the decoder of the first release
_WORDS = ("levels", "layer-order", "rule", "pick", "output")
GOLDEN_SETS = {row["set"]: row for row in csv.DictReader((GOLDEN / "sets.csv").read_text().splitlines())}


def outside(relative):
    """The path of published data that the project does not carry."""
    path = ROOT.parent / "shared" / "codes" / relative
    if not path.exists():
        pytest.skip(f"the outside reference {relative} is not beside the project")
    return path


def outside_table(relative):
    csv.field_size_limit(1 << 24)
    return list(csv.DictReader(outside(relative).read_text().splitlines()))


def outside_vectors(name="vectors"):
    """Other projects' encodings: a code's name, a message and its codeword."""
    rows = outside_table(f"vectors/{name}.csv")
    return [(row["code"], hex_bits(row["info_hex"], row["k"]), hex_bits(row["codeword_hex"], row["n"])) for row in rows]


def hex_bits(text, count):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8), count=int(count))


def seeded_bits(seed, count):
    return hex_bits(hashlib.shake_128(seed.encode()).hexdigest((int(count) + 7) // 8), count)


def sha256_of(bits):
    return hashlib.sha256(np.packbits(bits).tobytes()).hexdigest()


def annex_g():
    """802.11n's worked example: its 816 message bits, and the 1,248 that are sent."""
    index = next(i for i, row in enumerate(outside_table("vectors/vectors.csv")) if "Annex G" in row["note"])
    _, message, word = outside_vectors()[index]
    return message[:816], np.append(word[:816], word[1458:-54])


def quiet_design(code, **parameters):
    """A design at a corner of the parameters, without the warnings that such corners earn."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Design(code, **parameters)


SMALL = quiet_design(
    Code.from_base([[0, 1, 2, 3], [0, 2, 4, 1]], 5), iterations=4, tau=2, trials=2, trial_iterations=3, width=4
)
DVB_ADDRESSES = [(0, 7, 14, 3), (3, 10, 20), (2, 6, 22, 5, 11)]
SMALL_DVB = Code.from_addresses(DVB_ADDRESSES, q=3, z=8)  # it has blocks of two and of three circulants
SHORT = Design(  # it has a floor to count
    Code.from_base([[0, 0, 0, 0, -1, 0], [0, 1, 3, -1, 2, 5], [0, 4, -1, 6, 1, -1]], 8), **PLAIN
)


def broken(good, module, pattern, replacement):
    """A copy of the folder, with one line of one module changed."""
    folder = Path("broken core")
    lowfloor.generate(good, folder, replace=True)
    before, rest = (folder / "ldpc_decoder.v").read_text().split(f"module ldpc_decoder{module}(")
    body, after = rest.split("endmodule", 1)
    body, changes = re.subn(pattern, replacement, body, count=1)
    assert changes == 1
    (folder / "ldpc_decoder.v").write_text(f"{before}module ldpc_decoder{module}({body}endmodule{after}")
    return folder


def shell(line, **variables):
    """A line of bash, with this installation's `lowfloor` on PATH."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"} | variables
    return subprocess.run(["bash", "-o", "pipefail", "-c", line], env=environment, capture_output=True, check=False)


def golden_set(name, **core):
    """A golden set's design, its frames in steps, and its answers."""
    row = GOLDEN_SETS[name]
    parameters = dict(PLAIN)
    for flag in row["flags"].split("--")[1:]:
        key, text = [*shlex.split(flag), "true"][:2]
        parameters[key.replace("-", "_")] = text if key in _WORDS else json.loads(text)
    answers = [json.loads(line) for line in (GOLDEN / f"{name}.jsonl").read_text().splitlines()]
    frames = np.loadtxt(GOLDEN / f"{name}.llr", dtype=np.int64)
    return quiet_design(row["code"], **parameters, **core), frames, answers


def assert_golden(results, answers):
    for index, (result, answer) in enumerate(zip(results, answers, strict=True)):
        got = result.as_json() | result.trace.as_json()
        assert {key: got.get(key) for key in answer} == answer, f"frame {index}"
        assert ("candidates" in got) == ("candidates" in answer), f"frame {index}"


def outside_lines(relative):
    return [json.loads(line) for line in outside(relative).read_text().splitlines()]


def dpdk_results(harq, **how):
    """Yields each of DPDK's code blocks, the bits that it must give, and its result from `nr_decode`.

    A code block that ends in a CRC of its own is one of several, so it is sent twice, as a transport block of two.
    """
    for block in outside_lines("vectors/nr_dpdk.jsonl"):
        count, length = 1 + block["crc24b"], block["bits"]
        size = 2 * (length - 24) - 24 if block["crc24b"] else length - (24 if length > 3840 else 16)
        flags = {"size": size, "rate": 0.8 if block["bg"] == 1 else 0.2, "sent": count * block["E"]}
        flags |= {"qm": block["Qm"], "rv": block["rv"], "nref": block["Ncb"]}
        info = lowfloor.nr_info(**flags)
        assert [info[key] for key in ("bg", "z", "fillers")] == [block[key] for key in ("bg", "Z", "fillers")]
        if not block["add_to"]:
            harq.unlink(missing_ok=True)
        llrs = np.tile(np.frombuffer(bytes.fromhex(block["llr_hex"]), np.int8), count)
        (result,) = lowfloor.nr_decode(llrs, harq=harq, **flags, **how)
        yield block, np.unpackbits(np.frombuffer(bytes.fromhex(block["bits_hex"]), np.uint8))[:length], result.blocks[0]
