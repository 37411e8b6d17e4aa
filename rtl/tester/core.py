"""The whole tester."""

from dataclasses import replace

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal
from amaranth.lib.wiring import In, Out, connect

from ...model.design import Design
from ...model.errors import InputError
from ..decoder.decoder import Decoder
from ..encoder.core import Encoder
from ..encoder.plan import encoder_plan_of
from ..lib.block import Block
from ..lib.logic import delayed
from ..schedule.plan import plan_of
from .channel import Channel
from .checker import Checker
from .messages import MessageSource
from .noise import NoiseSource
from .protocol import identity
from .random_numbers import RandomNumbers
from .registers import Registers
from .run import Sizes

_WIDTHS = (4, 8, 16, 32, 64)


class Tester(Block):
    """Counts a design's errors for a host on `rx` and `tx`, at `divisor` clocks a bit. `running` is for a LED.

        random ─▶ messages ─▶ encoder ─▶ channel ─▶ decoder ─▶ checker
           └────▶ noise ─────────────────▲  └──────────────────▲

    These blocks are held in reset between runs. All n bits go through the core, so that all can be compared.
    """

    def __init__(self, design: Design, divisor: int) -> None:
        design.require_hardware()
        if design.width not in _WIDTHS:
            raise InputError(f"a tester's width is one of {', '.join(map(str, _WIDTHS))}, not {design.width}")
        if any(design.code.framing):
            raise InputError(
                f"a tester sends all n bits, and so cannot frame {design.code.name}: name the unframed code"
            )
        whole = {
            "output": "codeword",
            "sideband": "tuser",
            "encoder": False,
            "order": "arrival",
            "deadline": 0,
            "cores": 1,
            "rows": 0,  # the code has already lost them
            "layer_order": design.layer_order,
            "sequencer": "flexible" if design.code.z % design.alone.lanes or design.code.dvb_form else "fixed",
        }
        self._core = Design.restored(replace(design.code, punctured=()), design.alone.core.parameters() | whole)
        encoder_plan_of(self._core)  # refuses a code that has no encoder
        self._design, self._divisor = design, divisor
        super().__init__({"rx": In(1), "tx": Out(1), "running": Out(1)})

    def build(self, m: Module) -> None:
        design, matched, plan = self._design, self._design.matched, plan_of(self._core)
        sizes = Sizes(design.code.n, design.width, design.channel_bits, serial=plan.logic_only)
        m.submodules.registers = registers = Registers(self._divisor, identity(design), sizes.llr_bits)
        m.d.comb += [registers.rx.eq(self.rx), self.tx.eq(registers.tx), self.running.eq(registers.running)]

        m.domains.run = ClockDomain(local=True)
        held = delayed(m, ~self.running | ResetSignal(), name="held")
        m.d.comb += [ClockSignal("run").eq(ClockSignal()), ResetSignal("run").eq(held)]
        in_run = DomainRenamer("run")
        m.submodules.random_numbers = in_run(random := RandomNumbers(sizes.width, sizes.serial))
        m.submodules.messages = in_run(messages := MessageSource(sizes, design.code.k, matched.information))
        m.submodules.encoder = in_run(encoder := Encoder(self._core))
        m.submodules.noise = in_run(noise := NoiseSource(sizes))
        m.submodules.channel = in_run(channel := Channel(sizes, matched.sent, matched.known))
        m.submodules.decoder = in_run(decoder := Decoder(self._core))
        m.submodules.checker = in_run(checker := Checker(sizes, matched.information, plan.buffers))
        for source, sink in (
            (messages.random, random.message),
            (noise.high, random.high),
            (noise.low, random.low),
            (registers.high_table, noise.high_table),
            (registers.low_table, noise.low_table),
            (messages.m_axis, encoder.s_axis),
            (encoder.m_axis, channel.s_axis),
            (noise.bins, channel.noise),
            (channel.m_axis, decoder.s_axis),
            (channel.codeword, checker.codeword),
            (decoder.m_axis, checker.s_axis),
            (checker.log, registers.log),
        ):
            connect(m, source, sink)
        m.d.comb += [block.run.eq(registers.run) for block in (messages, noise, channel, checker)]
        m.d.comb += random.key.eq(registers.run.key)
        m.d.comb += [checker.raw_errors.eq(channel.raw_errors), registers.counts.eq(checker.counts)]
