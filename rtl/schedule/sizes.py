"""The numbers that the decoder's blocks are built from. A test can write them down, with no code and no schedule."""

import math
from dataclasses import dataclass

from ..lib.lifting import Lifting
from ..lib.logic import index_bits
from .ops import Opcode
from .timing import Timing

_MOST_SAMPLED = 8


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """What all blocks agree on. In a core of several codes, each number is the greatest that any of them needs.

    A frame holds a buffer from its first beat in to its last beat out, for its LLRs and decisions. While it is
    being decoded it also holds a context, for its posteriors and messages.
    """

    lanes: int
    folds: tuple[int, ...] = (1,)  # of each code: the words in a block column
    columns: int
    words: int
    spare_words: int = 0  # in a context, where the sums of a block of several circulants gather
    rows: int
    edges: int
    checks: int
    longest_row: int
    longest_column: int
    buffers: int
    contexts: int
    two_stage: bool
    output_bits: int = 1  # of each decision: 8 for soft output
    has_deadline: bool = False
    lut_size: int = 4
    long: bool = False  # a frame takes so much RAM that the rest hardly counts
    dvb_form: bool = False

    # These are for a flexible core. A *graph* is a base matrix, as far as a frame keeps its rows. A frame that drops
    # some has the graph that is so many after its code's `whole_graphs`.
    flexible: tuple[Lifting, ...] = ()  # of each code
    whole_graphs: tuple[int, ...] = ()
    graphs: int = 1
    most_dropped: int = 0

    @property
    def liftings(self) -> tuple[Lifting, ...]:
        return self.flexible or tuple(Lifting.exact(fold * self.lanes, self.lanes) for fold in self.folds)

    @property
    def rings(self) -> list[int]:
        return [one.ring for one in self.liftings]

    @property
    def timing(self) -> Timing:
        return Timing(self.lanes, self.lut_size, self.rings if self.flexible else ())

    @property
    def logic_only(self) -> bool:
        """A small core of one context spends logic to save block RAMs, which small parts run out of first."""
        return self.contexts == 1 and not self.long

    @property
    def channel_pages(self) -> int:
        """With one stage, only a frame's first iteration reads its LLRs. A long frame then gives up its page."""
        shares = self.long and self.contexts == 1 and not (self.two_stage or self.has_deadline)
        return 1 if shares else self.buffers

    @property
    def late_signs(self) -> bool:
        """Whether the LLRs' signs are copied as the datapath reads them, and not as the input port writes them."""
        return self.dvb_form or self.channel_pages == 1

    @property
    def descriptors(self) -> int:
        """One for each context, and one for an iteration that is begun early, which a logic-only core does without."""
        return self.contexts + (not self.logic_only)

    @property
    def z(self) -> int:
        return max(one.z for one in self.liftings)

    @property
    def lane_bits(self) -> int:
        return index_bits(self.lanes)

    @property
    def context_words(self) -> int:
        return self.words + self.spare_words

    @property
    def context_banks(self) -> int:
        """A context's banks of decisions: one is counted, one is for an early iteration, and one for the snapshot."""
        return 1 + (not self.logic_only) + self.two_stage

    @property
    def banks(self) -> int:
        return self.contexts * self.context_banks

    @property
    def most_ops(self) -> int:
        """The most ops in one row. The search runs each column as a row too, with one more op at its head."""
        return max(self.longest_row, self.longest_column + 1 if self.two_stage else 0)

    @property
    def sampled_lanes(self) -> int:
        """The lanes through which a codeword's cost is summed. More would be faster, and take more adders."""
        return max(count for count in range(1, _MOST_SAMPLED + 1) if math.gcd(*self.rings) % count == 0)

    def depth(self, words: int) -> int:
        """That of a wide RAM. A flexible core's are deep, and unless that is a power of two each bit needs a
        multiplexer behind its blocks. With six-input LUTs, the blocks are the cheaper.
        """
        return 1 << index_bits(words) if self.flexible and self.lut_size == 6 else words

    @property
    def message_depths(self) -> tuple[int, int]:
        """Those of a RAM with a word for each context's edges, and of one with a word for each of their rows."""
        return self.depth(self.contexts * self.edges), self.depth(self.contexts * self.rows)

    def most_candidates(self, gamma: int) -> int:
        """A search finds a candidate for each edge of at most γ unsatisfied checks."""
        return max(1, min(gamma * self.longest_row, self.edges * self.lanes))


@dataclass(frozen=True)
class DatapathSizes:
    """What the datapath alone needs to know. It has logic only for its `opcodes`."""

    posterior_bits: int
    opcodes: frozenset[Opcode]
    parked_words: int = 0
    most_delay: int = 0  # of any op; with 0, rows write in the order of their reads
    hand_on_delay: int = 0  # the longest that any program needs
    compressed: bool = False
