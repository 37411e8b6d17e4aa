"""What of a codeword is the message, and what is sent: shortening and puncturing, and DVB's outer code."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bits, Integers, frozen
from ..errors import InputError
from .code import Code
from .outer import VLSNR_MODES, Mode, bch_of

if TYPE_CHECKING:
    from .bch import Bch


@dataclass(frozen=True)
class Matched:
    """A code whose last `shortened` information bits are known zeros, as in IEEE 802.11n. They are not sent, and nor
    are the last `punctured` of the parity bits that the code itself sends.

    With `bch`, the other information bits are a word of DVB's outer code. A `vlsnr` mode has that too, and shortens and
    punctures in its own way.
    """

    code: Code
    shortened: int = 0
    punctured: int = 0
    bch: bool = False
    vlsnr: str | None = None

    def check(self) -> None:
        if self.vlsnr and self.code != Code.named(self._mode.code):
            raise InputError(f"the mode {self.vlsnr} is for {self._mode.code}, and not for {self.code.name}")
        if self.changed and (self.vlsnr or any(self.code.framing)):
            raise InputError(
                f"the standard fixes the frame of {self.vlsnr or self.code.name}: leave out --shortened and --punctured"
            )
        if self.changed or self.outer:
            self._within(self.k + self.shortened - 1, len(self._parity), "")
            if not len(self.sent):
                raise InputError(f"{self.name} would send no bit")

    def refuse_outer(self) -> None:
        if self.outer:
            flag = "--vlsnr" if self.vlsnr else "--bch"
            raise InputError(f"a core has no BCH code: {flag} is for `encode`, `decode` and `simulate`")

    def require_hardware(self) -> None:
        self.refuse_outer()
        if self.changed and not message_comes_first(self.code):
            raise InputError(
                f"a core cannot shorten or puncture {self.code.name}: its message is not its first block columns"
            )
        if self.changed:
            self._within(*core_limits(self.code), " in a core")

    def _within(self, most_shortened: int, most_punctured: int, where: str) -> None:
        for flag, most in (("shortened", most_shortened), ("punctured", most_punctured)):
            if getattr(self, flag) > max(0, most):
                raise InputError(
                    f"{flag} is at most {max(0, most)} for {self.code.name}{where}, not {getattr(self, flag)}"
                )

    @property
    def changed(self) -> bool:
        return bool(self.shortened or self.punctured)

    @property
    def is_framed(self) -> bool:
        """Tells whether a standard fixes the bits that are sent, so that nobody wants the whole codeword."""
        return bool(self.vlsnr or any(self.code.framing))

    @property
    def _mode(self) -> Mode:
        return VLSNR_MODES[self.vlsnr] if self.vlsnr else Mode()

    @cached_property
    def outer(self) -> "Bch | None":
        return bch_of(self.code) if self.bch or self.vlsnr else None

    @property
    def name(self) -> str:
        if self.vlsnr:
            return f"the mode {self.vlsnr}"
        return self.code.name + " with BCH" * self.bch + " as shortened and punctured" * self.changed

    @property
    def n(self) -> int:
        return self.code.n

    @property
    def k(self) -> int:
        """The bits of a message."""
        return self.code.k - self.shortened - self._mode.shortened - (len(self.outer.taps) if self.outer else 0)

    @property
    def information(self) -> Integers:
        """Where a codeword holds them."""
        return self.code.information[self._mode.shortened :][: self.k]

    @property
    def known(self) -> Integers:
        """Where it holds the zeros that are known."""
        last = self.code.information[-self.shortened :] if self.shortened else np.zeros(0, np.int64)
        return np.append(np.arange(self.code.framing.fill + self._mode.shortened), last)

    @cached_property
    def sent(self) -> Integers:
        if not (self.changed or self.vlsnr):  # spares the elimination that finds the information bits
            return self.code.sent
        parity, mode = self._parity, self._mode
        dropped = (self.known, parity[len(parity) - self.punctured :], parity[:: mode.period][: mode.punctured])
        return frozen(np.setdiff1d(self.code.sent, np.concatenate(dropped)))

    @property
    def _parity(self) -> Integers:
        return np.setdiff1d(self.code.sent, self.code.information)

    def encode(self, messages: Bits) -> Bits:
        """Gives all n bits, the shortened and punctured ones included."""
        inner = self.outer.encode(messages) if self.outer else messages
        zeros = [(0, 0)] * (messages.ndim - 1) + [(self._mode.shortened, self.shortened)]
        return self.code.encoder.encode(np.pad(inner, zeros))

    def messages(self, words: Bits) -> tuple[Bits, np.ndarray]:
        """Gives the message in each row of decisions, as the outer code mends it, and whether that finds it right."""
        assert self.outer
        mended, ok = self.outer.correct(words[:, self._mode.shortened : self.code.k - self.shortened])
        return mended[:, : self.k], ok


def message_comes_first(code: Code) -> bool:
    """Tells whether the information bits are the first block columns, whole."""
    try:
        code.encoder  # noqa: B018
    except InputError:  # too far from triangular to know
        return False
    return code.k > 0 and code.k % code.z == 0 and code.information[-1] == code.k - 1 and not any(code.framing)


def core_limits(code: Code) -> tuple[int, int]:
    """Gives the most bits that a core shortens, and punctures. It shortens only bits that are sent, and leaves one."""
    if not message_comes_first(code):
        return 0, 0
    if code.dvb_form:  # its last parity bits lie in every block column
        return code.k - 1, 0
    unsent = max((column + 1 for column in code.punctured if column < code.k // code.z), default=0) * code.z
    parity = int(np.sum(code.sent >= code.k))
    return max(0, code.k - unsent - 1), parity - (parity == len(code.sent))


def least_core_rows(code: Code) -> int:
    """Gives the fewest rows that a core can decode.

    They leave no bit without a check, the message as it is, and every column that is not sent.
    """
    if code.least_rows == code.block_rows or not message_comes_first(code) or code.k + code.m != code.n:
        return code.block_rows
    first_checks = {one.column: one.row for one in reversed(code.circulants)}
    late = (row for column, row in first_checks.items() if row > column - code.k // code.z)
    unsent = (column - code.k // code.z for column in code.punctured)
    return max(code.least_rows, max([0, *late, *unsent]) + 1)
