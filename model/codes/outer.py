"""What DVB puts around its LDPC codes: the outer BCH code, and S2X's very-low-SNR modes."""

from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError
from .code import Code

if TYPE_CHECKING:
    from .bch import Bch

_FIELDS = {64800: 0x1002D, 32400: 0x802D, 16200: 0x402B}  # by the LDPC code's length
_USUAL_T = 12
_OTHER_T = {
    "dvbs2_64800_r23": 10,
    "dvbt2_64800_r23": 10,
    "dvbs2_64800_r56": 10,
    "dvbs2_64800_r89": 8,
    "dvbs2_64800_r910": 8,
}


class Mode(NamedTuple):
    """So many zeros go before the BCH word. They are not sent, nor are `punctured` parity bits, a `period` apart."""

    code: str = ""
    shortened: int = 0
    period: int = 1
    punctured: int = 0


VLSNR_MODES = {
    "qpsk_r29": Mode("dvbs2x_64800_r29", 0, 15, 3240),
    "bpsk_32400_r15": Mode("dvbs2x_32400_r15", 640, 25, 980),
    "bpsk_32400_r1145": Mode("dvbs2x_32400_r1145", 0, 15, 1620),
    "bpsk_32400_r13": Mode("dvbs2x_32400_r13", 0, 13, 1620),
    "bpsk_spread_r15": Mode("dvbs2_16200_r14", 560, 30, 250),
    "bpsk_spread_r1145": Mode("dvbs2x_16200_r1145", 0, 15, 810),
    "bpsk_16200_r15": Mode("dvbs2_16200_r14", 0, 10, 1224),
    "bpsk_16200_r415": Mode("dvbs2x_16200_r415", 0, 8, 1224),
    "bpsk_16200_r13": Mode("dvbs2_16200_r13", 0, 8, 1224),
}


def bch_of(code: Code) -> "Bch":
    """A table that is not the standards' gets the t that all of S2X has."""
    from .bch import Bch

    if not code.dvb_form or code.n not in _FIELDS:
        raise InputError(f"--bch is for a DVB code of 16,200, 32,400 or 64,800 bits, and {code.name} is not one")
    return Bch.of(_FIELDS[code.n], next((t for name, t in _OTHER_T.items() if code == Code.named(name)), _USUAL_T))
