"""The datapath's RAM of channel LLRs, and their way to the rotator."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring

from ....model.design.parts import Algorithm
from ...axis.gearbox import band_lanes
from ...lib.block import Block, Record
from ...lib.logic import delayed, split, strobe
from ...lib.memory import BandedRam, BlankingRam, SmallRam, address, store
from ...schedule.sizes import Sizes
from .forcing import Forcing


def merges_early(sizes: Sizes) -> bool:
    """Whether the channel's RAM and the posteriors' share the register behind them."""
    return sizes.lut_size == 6 and len(set(sizes.rings)) > 1


class ChannelPath:
    """It is part of the datapath, whose `ports` it uses. The `op` is that of clock 0, and may be `decoding`."""

    def __init__(self, sizes: Sizes, algorithm: Algorithm, ports: Block, op: Record, decoding: Value) -> None:
        self._sizes, self._algorithm, self._at = sizes, algorithm, sizes.timing
        self._ports, self._op, self._decoding = ports, op, decoding

    def merged(self, m: Module, posteriors: Value) -> Value:
        """Returns the posteriors ORed with the channel's word, in which a trial's bits are at ±η.

        A four-input LUT has room to force a bit as it ORs it. A six-input one ORs as it rotates, so then the channel's
        few bits are forced, on their way to the register behind their RAM. A ring rotator has no room for that OR. So
        there both RAMs share one register, whose own set extends an LLR's sign.
        """
        sizes, at, op, width = self._sizes, self._at, self._op, len(posteriors) // self._sizes.lanes
        channel = self._ram(m)
        llrs, early = channel.data, sizes.two_stage and sizes.lut_size == 6
        if early:
            bits = max(self._algorithm.channel_bits, self._algorithm.eta.bit_length() + 1)
            llrs = self._force(m, llrs, bits, at.fetched - 1)
        if merges_early(sizes):
            m.d.comb += channel.blank.eq(delayed(m, ~op.from_channel, at.address, name="blank"))
            return delayed(m, Cat(map(_ored, split(llrs, sizes.lanes), split(posteriors, sizes.lanes))), name="merged")
        llrs = delayed(m, Mux(delayed(m, ~op.from_channel, at.fetched - 1, name="blank"), 0, llrs), name="llrs")
        pairs = zip(split(llrs, sizes.lanes), split(posteriors, sizes.lanes), strict=True)
        values = Cat((llr.as_signed() | posterior.as_signed())[:width] for llr, posterior in pairs)
        return self._force(m, values, width, at.fetched) if sizes.two_stage and not early else values

    def _ram(self, m: Module) -> SmallRam | BandedRam:
        sizes, at, op, bits = self._sizes, self._at, self._op, self._algorithm.channel_bits
        shape = (sizes.lanes * bits, sizes.depth(sizes.channel_pages * sizes.words))
        kind = BlankingRam if merges_early(sizes) else SmallRam
        channel = BandedRam(*shape, band_lanes(sizes.lanes, bits) * bits) if sizes.dvb_form else kind(*shape)
        m.submodules.channel = channel
        wiring.connect(m, wiring.flipped(self._ports.channel), channel.write)
        where = address(op.descriptor.buffer, sizes.channel_pages, sizes.words, op.source)
        m.d.comb += channel.address.eq(delayed(m, where[: len(channel.address)], at.address, name="address"))
        if sizes.dvb_form:
            m.d.comb += channel.bands.eq(self._ports.bands)
        if sizes.late_signs:
            read = strobe(m, self._decoding & op.from_channel, at.fetched)
            where = delayed(m, address(op.descriptor.buffer, sizes.buffers, sizes.words, op.source), at.fetched)
            store(m, self._ports.negatives, read, where, delayed(m, channel.data[bits - 1 :: bits], name="negatives"))
        return channel

    def _force(self, m: Module, word: Value, width: int, clock: int) -> Value:
        """Returns the `word` of that `clock` with any forced bits at ±η, in values of `width` bits."""
        m.submodules.forcing = forcing = Forcing(self._sizes, self._algorithm, width, clock)
        values = split(word, self._sizes.lanes)
        m.d.comb += [
            forcing.bits.eq(self._ports.lookup.run.forced),
            forcing.from_channel.eq(self._op.from_channel),
            forcing.word.eq(self._op.source),
            forcing.values.eq(Cat(Cat(value, value[-1].replicate(width - len(value))) for value in values)),
        ]
        return Value.cast(forcing.forced)


def _ored(llr: Value, posterior: Value) -> Value:
    low = len(llr) - 1
    return Cat(llr[:low] | posterior[:low], Mux(llr[-1], (1 << len(posterior) - low) - 1, posterior[low:]))
