import numpy as np
import pytest

from blocks import waveform
from lowfloor.rtl.tester.uart import Receiver, Transmitter

DIVISOR = 16


def on_the_line(octet, stop=1):
    return [0, *np.unpackbits(np.uint8(octet), bitorder="little"), stop]


@pytest.mark.parametrize("clocks_a_bit", [15.6, 16, 16.4])
def test_the_receiver_bears_a_clock_that_is_a_little_off(clocks_a_bit):
    octets = [0x00, 0xFF, 0xA5, 0x01, 0x80]
    bits = np.array([1, *(bit for octet in octets for bit in on_the_line(octet)), 1, 1])
    line = bits[(np.arange(int(len(bits) * clocks_a_bit)) / clocks_a_bit).astype(int)]
    received, octet = waveform(Receiver(DIVISOR), ["received", "octet"], line=line)
    assert octet[received == 1].tolist() == octets


def test_the_receiver_drops_a_glitch_and_a_missing_stop_bit():
    glitch = [1] * 4 + [0] * 3 + [1] * 12 * DIVISOR
    line = [*glitch, *np.repeat(on_the_line(0x5A, stop=0), DIVISOR)[:-4], *[1] * 12 * DIVISOR]
    assert not waveform(Receiver(DIVISOR), ["received"], line=line).any()


def test_the_transmitter_sends_the_low_bit_first():
    clocks = 10 * DIVISOR + 2
    inputs = {"octets__valid": np.arange(clocks) == 0, "octets__payload": [0xB1] * clocks}
    line, ready = waveform(Transmitter(DIVISOR), ["line", "octets__ready"], **inputs)
    assert line.tolist() == [1, *np.repeat(on_the_line(0xB1), DIVISOR), 1]
    assert np.flatnonzero(ready).tolist() == [0, clocks - 1]
