"""Random small cores, on which the golden model, the fast engine and the Verilog must all agree.

So must the two encoders.
"""

import warnings

import numpy as np

from ...model.channel import samples
from ...model.codes.code import Code
from ...model.decoders.fast import engine
from ...model.design import Design
from ...model.errors import InputError, InputWarning
from ...rtl.export.verilog import encoder_verilog, verilog_of
from ...rtl.schedule.plan import check_size, plan_of
from ..bench.regression import check, regress_encoder
from ..bench.scoreboard import Mismatch
from ..bench.simulation import Simulation
from ..bench.simulators import Simulator
from ..stimulus.cases import Stimulus
from ..stimulus.frames import design_of, received

_CHOICES: dict[str, list[object]] = {
    "channel_bits": [2, 3, 4, 5, 6, 8],
    "q": [2, 3, 4, 5],
    "uniform": [False, False, True],
    "rule": ["min-sum", "min-sum", "phi"],
    "step": [0.5, 0.5, 0.2, 1.5],
    "offset": [0, 1, 2],
    "scale": [1.0, 1.0, 0.75, 0.8125, 0.5],
    "iterations": [1, 2, 3, 5],
    "tau": [0, 1, 2, 3],
    "gamma": [1, 3, 8, 100],
    "lmax": [2, 4, 6],
    "trials": [0, 1, 2, 3],
    "depth": [1, 2, 3, 4],
    "pick": ["first", "likeliest"],
    "trial_iterations": [1, 2, 3],
    "eta": [1, 7, 31, 200],
    "budget": [0, 0, 0, 6, 11],
    "width": [1, 2, 3, 5, 8, 13, 16, 40],
    "frames_in_flight": [None, 1, 2, 3, 4],
    "buffers": [None, None, 4, 5, 9],
    "messages": [None, "plain", "compressed"],
    "order": ["arrival", "ready"],
    "cores": [1, 1, 1, 2, 3],
    "lut_size": [4, 6],
    "output": ["codeword", "message", "soft"],
    "sideband": ["tuser", "tuser", "inband"],
}


def random_design(seed: int) -> Design:
    """One or two codes, with zero blocks, heavy ones, and sometimes a punctured column; or else a flexible core.

    That has a family of codes whose rows can be dropped, or codes with heavy blocks, or codes in DVB's form.
    """
    rng = np.random.default_rng(seed)
    flexible = seed % 2 == 1
    while True:
        lanes = int(rng.integers(1, 13 if flexible else 6))
        parameters = {name: choices[rng.integers(len(choices))] for name, choices in _CHOICES.items()}
        try:
            if seed % 6 == 1:
                z = lanes * int(rng.integers(1, 4))
                codes = [_random_dvb_code(z, rng) for _ in range(rng.integers(1, 4))]
            elif seed % 6 == 3:
                codes = [_random_code(int(rng.integers(1, 13)), rng) for _ in range(rng.integers(1, 3))]
            elif flexible:
                codes = [code for _ in range(rng.integers(1, 3)) for code in _random_family(rng)]
            else:
                codes = [_random_code(lanes * int(rng.integers(1, 4)), rng) for _ in range(1 + (rng.random() < 0.3))]
            design = Design(codes, lanes=lanes, sequencer="flexible" if flexible else "fixed", **parameters)
            check_size(design)
        except InputError:
            continue
        if all(code.k for code in codes):
            return design if rng.random() < 0.6 else with_deadline(design, int(rng.integers(1000)))


def with_deadline(design: Design, slack: int) -> Design:
    """Its deadline is so many clocks above the least that works."""
    real_time = plan_of(design.replace(deadline=1 << 30)).real_time
    assert real_time
    return design.replace(deadline=real_time.least_deadline + slack)


def _random_code(z: int, rng: np.random.Generator) -> Code:
    rows = int(rng.integers(1, 4))
    weights = rng.choice(4, (rows, rows + int(rng.integers(1, 4))), p=(0.25, 0.63, 0.1, 0.02))
    base = [[tuple(rng.permutation(z)[:weight].tolist()) or None for weight in row] for row in weights]
    return Code.from_base(base, z, punctured=[int(rng.integers(len(base[0])))] * (rng.random() < 0.25))


def _random_dvb_code(z: int, rng: np.random.Generator) -> Code:
    q = int(rng.choice([2, 3, 4, 5, 7, 18]))
    degrees = rng.integers(1, 6, rng.integers(1, 5))
    return Code.from_addresses([rng.permutation(q * z)[:degree].tolist() for degree in degrees], q, z)


def _random_family(rng: np.random.Generator) -> list[Code]:
    """One base matrix at several Z, of which some divide others. Each row brings a column, so rows can be dropped."""
    rows, message, z = (int(rng.integers(*span)) for span in ((1, 6), (2, 5), (1, 8)))
    present = np.tri(rows, message + rows, message, dtype=bool) & (rng.random((rows, message + rows)) < 0.6)
    present |= np.eye(rows, message + rows, message, dtype=bool)
    present[rng.integers(min(2, rows), size=message), range(message)] = True
    shifts, punctured = rng.integers(1000, size=present.shape), [0] * (rng.random() < 0.3)
    sizes = rng.permutation([z, 2 * z, 4 * z, z + 1, 3 * z])[: rng.integers(1, 4)].tolist()
    return [Code.from_base(np.where(present, shifts % own, -1).tolist(), own, punctured=punctured) for own in sizes]


def disagreements(seed: int, simulator: Simulator, frames: int = 30) -> list[Mismatch]:
    """Not for several threads at once: it silences the warnings that such designs earn."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        design = random_design(seed)
        cases = Stimulus(design, seed).cases(frames)
        simulation = Simulation(design, verilog_of(design), simulator)
        runs = (check(simulation, cases, stalls) for stalls in ((seed, None) if design.deadline else (seed,)))
        found = [difference for run in runs for difference in run.differences]
        found += regress_encoder(
            Simulation(design, encoder_verilog(design), simulator, encoder=True), 12, seed
        ).differences
        for index, (frame, result) in enumerate(cases):
            llrs = samples.clip(own := design_of(design, frame), received(design, frame))
            (fast,) = engine.decode(own, llrs[None], budget=frame.budget, single_stage=frame.single_stage)
            if (fast.as_json(), fast.trace) != (result.as_json(), result.trace):
                found.append(Mismatch(index, "fast engine", "differs from the model"))
    return found
