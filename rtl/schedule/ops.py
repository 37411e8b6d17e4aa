"""What the lanes can be asked to do in a clock."""

from enum import IntEnum
from typing import NamedTuple


class Opcode(IntEnum):
    """An op reads a word, gives it to its row's check nodes, and writes once the row is complete."""

    IDLE = 0

    UPDATE = 1  # an ordinary edge: t = L - R, and then L = t + R'
    PARK = 2  # a further edge on the same bits in one layer: R' is found, and set aside
    SETTLE = 3  # that edge again, once the layer has been read: L = L - R + the parked R'
    COPY = 4  # bits without checks, on their way to the output

    ZERO = 5  # makes t zero for the ROW ops that follow
    ROW = 6  # the search's check rule: the least of the others, or 0 from an unsatisfied check
    HEAD = 7  # makes t the channel LLR for the COLUMN ops that follow
    COLUMN = 8  # the search's bit rule: t grows by the least of the others
    PEEK_PATH = 9  # brings any lane of a search word or of a word of posteriors to lane 0, and writes nothing
    PEEK_CHANNEL = 10  # the same for a channel word

    WAIT = 11  # does nothing, as IDLE does, but may come inside a row


SEARCH_OPCODES = frozenset(opcode for opcode in Opcode if Opcode.ZERO <= opcode <= Opcode.PEEK_CHANNEL)


class Op(NamedTuple):
    """One clock of an iteration. `source` and `target` are posterior words, and `message` a word of R.

    Among its row's writes, the op's is `delay` places later than its read is among the reads, or earlier if below 0.
    """

    opcode: Opcode
    source: int
    target: int
    message: int
    shift: int
    delay: int = 0

    def completes(self, first_spare: int) -> bool:
        """Tells whether its write is the last of its layer to those bits."""
        return self.opcode in (Opcode.UPDATE, Opcode.SETTLE) and self.target < first_spare


Row = list[Op]  # the ops of one folded row of checks; in the search, also those of one column of bits
