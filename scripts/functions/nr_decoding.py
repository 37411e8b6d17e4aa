"""A stream of transport blocks through any engine, with the checks on users' LLRs and the HARQ file."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Reals
from ...model.channel.llrs import Meaning
from ...model.decoders.result import Decoded
from ...model.design import Design
from ...model.errors import InputError, warn
from ...model.formats.writing import check_outputs, held, holds_something, is_stream
from ...model.progress import Progress
from ...model.screening.advice import Adviser
from ...model.standards.nr.harq import Harq, check_count, read_harq
from ...model.standards.nr.receiver import LARGEST, Sums, batch_size, block_design, checked, groups_of
from ...model.standards.nr.result import BlockResult, TransportResult
from ...model.standards.nr.transmission import Transmission
from ..target import Place, Target
from .coding import FrameDecoder, frame_decoder


class Receiver:
    """It decodes transmissions of one kind. The `target` has their code selected."""

    def __init__(
        self,
        target: Target,
        transmission: Transmission,
        meaning: Meaning,
        engine: str,
        sim: str | None,
        progress: Progress,
    ) -> None:
        self._target, self._transmission, self._meaning = target, transmission, meaning
        self._design = target.design if engine == "rtl" else target.design.alone
        self._run, self._unit = (engine, sim, None, progress), meaning.unit(target.design)
        self._first = block_design(self._design, transmission.segments, transmission.rows[0])
        self._decoder(self._first)  # refuses a bad choice of engine before anything is read

    def results(self, blocks: Iterable[ArrayLike], harq: Place | None) -> Iterator[TransportResult]:
        """Each of `blocks` has a row for each transport block. With `harq`, none is decoded until all are read."""
        batches = self._batches(blocks)
        return self._streamed(batches) if harq is None else iter(self._combined(batches, Path(harq)))

    def _streamed(self, batches: Iterable[Sums]) -> Iterator[TransportResult]:
        """Advice is sought on the first code block of each transport block."""
        adviser, sent = Adviser(self._first.alone, self._meaning), self._first.matched.sent
        for sums in batches:
            results = self._decoded(sums)
            firsts = [replace(one.blocks[0], ok=one.blocks[0].crc) for one in results]
            adviser.watch(sums.llrs[:, 0, sent] / self._unit, firsts)
            yield from results
        if advice := adviser.advice():
            warn(advice)

    def _combined(self, batches: Iterable[Sums], path: Path) -> list[TransportResult]:
        segments, parts = self._transmission.segments, list[Reals]()
        if is_stream(path):
            raise InputError(f"--harq is read and then written, so it needs a file, and {path} is none")
        check_outputs(self._target.files, path)
        with held(path) as store:
            earlier = read_harq(path, segments) if holds_something(path) else None
            for batch in batches:
                parts.append(batch.llrs)
                check_count(segments, sum(map(len, parts)))
            if not parts:
                return []
            sums = Sums(segments, np.concatenate(parts), self._transmission.rows)
            sums = earlier.added(sums, path) if earlier else sums
            results = self._decoded(sums)
            store(Harq(sums, [one.bits if one.ok else None for one in results]).as_text())
        return results

    def _batches(self, blocks: Iterable[ArrayLike]) -> Iterator[Sums]:
        done, size = 0, batch_size(self._transmission)
        for block in blocks:
            llrs = self._meaning.llrs(self._transmission, block, done)
            for start in range(0, len(llrs), size):
                self._screen(some := llrs[start : start + size].clip(-LARGEST, LARGEST), done + start)
                yield Sums.of(self._transmission, np.nan_to_num(some) * self._unit)
            done += len(llrs)

    def _screen(self, llrs: Reals, first: int) -> None:
        """Values of one sign decode to zeros, which pass the CRCs. So they are refused unless they look like LLRs."""
        rows = np.flatnonzero(~(llrs < 0).any(axis=1) | ~(llrs > 0).any(axis=1))
        if len(rows) and not self._meaning.hard and self._meaning.values != "llr":
            from ...model.screening.non_llrs import refuse_non_llrs

            e, block = self._transmission.e[0], np.full((len(rows), self._first.code.n), np.nan)
            block[:, self._transmission.places(e)] = llrs[rows, :e]
            refuse_non_llrs(self._first.alone, self._meaning, block[:, self._first.matched.sent], first + rows)

    def _decoder(self, design: Design) -> FrameDecoder:
        return frame_decoder(replace(self._target, design=design), *self._run)

    def _decoded(self, sums: Sums) -> list[TransportResult]:
        groups = groups_of(self._design, sums)
        results = [self._decoder(group.design)(group.channel) for group in groups]
        decoded = [Decoded.of(own, group.design.code.n) for group, own in zip(groups, results, strict=True)]
        verdict, blocks = checked(sums.segments, groups, decoded), {}
        for (design, numbers, _), own in zip(groups, results, strict=True):
            for place, result in zip(product(range(len(sums.llrs)), numbers), own, strict=True):
                blocks[place] = BlockResult(
                    **vars(result), crc=bool(verdict.passed[place]), rows=design.code.block_rows
                )
        return [
            TransportResult(bits, ok, [blocks[index, block] for block in range(sums.segments.blocks)])
            for index, (bits, ok) in enumerate(zip(verdict.messages, verdict.ok.tolist(), strict=True))
        ]
