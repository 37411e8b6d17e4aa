"""The messages of min-sum, in less RAM."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...lib.block import Block
from ...lib.logic import delayed, index_bits, split, strobe
from ...lib.memory import Ram, store, write_port


class CompressedMessages(Block):
    """A check sends only two sizes. So `minima` takes its two for each row, and `edges` a sign and a choice for each.

    `data` is the word of messages at `address`, whose row is `row`, `latency` clocks later. It is 0 if `blank`, and
    lane 0's is if that `lacks` its edge. A row's minima are overwritten before its parked edges are settled. So an edge
    that `parks` leaves its old messages in a `slot`, from which they come again when it `settles`.
    """

    latency = Ram.latency + 1

    def __init__(self, lanes: int, q: int, edges: int, rows: int, slots: int) -> None:
        self._lanes, self._depths, self._slots = lanes, {"edges": edges, "minima": rows}, slots
        super().__init__(
            {
                "edges": In(write_port(lanes * 2, edges)),
                "minima": In(write_port(lanes * 2 * q, rows)),
                "address": In(index_bits(edges)),
                "row": In(index_bits(rows)),
                "slot": In(index_bits(slots)),
                **dict.fromkeys(("blank", "lacks", "parks", "settles"), In(1)),
                "data": Out(lanes * (q + 1)),
            }
        )

    def build(self, m: Module) -> None:
        fetched = []
        for (name, depth), where in zip(self._depths.items(), (self.address, self.row), strict=True):
            m.submodules[f"{name}_ram"] = ram = Ram(len(getattr(self, name).data), depth)
            wiring.connect(m, wiring.flipped(getattr(self, name)), ram.write)
            m.d.comb += ram.address.eq(where)
            fetched.append(split(ram.data, self._lanes))
        messages = [Cat(Mux(edge[0], *split(minima, 2)[::-1]), edge[1]) for edge, minima in zip(*fetched, strict=True)]
        messages[0] = Mux(delayed(m, self.lacks, Ram.latency, name="lacks"), 0, messages[0])
        word: Value = Cat(messages)
        if self._slots:
            m.submodules.parked = parked = Ram(len(self.data), self._slots)
            slot = delayed(m, self.slot, self.latency, name="slot")
            store(m, parked.write, strobe(m, self.parks, self.latency), slot, self.data)
            m.d.comb += parked.address.eq(self.slot)
            word = Mux(delayed(m, self.settles, Ram.latency, name="settles"), parked.data, word)
        m.d.comb += self.data.eq(
            delayed(m, Mux(delayed(m, self.blank, Ram.latency, name="blank"), 0, word), name="old")
        )
