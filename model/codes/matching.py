"""Shortening and puncturing, as in IEEE 802.11n."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bits, Integers, frozen
from ..errors import InputError
from .code import Code


@dataclass(frozen=True)
class Matched:
    """A code whose last `shortened` information bits are known zeros. They are not sent, and nor are the last
    `punctured` of the parity bits that the code itself sends.
    """

    code: Code
    shortened: int = 0
    punctured: int = 0

    def check(self) -> None:
        if self.changed:
            self._within(self.code.k - 1, len(self._parity), "")
            if not len(self.sent):
                raise InputError(f"{self.name} would send no bit")

    def require_hardware(self) -> None:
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
    def name(self) -> str:
        return f"{self.code.name} as shortened and punctured" if self.changed else self.code.name

    @property
    def n(self) -> int:
        return self.code.n

    @property
    def k(self) -> int:
        """The bits of a message."""
        return self.code.k - self.shortened

    @property
    def information(self) -> Integers:
        """Where a codeword holds them."""
        return self.code.information[: self.k]

    @property
    def known(self) -> Integers:
        """Where it holds the shortened bits."""
        return self.code.information[self.k :] if self.shortened else np.zeros(0, np.int64)

    @cached_property
    def sent(self) -> Integers:
        if not self.changed:  # spares the elimination that finds the information bits
            return self.code.sent
        dropped = np.append(self.known, self._parity[len(self._parity) - self.punctured :])
        return frozen(np.setdiff1d(self.code.sent, dropped))

    @property
    def _parity(self) -> Integers:
        return np.setdiff1d(self.code.sent, self.code.information)

    def encode(self, messages: Bits) -> Bits:
        """Gives all n bits, the shortened and punctured ones included."""
        zeros = np.zeros((*messages.shape[:-1], self.shortened), np.uint8)
        return self.code.encoder.encode(np.concatenate([messages, zeros], axis=-1))


def message_comes_first(code: Code) -> bool:
    """Tells whether the information bits are the first block columns, whole."""
    try:
        code.encoder  # noqa: B018
    except InputError:  # too far from triangular to know
        return False
    return code.k > 0 and code.k % code.z == 0 and code.information[-1] == code.k - 1


def core_limits(code: Code) -> tuple[int, int]:
    """Gives the most bits that a core shortens, and punctures. It shortens only bits that are sent, and leaves one."""
    if not message_comes_first(code):
        return 0, 0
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
