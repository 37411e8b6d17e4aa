"""Every claim, with a bug that must refute it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...model.codes.code import Code
from ...model.design import Design
from ...rtl.schedule.plan import plan_of
from . import blocks, rings
from .prover import Claim


class Bug(NamedTuple):
    """A change to the first match of `pattern` in the first module whose name ends so."""

    module: str
    pattern: str
    replacement: str

    def planted(self, claim: Claim) -> Claim:
        search = rf"(?ms)(^module \w*{self.module}\((?:(?!^endmodule).)*?)(?:{self.pattern})"
        verilog, changes = re.subn(search, lambda match: match[1] + self.replacement, claim.verilog, count=1)
        if not changes:
            raise LookupError(f"no module *{self.module} has {self.pattern}")
        return claim._replace(verilog=verilog)


class Proof(NamedTuple):
    name: str
    claim: Claim
    bug: Bug


def block_proofs(design: Design) -> Iterator[Proof]:
    """At this design's own sizes."""
    plan = plan_of(design)
    yield Proof("the quantiser", blocks.quantiser(design), Bug("block", r"huge <= \S+ ?", "huge <= 1'b0"))
    minimum = blocks.two_minimum(design.q, plan.longest_group)
    yield Proof("the two minima", minimum, Bug("block", r"\? least : size", "? size : size"))
    rotator = blocks.rotator(plan.lanes, plan.posterior_bits)
    yield Proof("the rotator", rotator, Bug("block", r"= amount\[\d+\] \?", "= amount[0] ?"))


def ring_proofs(design: Design) -> Iterator[Proof]:
    for name, claim in (rings.claims(design) | rings.backlog_claims(design) | rings.encoder_claims(design)).items():
        yield Proof(name, claim, next(bug for words, bug in _BUGS.items() if words in name))


def _tied(port: str, module: str, value: str = "1'b1") -> Bug:
    return Bug(module, rf"\.{port}\([^\n]*\)", f".{port}({value})")


_NO_LIMIT = Bug("gatherer", r"has_room <= \S+ ?", "has_room <= 1'b1")
_BUGS = {
    "the encoder's m_axis": Bug("encoder", r"= m_axis_tready \|", "= 1'b1 |"),
    "m_axis": _tied("m_axis_tready", "decoder"),
    "slots": _NO_LIMIT,
    "only finished": _tied("finished_valid", "decoder"),
    "only loaded": Bug("usher", r"waiting <= \S+ ?", "waiting <= 1'b1"),
    "seats": _tied("freed_valid", "decoder"),
    "sweeper": _tied("ready_valid", "decoder"),
    "counting": Bug("syndrome", r"report__valid <= [^;]*", "report__valid <= tickets_valid"),
    "judging": Bug("judge", r"again <= \S+ ?", "again <= report_valid"),
    **{
        queue: Bug(queue, r" level <= [^;]*", " level <= level | w_en")
        for queue in ("to_decode", "to_count", "to_search")
    },
    "backlog": Bug("datapath", r"left <= \S+ ?", "left <= 1'b1"),
    "messages": _NO_LIMIT,
    "codewords": Bug("encoder", r"!= 2'h2", "!= 2'h3"),
}


def tiny_design() -> Design:
    """As small as a core with every block can be. A prover's time grows steeply with the pipelines and the slots."""
    code = Code.from_base([[0, 1, 0], [1, 0, -1]], 2)
    numbers = {"q": 2, "channel_bits": 2, "offset": 0, "eta": 1, "width": 3, "frames_in_flight": 1}
    return Design(code, iterations=2, trials=1, trial_iterations=1, tau=0, gamma=1, lmax=2, encoder=True, **numbers)
