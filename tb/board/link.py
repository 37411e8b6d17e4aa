"""The serial line to a tester: registers of 32 bits, read and written in packets with a CRC."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ...model.errors import ToolError
from ...rtl.tester.protocol import BAUD, PACKET_BYTES

_BURST = 32  # packets in flight, which any serial driver has room for
_CRC_BITS, _CRC_POLYNOMIAL = 21, 0x102899  # CAN FD's


class Link:
    def __init__(self, port: Any, name: str) -> None:
        self._port, self.name = port, name

    def write(self, values: Mapping[int, int]) -> None:
        """In their order."""
        self._exchange([1 << 48 | address << 32 | value for address, value in values.items()])

    def read(self, addresses: Sequence[int]) -> list[int]:
        return self._exchange([address << 32 for address in addresses])

    def _exchange(self, requests: Sequence[int]) -> list[int]:
        values = []
        for start in range(0, len(requests), _BURST):
            burst = requests[start : start + _BURST]
            try:
                self._port.write(b"".join(map(packet, burst)))
                values += [self._reply(request) for request in burst]
            except OSError as error:
                raise ToolError(f"the link at {self.name} is broken: {error}") from None
        return values

    def _reply(self, request: int) -> int:
        if not (raw := self._port.read(PACKET_BYTES)):
            raise ToolError(
                f"nothing answers at {self.name}: check the port, the cable, and that the bitstream is loaded"
            )
        payload = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(raw[:7])))
        if raw != packet(payload) or payload >> 32 != request >> 32:
            raise ToolError(
                f"the link at {self.name} is garbled: check the cable, and that no other program has the port"
            )
        return payload & 0xFFFF_FFFF


def packet(payload: int) -> bytes:
    """49 bits and their CRC, seven to a byte and the highest first. Bit 7 marks the first byte."""
    remainder = payload << _CRC_BITS
    while (excess := remainder.bit_length() - _CRC_BITS - 1) >= 0:
        remainder ^= (1 << _CRC_BITS | _CRC_POLYNOMIAL) << excess
    whole = payload << _CRC_BITS | remainder
    return bytes(whole >> 7 * place & 0x7F | 0x80 * (place == PACKET_BYTES - 1) for place in range(PACKET_BYTES)[::-1])


@contextmanager
def opened(name: str, timeout: float) -> Iterator[Link]:
    """Two stop bits go out and one comes back, so that replies keep up with requests."""
    import serial

    try:
        port = serial.Serial(name, BAUD, stopbits=2, timeout=timeout, write_timeout=timeout, exclusive=True)
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot open the serial port {name}: {getattr(error, 'strerror', None) or error}") from None
    with port:
        yield Link(port, name)
