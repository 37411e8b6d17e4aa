"""Where each frame's result waits to be sent."""

from amaranth import Array, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....model.design.parts import Algorithm
from ...lib.block import Block, event, never
from ...lib.logic import delayed, index_bits, strobe
from ...lib.memory import Ram, SmallRam, address, store
from ...schedule.sizes import Sizes
from .. import records


def read_port(sizes: Sizes, algorithm: Algorithm) -> wiring.Signature:
    """A `fetch` brings the `outcome` of `buffer` in a clock. `decisions` are its `word` of three enabled clocks ago.

    `buffer` must be there a clock before its first `word`.
    """
    return wiring.Signature(
        {
            "buffer": Out(index_bits(sizes.buffers)),
            "fetch": Out(1),
            "outcome": In(records.outcome(sizes, algorithm)),
            "enable": Out(1),
            "word": Out(index_bits(sizes.words)),
            "decisions": In(sizes.lanes * sizes.output_bits),
        }
    )


class ResultStore(Block):
    """Each iteration writes its decisions as a `draft`, to its buffer's page, and each run its `outcome`.

    What is `read` is the last of each, unless there was a `commit`. That keeps a buffer's last draft as its result so
    far, while the frame decodes on. It takes a `spare` page, for one frame until that has `finished`: later drafts go
    to the spare, which changes places with the buffer's page at each further commit.
    """

    latency = 1 + Ram.latency

    def __init__(self, sizes: Sizes, algorithm: Algorithm, spare: bool = False) -> None:
        self._sizes, self._spare = sizes, spare
        super().__init__(
            {
                "draft": In(records.draft_port(sizes)),
                **({"commit": In(event(index_bits(sizes.buffers)))} if spare else {}),
                "outcome": In(records.outcome_port(sizes, algorithm)),
                "finished": In(event(records.descriptor(sizes))),
                "read": In(read_port(sizes, algorithm)),
            }
        )

    def build(self, m: Module) -> None:
        sizes, draft, read = self._sizes, self.draft, self.read
        pages = sizes.buffers + self._spare
        m.submodules.decisions = decisions = Ram(len(draft.data), sizes.depth(pages * sizes.words))
        m.submodules.outcomes = outcomes = SmallRam(read.outcome.shape(), sizes.buffers)
        to_page = int(self._spare)
        draft_page, read_page = self._pages(m) if self._spare else (draft.buffer, read.buffer)

        word, data = (delayed(m, field, to_page, name="draft") for field in (draft.word, draft.data))
        where = delayed(m, address(draft_page, pages, sizes.words, word), name="address")
        store(m, decisions.write, strobe(m, draft.valid, to_page + 1), where, data)
        wiring.connect(m, wiring.flipped(self.outcome), outcomes.write)
        with m.If(read.enable):
            m.d.sync += decisions.address.eq(address(read_page, pages, sizes.words, read.word))
        m.d.comb += [
            decisions.enable.eq(read.enable),
            read.decisions.eq(decisions.data),
            outcomes.address.eq(read.buffer),
            outcomes.enable.eq(read.fetch),
            read.outcome.eq(outcomes.data),
        ]

    def _pages(self, m: Module) -> tuple[Value, Value]:
        """Returns the page for the draft, and the page to read, a clock after their buffers."""
        buffers, commit = self._sizes.buffers, self.commit
        *own, spare = (Signal(range(buffers + 1), name="page", init=page) for page in range(buffers + 1))
        page_of, lent, borrower = Array(own), Signal(), Signal.like(commit.payload)
        with m.If(commit.valid):
            m.d.sync += [lent.eq(1), borrower.eq(commit.payload)]
        with m.If(commit.valid & lent):
            m.d.sync += [Value.cast(page_of[borrower]).eq(spare), spare.eq(page_of[borrower])]
        with m.If(lent & self.finished.valid & (self.finished.payload.buffer == borrower)):
            m.d.sync += lent.eq(0)
        never(m, commit.valid & lent & (commit.payload != borrower), "two frames need the spare page")
        drafter = self.draft.buffer
        draft_page = delayed(m, Mux(lent & (drafter == borrower), spare, page_of[drafter]), name="draft_page")
        return draft_page, delayed(m, Value.cast(page_of[self.read.buffer]), name="read_page")
