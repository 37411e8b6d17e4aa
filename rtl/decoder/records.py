"""The records and the interfaces between the decoder's blocks."""

from amaranth import Cat, Module, Value, signed
from amaranth.lib import data, enum, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.design.parts import Algorithm
from ..axis.gearbox import band_lanes
from ..axis.ports import LABEL
from ..lib.block import Record, event
from ..lib.logic import delayed, index_bits, lookup
from ..lib.memory import address, write_port
from ..schedule.ops import Opcode
from ..schedule.sizes import Sizes

# One block asks another to pause, and is told when it has.
PAUSE = wiring.Signature({"request": Out(1), "granted": In(1)})


class Stage(enum.Enum, shape=2):
    FIRST = 0
    TRIAL = 1
    FALLBACK = 2
    LOOKUP = 3  # not an iteration: the syndrome unit reads the watched bit of the snapshot


class Reason(enum.Enum, shape=3):
    """Why a run has ended. Where several hold, it is the first of them."""

    CODEWORD = 0
    BUDGET = 1
    REVERTED = 2  # the second early stop: the watched bit is back at its decision in the snapshot
    STALLED = 3  # the first early stop: the count is small, and has not fallen for τ iterations
    LIMIT = 4
    LATE = 5  # the frame is due for its deadline


def arrival(sizes: Sizes) -> data.StructLayout:
    """A frame that is whole in its buffer."""
    kind = {"code": (len(sizes.folds) - 1).bit_length(), "graph": (sizes.graphs - 1).bit_length()}
    return data.StructLayout({"buffer": index_bits(sizes.buffers), **kind})


def descriptor(sizes: Sizes) -> data.StructLayout:
    """A frame's next iteration. A frame that has a context has exactly one descriptor, which goes round the blocks.

    `fresh` marks the first iteration of a run, and `slow` a frame that has had many, or is stalling.
    Decisions go to the context's `bank`, and its bank `snapshot` keeps those of an earlier iteration.
    The context after the last stands for the words of the search.
    """
    context, bank = index_bits(sizes.contexts + sizes.two_stage), index_bits(sizes.context_banks)
    flags = {"fresh": 1, "slow": int(sizes.has_deadline)}
    banks = {"bank": bank, "snapshot": bank if sizes.context_banks == 3 else 0}
    return data.StructLayout({"context": context, **banks, "stage": Stage, **flags, **arrival(sizes).members})


def snapshot_bank(sizes: Sizes, descriptor: Record) -> Value:
    """Of only two banks, it is the other."""
    return Value.cast(descriptor.snapshot if sizes.context_banks == 3 else ~descriptor.bank)


def next_bank(sizes: Sizes, descriptor: Record) -> Value:
    """The next iteration's bank, in a core that is not logic-only. It is neither this one's nor the snapshot."""
    return Value.cast(~(descriptor.bank ^ descriptor.snapshot) if sizes.two_stage else ~descriptor.bank)


def descriptors(sizes: Sizes) -> stream.Signature:
    return stream.Signature(descriptor(sizes))


def forced_bit(sizes: Sizes) -> data.StructLayout:
    """A bit's place, and its `decision` in the snapshot that it was found in."""
    return data.StructLayout({"valid": 1, "word": index_bits(sizes.words), "lane": sizes.lane_bits, "decision": 1})


def forced_bits(sizes: Sizes, algorithm: Algorithm) -> data.ArrayLayout:
    """Those of one trial. The newest is first."""
    return data.ArrayLayout(forced_bit(sizes), algorithm.depth if sizes.two_stage else 1)


def run(sizes: Sizes, algorithm: Algorithm) -> data.StructLayout:
    """A run decodes a frame afresh from its channel LLRs, for at most `limit` iterations.

    The first stage, each trial and the fallback are runs. A `forced` bit starts from +η if its `decision` in the
    snapshot was 1, and otherwise from -η. The run ends when the `watched` bit is back at its `decision`. The lane of a
    forced bit is that in the channel's word, and the lane of the watched bit is that in the word as an
    iteration leaves its decisions.
    """
    return data.StructLayout(
        {
            "limit": max(algorithm.iterations, algorithm.trial_iterations if sizes.two_stage else 0).bit_length(),
            "may_stall": 1,  # the first early stop applies
            "takes_snapshot": 1,
            "forced": forced_bits(sizes, algorithm),
            "watched": forced_bit(sizes),
        }
    )


