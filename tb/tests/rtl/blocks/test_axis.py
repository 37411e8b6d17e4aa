import numpy as np
import pytest

from blocks import at, packed, pulse, recorder, simulate, waveform
from lowfloor.rtl.axis.gearbox import Element, InputGearbox
from lowfloor.rtl.axis.inband import ControlReader, StatusWriter
from lowfloor.rtl.axis.segmenter import Segmenter
from lowfloor.rtl.lib.lifting import Lifting
from lowfloor.rtl.schedule.beats import FrameLayout

Z = 6
LAYOUT = FrameLayout(
    Lifting.exact(Z, Z), columns=5, message_columns=3, absent=(0,), most_shortened=11, most_punctured=11
)


def sent_positions(shortened, punctured):
    return np.r_[Z : 3 * Z - shortened, 3 * Z : 5 * Z - punctured]


@pytest.mark.parametrize("width", [1, 4, 9])
@pytest.mark.parametrize(("shortened", "punctured"), [(0, 0), (7, 0), (2, 6)])
def test_the_segmenter_cuts_wherever_a_beat_or_a_column_ends(width, shortened, punctured):
    fields = [f"segments__payload__{name}" for name in ("from_beat", "start", "ends_column", "ends_beat", "last")]
    selection = {"selection__shortened": [shortened] * 60, "selection__punctured": [punctured] * 60}
    valid, *segments = waveform(
        Segmenter([LAYOUT], width),
        ["segments__valid", *fields],
        start=at([0], 60),
        segments__ready=[1] * 60,
        **selection,
    )
    from_beat, start, ends_column, ends_beat, last = np.array(segments, int)[:, valid == 1]
    sent = sent_positions(shortened, punctured)
    opens = (np.arange(len(sent)) % width == 0) | (sent % Z == 0)
    assert (Z * (np.cumsum(ends_column) - ends_column) + start)[from_beat == 1].tolist() == sent[opens].tolist()
    assert (ends_beat.sum(), ends_column.sum(), last.tolist()) == (
        -(-len(sent) // width),
        5,
        [0] * (len(last) - 1) + [1],
    )
    assert np.flatnonzero(valid)[0] == Segmenter.latency


@pytest.mark.parametrize(("width", "lanes", "cut"), [(4, 6, 0), (9, 2, 0), (1, 3, 0), (4, 3, 2)])
def test_the_input_gearbox_fills_the_buffer_on_offer(width, lanes, cut):
    """A frame whose last beats are `cut` off runs on with zeros, and is a framing error."""
    layout = LAYOUT._replace(lifting=Lifting.exact(Z, lanes))
    gearbox, sent = InputGearbox([layout], Element(5, 31), width, 3, keep=False), sent_positions(2, 1)
    beats = np.random.default_rng(0).integers(1, 31, (-(-len(sent) // width) - cut, width))
    frame, written, ended = np.zeros(5 * Z, int), [], []
    frame[sent[: beats.size]], frame[3 * Z - 2 : 3 * Z] = beats.ravel()[: len(sent)], 31
    words = frame.reshape(5, lanes, -1).transpose(0, 2, 1).reshape(-1, lanes)

    async def bench(ctx):
        ctx.set(gearbox.buffer.valid, 1)
        ctx.set(gearbox.buffer.payload, 2)
        ctx.set(gearbox.user, {"tag": 77, "shortened": 2, "punctured": 1})
        for index, beat in enumerate(beats, 1):
            for signal, value in (
                (gearbox.valid, 1),
                (gearbox.elements, packed(beat, 5)),
                (gearbox.last, index == len(beats)),
            ):
                ctx.set(signal, value)
            await ctx.tick().until(gearbox.ready)
        ctx.set(gearbox.valid, 0)
        await ctx.tick().until(gearbox.loaded)
        await ctx.tick()

    port, label = gearbox.words, gearbox.label
    recorders = recorder(written, port.enable, port.address, port.data), recorder(ended, gearbox.buffer.ready, label)
    simulate(gearbox, bench, *recorders)
    assert [one[1:] for one in written] == [(2 * len(words) + i, packed(word, 5)) for i, word in enumerate(words)]
    ((clock, said),) = ended
    assert (said.tag, said.framing_error, written[-1][0]) == (77, cut > 0, clock + gearbox.latency - 1)


def test_the_control_reader_takes_twelve_bytes_off_the_front():
    octets = np.arange(1, 26).reshape(5, 5)
    valid, data, user = waveform(
        ControlReader(5),
        ["inner__tvalid", "inner__tdata", "inner__tuser"],
        outer__tdata=[packed(beat, 8) for beat in octets],
        outer__tkeep=[31, 31, 31, 31, 3],
        outer__tvalid=[1] * 5,
        inner__tready=[1] * 5,
    )
    assert (valid.tolist(), user[3]) == ([0, 0, 0, 1, 1], packed(range(1, 13), 8))
    assert data[3:].tolist() == [packed(octets[3], 8), packed(octets[4, :2], 8)]


def test_the_status_writer_appends_twelve_bytes():
    writer, beats = StatusWriter(5), []

    async def bench(ctx):
        ctx.set(writer.outer.tready, 1)
        ctx.set(writer.inner.tuser.as_value(), packed(range(1, 13), 8))
        await pulse(ctx, (writer.inner.tvalid, 1), (writer.inner.tdata, 100))
        for signal, value in ((writer.inner.tvalid, 1), (writer.inner.tdata, 200), (writer.inner.tlast, 1)):
            ctx.set(signal, value)
        await ctx.tick().until(writer.inner.tready)
        await pulse(ctx, (writer.inner.tvalid, 0))

    outer = writer.outer
    simulate(writer, bench, recorder(beats, outer.tvalid, outer.tdata, outer.tkeep, outer.tlast))
    status = [(packed(range(1, 6), 8), 31, 0), (packed(range(6, 11), 8), 31, 0), (packed([11, 12], 8), 3, 1)]
    assert [beat[1:] for beat in beats] == [(100, 31, 0), (200, 31, 0), *status]
