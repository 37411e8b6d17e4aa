"""Captures as simulators and logic analysers write them."""

import json
from pathlib import Path

import pytest

from lowfloor import Design
from lowfloor.tb.stimulus.cases import Stimulus
from lowfloor.tb.vectors.files import vector_files

FRAMES, BEATS = 12, 10


def written(**parameters):
    design = Design("tanner_155", trials=0, **parameters)
    return vector_files(design, Stimulus(design, 0, plain=True).cases(FRAMES))


@pytest.fixture(scope="module")
def files():
    return written()


@pytest.fixture
def beats(files):
    """Each beat's tdata, tlast and tuser."""
    statuses = files["m_axis_tuser.hex"].split()
    return [
        (int(word, 16), int(index % BEATS == BEATS - 1), int(statuses[index // BEATS], 16))
        for index, word in enumerate(files["m_axis_tdata.hex"].split())
    ]


@pytest.fixture
def compare(run, files):
    def compare(lines, *flags):
        Path("llrs.txt").write_text(files["llrs.txt"])
        Path("capture").write_text("\n".join(lines))
        return run("compare", "tanner_155", "llrs.txt", "capture", "--quantized", "--trials", 0, *flags)

    return compare


def clocks(beats):
    """Each beat comes after an idle clock and a stalled one, as (time, valid, ready, data, last, status)."""
    for index, beat in enumerate(beats):
        yield 30 * index, 0, 1, 0xDEAD, 1, 0
        yield 30 * index + 10, 1, 0, *beat
        yield 30 * index + 20, 1, 1, *beat


def plain(form, before=(), after=()):
    return lambda beats: [*before, *(form.format(10 * i + 5, *beat) for i, beat in enumerate(beats)), *after]


def clocked(form, *before):
    return lambda beats: [*before, *(form.format(*clock) for clock in clocks(beats))]


def bit_columns(data):
    return ", ".join(f"{data:016b}"[::-1])


def signaltap(beats):
    names = ", ".join(f"top|core|m_axis_tdata[{bit}]" for bit in range(16))
    yield from ["Groups:", "", "Data:", f"time unit: ns, top|m_axis_tvalid, top|m_axis_tready, {names}, "]
    yield "-1, " + "X, " * 18
    yield from (f"{time}, {valid}, {ready}, {bit_columns(data)}, " for time, valid, ready, data, *_ in clocks(beats))


def saleae(beats):
    yield "Time [s],clk,tvalid,tready," + ",".join(f"tdata{bit}" for bit in range(16))
    for time, valid, ready, data, *_ in clocks(beats):
        for late, clk in ((0, 1), (5, 0)):
            yield f"{(time + late) * 1e-9:.9f},{clk},{valid},{ready},{bit_columns(data)}"
    yield f"1.0,1,0,0,{bit_columns(0)}"


ILA = "Sample in Buffer,Sample in Window,TRIGGER,u/s_axis_tvalid,u/m_axis_tvalid,u/m_axis_tready,u/m_axis_tdata[15:0]"
ILA_IN_FULL = clocked(
    "{0},{0},0,0,{1},{2},{3:04x},{4},{5:024x}",
    ILA + ",u/m_axis_tlast,u/m_axis_tuser[95:0]",
    "Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,HEX,HEX,HEX,HEX",
)
FORMS = {
    "prefix": plain("# {1:04x}"),
    "transcript": plain("# {0:>12} {1:04x}", ["vsim -c tb", "# Loading work.tb", "# run -all"], ["# ** Note: $finish"]),
    "comments": plain("{1:04x}", ["# captured data", "# 2024"]),
    "log": plain("{1:016b}", ["VCD info: dumpfile opened."], ["tb.v:40: $finish called at 100 (1ps)"]),
    "verilator": plain(
        "[{0}] {1:04x}", [], ["- tb.v:5: Verilog $finish", "- S i m u l a t i o n   R e p o r t: 5.036"]
    ),
    "xsim": plain("{0} ns {1:04x}", ["run -all"], ["exit", "INFO: [Common 17-206] Exiting xsim"]),
    "named columns": plain(
        "# {0} {1:04x} {2}", ["# run -all", "# time tdata tlast"], ["# Note: $finish", "# Errors: 0"]
    ),
    "time": plain("{0} {1:04x}"),
    "unit": plain("{0} ns: {1:04x}"),
    "brackets": plain("[{0}] 0x{1:04X}"),
    "labels": clocked("# t={0} tvalid={1} tready={2} tdata={3:04x} tlast={4}"),
    "heading": plain("{0},{1:04x},{2}.0,a note", ["time,tdata,tlast,remark"]),
    "probe": plain("{0},0,{1:04x}", ["Sample in Buffer,TRIGGER,probe0[15:0]"]),
    "ila": ILA_IN_FULL,
    "ila, binary": clocked("{0},{0},0,0,{1},{2},{3:016b}", ILA),
    "ila, decimal": clocked("{0},{0},0,0,{1},{2},{3}", ILA, "Radix - UNSIGNED" + ",UNSIGNED" * 6),
    "signaltap": signaltap,
    "saleae": saleae,
    "saleae's analyser": plain('"Parallel","data",{0}e-09,0x{1:016X}', ["name,type,start_time,data"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_only_the_right_beats_pass(compare, beats, form):
    write = FORMS[form]
    assert compare(write(beats)).out == f"PASS: all {FRAMES} frames equal the model's\n"
    wrong = compare(write([*beats[:12], (beats[12][0] ^ 8, *beats[12][1:]), *beats[13:]]))
    assert (wrong.status, "frame 1, bits: 1 differ from the model's, the first at bit 35" in wrong.out) == (1, True)
    assert compare(write(beats[:-1])).status == compare(write(beats + beats[:1])).status == 1
    assert compare(write([])).status in (1, 2)


@pytest.mark.parametrize("more", [["$finish", "12ab"], ["$finish", "1300 12?b"], ["12?b", "$finish"]])
def test_the_end_of_a_simulation_hides_no_beat(compare, beats, more):
    assert compare(plain("{1:04x}", after=more)(beats)).status in (1, 2)


def test_bit_strings_after_a_time(compare, files):
    answers = [json.loads(line)["bits"] for line in files["answers.jsonl"].splitlines()]
    assert compare(f"# {100 * index} {bits}" for index, bits in enumerate(answers)).status == 0
    assert compare(["time,bits", *(f"{index},{bits}" for index, bits in enumerate(answers))]).status == 0


def test_tlast_and_tuser_are_compared(compare, beats):
    data, _, status = beats[9]
    assert "frame 0, frame: tlast is 0" in compare(ILA_IN_FULL([*beats[:9], (data, 0, status), *beats[10:]])).out
    assert "frame 0, ok:" in compare(ILA_IN_FULL([*beats[:9], (data, 1, status ^ 1 << 24), *beats[10:]])).out


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["time,tvalid,tdata", "0,0,1234", "1,0,1234"], "holds no output"),
        (["Time [s],Channel 0,Channel 1", "0.1,0,1"], "no column of m_axis_tdata"),
        (["time,a_tdata,b_tdata", "0,1234,1234"], "several columns of data"),
        (["# 10 12ab 0", "# 20 12ab 0", "# 30 12ab 1"], "could be tlast or tvalid"),
        (["time,tvalid,tdata"], "holds no output"),
        (["time,tvalid,tdata", "0,yes,1234"], "line 2: tvalid is neither 0 nor 1"),
        (["time,tvalid,tdata", "0,1,"], "its tdata is empty"),
        (["time,tdata[7:0]", "0,12"], "no column with bit 8"),
        (["time,tvalid,tdata", "0,1,1234", "1,1"], "line 3 has 2 values"),
    ],
)
def test_unclear_tables_are_refused(compare, lines, cause):
    assert compare(lines).refused(cause)


@pytest.mark.parametrize("flags", [{}, {"sideband": "inband"}, {"width": 3}])
def test_the_vectors_own_beats_are_read(run, flags):
    files, words = written(**flags), [word for key, value in flags.items() for word in (f"--{key}", value)]
    for name in ("s_axis_tdata.hex", "m_axis_tdata.hex"):
        Path(name).write_text(files[name])
    arguments = ["compare", "tanner_155", "s_axis_tdata.hex", "m_axis_tdata.hex", "--quantized", "--trials", 0, *words]
    assert run(*arguments).status == 0
    Path("m_axis_tdata.hex").write_text("\n".join(files["m_axis_tdata.hex"].split()[:-1]))
    assert run(*arguments).status == 1