def run_lookup(sizes: Sizes, algorithm: Algorithm) -> wiring.Signature:
    """A block names a descriptor, and is told in the same clock what its context's run is."""
    return wiring.Signature({"descriptor": Out(descriptor(sizes)), "run": In(run(sizes, algorithm))})


def command(sizes: Sizes) -> data.StructLayout:
    """An op for one frame. `last` closes its row and `final` its iteration. A ROW op's `message` numbers its row.

    `target`, `offset` and `hands_on` are those of a `Step`. In a flexible core, a word of posteriors is rotated as if
    it lay unrotated: the datapath makes up for how it does lie, and works out the rotation `back`. An op that `lacks`
    an edge does so in lane 0, or if it is a COLUMN op in the last lane.
    """
    word = index_bits(max(sizes.context_words, sizes.edges if sizes.two_stage else 0))
    return data.StructLayout(
        {
            "opcode": max(Opcode).bit_length(),
            "descriptor": descriptor(sizes),
            "source": word,
            "target": word,
            "message": index_bits(sizes.edges),
            "rotation": sizes.lane_bits,
            "offset": signed(index_bits(sizes.longest_row) + 1),
            "from_channel": 1,
            "last": 1,
            "final": 1,
            "hands_on": 1,
            **({"back": sizes.lane_bits} if sizes.flexible else {}),
            **({"lacks": 1} if sizes.dvb_form else {}),
        }
    )


def word_addresses(m: Module, sizes: Sizes, op: Record) -> tuple[Value, Value]:
    """Where an op's source and its target are in a RAM with an entry for each word of each context, a clock later."""

    def where(word: Value) -> Value:
        found = address(op.descriptor.context, sizes.contexts, sizes.context_words, word)
        return delayed(m, found[: index_bits(sizes.contexts * sizes.context_words)], name="address")

    source = where(op.source)
    return source, where(op.target) if sizes.spare_words else source


def search_port(sizes: Sizes, algorithm: Algorithm) -> wiring.Signature:
    """How the second stage drives the datapath. While that is `borrowed`, this `command` replaces the sequencer's.

    While `searching`, the lanes follow the search's rules. The datapath names a `row`, and gets that row's
    `unsatisfied` checks three clocks later. `peeked` is |t| in lane 0. If the likeliest codeword is picked, `sampled`
    has the sign and the low bits of t in the first few lanes.
    """
    samples = {"sampled": In(sampled(sizes, algorithm))} if algorithm.picks_likeliest else {}
    return wiring.Signature(
        {
            "borrowed": Out(1),
            "searching": Out(1),
            "command": Out(command(sizes)),
            "row": In(event(index_bits(sizes.rows))),
            "unsatisfied": Out(sizes.lanes),
            "peeked": In(score_bits(algorithm)),
            **samples,
        }
    )


def sampled(sizes: Sizes, algorithm: Algorithm) -> data.ArrayLayout:
    return data.ArrayLayout(signed(algorithm.channel_bits), sizes.sampled_lanes)


def cost_bits(sizes: Sizes, algorithm: Algorithm) -> int:
    """A codeword's cost is the sum of the channel LLRs of its 1s. This counts its sign too."""
    return (sizes.words * sizes.lanes * algorithm.channel_max).bit_length() + 1


def parities_port(sizes: Sizes) -> wiring.Signature:
    return write_port(sizes.lanes, sizes.banks * sizes.rows)


def draft_port(sizes: Sizes) -> wiring.Signature:
    """A word of an iteration's decisions. Its `data` comes a clock after the rest."""
    place = {"buffer": Out(index_bits(sizes.buffers)), "word": Out(index_bits(sizes.words))}
    return wiring.Signature({"valid": Out(1), **place, "data": Out(sizes.lanes * sizes.output_bits)})


def report(sizes: Sizes) -> data.StructLayout:
    """The number of checks that an iteration leaves unsatisfied, and its decision on the watched bit."""
    return data.StructLayout({"descriptor": descriptor(sizes), "count": sizes.checks.bit_length(), "watched": 1})


