"""The records that pass between the decoder's blocks."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, enum, wiring
from amaranth.lib.wiring import Out

from ..axis.ports import LABEL
from ..lib.logic import by_code, delayed, index_bits, product
from ..lib.memory import address
from ..schedule.ops import Kind
from ..schedule.plan import Plan


class Stage(enum.Enum, shape=2):  # type: ignore[misc,call-arg]
    FIRST = 0
    TRIAL = 1
    FALLBACK = 2
    PROBE = 3  # not an iteration: a pass over the snapshot, to learn one of its decisions


def ticket(plan: Plan) -> data.StructLayout:
    """The right to one iteration. A seated frame has exactly one, which goes round the blocks.

    `fresh` marks the first iteration of a run. Decisions go to `bank`; the seat's other bank is the snapshot.
    The seat after the last stands for the search's words.
    """
    seat, slot = index_bits(plan.seats + plan.two_stage), index_bits(plan.slots)
    return data.StructLayout(
        {"seat": seat, "bank": 1, "slot": slot, "stage": Stage, "fresh": 1, "code": plan.code_bits}
    )


def command(plan: Plan) -> data.StructLayout:
    """An op for one frame. `last` closes its group and `final` its iteration; a ROW's `message` is its row."""
    word = index_bits(max(plan.seat_words, plan.edges * plan.two_stage))
    return data.StructLayout(
        {
            "kind": max(plan.kinds).bit_length(),
            "ticket": ticket(plan),
            "source": word,
            "target": word,
            "message": index_bits(plan.edges),
            "turn": plan.turn_bits,
            "from_channel": 1,
            "last": 1,
            "final": 1,
        }
    )


def report(plan: Plan) -> data.StructLayout:
    """An iteration's unsatisfied checks, and its decision on the bit under trial."""
    return data.StructLayout({"ticket": ticket(plan), "count": plan.count_bits, "watched": 1})


def limits(plan: Plan) -> data.StructLayout:
    """A frame's own controls. A budget too large for its field is stored as 0: none."""
    return data.StructLayout({"budget": plan.iteration_bits, "single_stage": 1})


def label(plan: Plan) -> data.StructLayout:
    """`code` is the one that the frame was decoded with, whatever it asked for."""
    return data.StructLayout({"asked": LABEL, "code": plan.code_bits})


def signs(plan: Plan) -> data.StructLayout:
    """Of a word of LLRs; and how many bits of its block column were sent."""
    return data.StructLayout({"negative": plan.lanes, "taken": max(one.z for one in plan.layouts).bit_length()})


def outcome(plan: Plan) -> data.StructLayout:
    trials = index_bits(plan.design.trials + 1)
    return data.StructLayout(
        {"stage": Stage, "iterations": plan.iteration_bits, "trials": trials, "unsatisfied": plan.count_bits}
    )


def candidate(plan: Plan) -> data.StructLayout:
    """As one number, it orders candidates by score, then reliability, then position in the codeword."""
    return data.StructLayout(
        {
            "part": index_bits(max(one.fold for one in plan.folds)),
            "lane": plan.turn_bits,
            "column": index_bits(max(one.columns for one in plan.layouts)),
            "reliability": plan.design.channel_bits - 1,
            "score": plan.score_bits,
        }
    )


def tried_bit(plan: Plan) -> data.StructLayout:
    """The bit under trial: its lane in the channel's word and in the resting one, and the snapshot's decision."""
    lane = plan.turn_bits
    return data.StructLayout({"word": index_bits(plan.words), "lane": lane, "resting_lane": lane, "decision": 1})


def event(payload: Any) -> wiring.Signature:
    """A stream that cannot be held up."""
    return wiring.Signature({"valid": Out(1), "payload": Out(payload)})


def is_kind(plan: Plan, kind: Value, *kinds: Kind) -> Value:
    """Constant 0 if this core has none of the kinds, so that synthesis drops their logic."""
    present = [int(one) for one in kinds if one in plan.kinds]
    return kind.matches(*present) if present else Const(0)


def banked_address(plan: Plan, seat: Value, bank: Value, stride: int, word: Value) -> Value:
    """The same, with two regions for each seat if there are snapshots to keep."""
    return address(Cat(bank, seat) if plan.two_stage else seat, banks(plan), stride, word)


def word_of(plan: Plan, code: Value, place: Any) -> Value:
    """`column`·F + `part`."""
    folds = [one.fold for one in plan.folds]
    return product(place.column, by_code(code, folds)) + place.part if max(folds) > 1 else place.column


def lane_sum(m: Module, plan: Plan, lane: Value, turn: Value) -> Value:
    """(lane + turn) mod P, two clocks later."""
    reach = delayed(m, lane + turn, name="reach")
    return delayed(m, Mux(reach >= plan.lanes, reach - plan.lanes, reach)[: plan.turn_bits], name="lane")


def banks(plan: Plan) -> int:
    return plan.seats * (2 if plan.two_stage else 1)
