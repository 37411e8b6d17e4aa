"""The public functions for the transport blocks of 5G NR."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Bits
from ...model.channel.llrs import Meaning
from ...model.channel.samples import sigma_at
from ...model.design.choices import one_of
from ...model.design.parts import Traffic
from ...model.errors import InputError
from ...model.measure.campaign import advance
from ...model.measure.counts import Rates
from ...model.measure.points import ModulatedPoint
from ...model.measure.results import kept_in
from ...model.measure.transport import HarqLink
from ...model.progress import Progress, silent
from ...model.runtime.workers import Workers
from ...model.standards.nr.parameters import Rate
from ...model.standards.nr.receiver import batch_size, block_design, selecting
from ...model.standards.nr.result import TransportResult
from ...model.standards.nr.segments import Segments
from ...model.standards.nr.sizes import block_size
from ...model.standards.nr.transmission import Transmission
from ..target import Place, Source, Target, resolve
from .coding import checked_messages
from .measuring import Values, check_run, checked_outputs, collected, decibels, limits_of, listed, threads
from .nr_decoding import Receiver

_ALL_CODES = "nr_*"
_MOST_TRANSMISSIONS = 32

_MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}  # by Qm


def nr_size(*, elements: int, resource_blocks: int, rate: Rate, qm: int, layers: int = 1) -> int:
    """Returns the transport block size. `elements` are the resource elements for data in one resource block."""
    return block_size(elements, resource_blocks, rate, qm, layers)


def nr_info(
    *,
    size: int,
    rate: Rate,
    sent: int,
    qm: int,
    layers: int = 1,
    rv: int = 0,
    nref: int | None = None,
    design: Source | None = None,
) -> dict[str, Any]:
    """Returns the segmentation, and each code block's control word: for the core of all NR's codes, or for `design`."""
    from ...rtl.axis.ports import CONTROL

    transmission = Transmission.of(segments := Segments.of(size, rate, nref), sent, qm, layers, rv)
    core = target_for(segments, design or _ALL_CODES, {}).design
    blocks = [block_design(core, segments, rows) for rows in transmission.rows]
    return {
        **{key: getattr(segments, key) for key in ("bg", "blocks", "z", "fillers", "ncb")},
        "k0": transmission.k0,
        "e": list(transmission.e),
        "rows": [one.code.block_rows for one in blocks],
        "code": core.select,
        "control": [
            CONTROL.const({"code": one.select, "rows": one.rows, "shortened": one.shortened}).as_bits()
            for one in blocks
        ],
    }


def nr_encode(
    messages: ArrayLike,
    *,
    size: int,
    rate: Rate,
    sent: int,
    qm: int,
    layers: int = 1,
    rv: int = 0,
    nref: int | None = None,
) -> Bits:
    """Returns the `sent` bits of each transport block: one row for one message, or many for many."""
    transmission = Transmission.of(segments := Segments.of(size, rate, nref), sent, qm, layers, rv)
    given = checked_messages(messages, segments.size, "this transport block")
    rows = np.atleast_2d(given)
    bits = np.empty((len(rows), transmission.n), np.uint8)
    for start in range(0, len(rows), count := batch_size(transmission)):
        bits[start : start + count] = transmission.selected(segments.codewords(rows[start : start + count]))
    return bits.reshape(*given.shape[:-1], transmission.n)


def nr_decode(
    llrs: ArrayLike,
    *,
    size: int,
    rate: Rate,
    sent: int,
    qm: int,
    layers: int = 1,
    rv: int = 0,
    nref: int | None = None,
    harq: Place | None = None,
    design: Source | None = None,
    engine: str = "fast",
    sim: str | None = None,
    quantized: bool = False,
    hard: bool = False,
    llr_map: Sequence[float] | None = None,
    llr_sign: str | None = None,
    values: str | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> list[TransportResult]:
    """Returns a result for each transport block of `llrs`, which has one row or many.

    The LLRs are added to the sums in the file `harq`, if there is one, and the new sums are stored there. `design` is
    a generated folder or any other design that has the code.
    """
    transmission = Transmission.of(Segments.of(size, rate, nref), sent, qm, layers, rv)
    meaning = Meaning(quantized, hard, llr_map, llr_sign, values)
    target = target_for(transmission.segments, design, parameters)
    return list(Receiver(target, transmission, meaning, engine, sim, progress).results([llrs], harq))


def nr_simulate(
    ebn0: Values = None,
    *,
    size: int,
    rate: Rate,
    sent: int,
    qm: int,
    layers: int = 1,
    rv: int | Iterable[int] = 0,
    nref: int | None = None,
    esn0: Values = None,
    modulation: str | None = None,
    fading: str = "none",
    design: Source | None = None,
    frames: int | None = None,
    errors: int | None = None,
    time: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    plot: Place | Iterable[Place] = (),
    on_result: Callable[[Rates], None] | None = None,
    progress: Progress = silent,
    **parameters: object,
) -> list[Rates]:
    """Counts the transport blocks in error at each point. One that fails is sent again with the next of `rv`."""
    segments, versions = Segments.of(size, rate, nref), listed(rv)
    if not 1 <= len(versions) <= _MOST_TRANSMISSIONS:
        raise InputError(f"rv lists from 1 to {_MOST_TRANSMISSIONS} transmissions, not {len(versions)}")
    link = HarqLink(tuple(Transmission.of(segments, sent, qm, layers, one) for one in versions))
    points = _points(link, ebn0, esn0, modulation, fading)
    target, limits = target_for(segments, design, parameters), limits_of(frames, errors, time)
    decoder = target.design.alone
    plots, seed = checked_outputs(target, None, None, plot), check_run([decoder], [], seed)

    def counted(pool: Workers) -> Generator[Rates, None, None]:
        with kept_in(None, decoder, seed) as results:
            for point in points:
                counts = advance(results, results.curve(decoder), point, limits, pool, progress, link.counter(decoder))
                yield link.rates(decoder, seed, point, counts)

    with threads(jobs) as pool:
        return collected(counted(pool), plots, on_result)


def _points(link: HarqLink, ebn0: Values, esn0: Values, modulation: str | None, fading: str) -> list[ModulatedPoint]:
    if (figures := decibels(ebn0, esn0)) is None:
        raise InputError("give either --ebn0 or --esn0")
    qm, points = link.transmissions[0].qm, []
    modulation = one_of("5G NR's modulation", modulation or _MODULATIONS[qm], _MODULATIONS.values())
    for figure in listed(figures):
        point = ModulatedPoint(figure, modulation=modulation, fading=fading)
        if point.symbol_bits != qm:
            raise InputError(f"qm is the bits of a symbol, and {modulation} has {point.symbol_bits}, not {qm}")
        points.append(point if esn0 is None else point.as_esn0(link.rate))
        sigma_at(link.rate, points[-1].ebn0 or 0)  # refuses a bad Eb/N0 before the points ahead of it
    return points


def target_for(segments: Segments, design: Source | None, parameters: Mapping[str, object]) -> Target:
    """Returns the design with the segments' code selected. By default it has that code alone."""
    if given := [key for key in Traffic.declared() if parameters.get(key) is not None]:
        raise InputError(
            f"a transport block takes no {given[0]}: its size, its rate and the bits sent settle its frames"
        )
    target = resolve(design or segments.code, parameters)
    return replace(target, design=selecting(target.design, segments))