def outcome(sizes: Sizes, algorithm: Algorithm) -> data.StructLayout:
    """What the status word says of a result."""
    totals = {"iterations": algorithm.worst_iterations.bit_length(), "trials": index_bits(algorithm.most_trials + 1)}
    return data.StructLayout(
        {"stage": Stage, **totals, "unsatisfied": sizes.checks.bit_length(), "late": int(sizes.has_deadline)}
    )


def outcome_port(sizes: Sizes, algorithm: Algorithm) -> wiring.Signature:
    return write_port(outcome(sizes, algorithm), sizes.buffers)


def due_port(sizes: Sizes) -> wiring.Signature:
    """The `buffers` of the unfinished frames that must end for their deadline, and whether there is `any`."""
    return wiring.Signature({"buffers": Out(sizes.buffers), "any": Out(1)})


def ending(sizes: Sizes, algorithm: Algorithm) -> data.StructLayout:
    """The end of a run. `searchable` says that its least count was γ or less, and that the frame allows a search.

    `spent` says that the budget is used up, even if the `reason` is a codeword.
    """
    totals = outcome(sizes, algorithm)
    return data.StructLayout(
        {"descriptor": descriptor(sizes), "reason": Reason, "searchable": 1, "spent": 1, "outcome": totals}
    )


def limits(algorithm: Algorithm) -> data.StructLayout:
    """A frame's own controls. A budget too large for its field is stored as 0, which means none."""
    return data.StructLayout({"budget": algorithm.worst_iterations.bit_length(), "single_stage": 1})


def label(sizes: Sizes) -> data.StructLayout:
    """`code` is the one that the frame is decoded with, whatever it `asked` for. So many rows are `dropped`."""
    dropped = sizes.most_dropped.bit_length()
    return data.StructLayout({"asked": LABEL, "code": arrival(sizes)["code"].shape, "dropped": dropped})


def signs(sizes: Sizes) -> data.StructLayout:
    """The signs of a word of LLRs, and how many bits of its block column were sent."""
    return data.StructLayout({"negative": sizes.lanes, "taken": sizes.z.bit_length()})


def signs_port(sizes: Sizes) -> wiring.Signature:
    """From the input port. With `late_signs` it has only `taken`, and the datapath has the `negatives_port`."""
    return write_port(signs(sizes)["taken"].shape if sizes.late_signs else signs(sizes), sizes.buffers * sizes.words)


def negatives_port(sizes: Sizes) -> wiring.Signature:
    return write_port(sizes.lanes, sizes.buffers * sizes.words)


def channel_ports(sizes: Sizes, algorithm: Algorithm) -> dict[str, wiring.Member]:
    """How the input port writes the LLRs: a word at a time, or in a DVB core only some `bands` of it."""
    words = write_port(sizes.lanes * algorithm.channel_bits, sizes.channel_pages * sizes.words)
    bands = -(-sizes.lanes // band_lanes(sizes.lanes, algorithm.channel_bits))
    return {"channel": Out(words), **({"bands": Out(bands)} if sizes.dvb_form else {})}


def candidate(sizes: Sizes, algorithm: Algorithm) -> data.StructLayout:
    """Read as one number, it orders candidates by score, then reliability, then position in the codeword."""
    position = {"part": index_bits(max(sizes.folds)), "lane": sizes.lane_bits, "column": index_bits(sizes.columns)}
    return data.StructLayout({**position, "reliability": algorithm.channel_bits - 1, "score": score_bits(algorithm)})


def score_bits(algorithm: Algorithm) -> int:
    return (algorithm.channel_max + algorithm.top).bit_length()


def banked_address(sizes: Sizes, descriptor: Record, stride: int, word: Value, snapshot: bool = False) -> Value:
    """Where `word` is in a RAM with a region for each bank: in the descriptor's own bank, or in its snapshot."""
    bank, each = snapshot_bank(sizes, descriptor) if snapshot else descriptor.bank, sizes.context_banks
    regions = [
        each * context + min(own, each - 1) for context in range(sizes.contexts) for own in range(1 << len(bank))
    ]
    bases = [region * stride for region in regions]
    return lookup(Cat(bank, descriptor.context), bases, index_bits(sizes.banks * stride)) + word
