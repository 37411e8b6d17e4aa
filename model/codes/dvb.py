"""The form of DVB's codes: a table of addresses for the message, and an accumulator for the parity.

With q block rows, address x on line j puts message bit Z·j + w in check (x + w·q) mod m. Check i also has parity bit i
and, unless it is check 0, parity bit i - 1. Once the checks and the parity bits are dealt out to the q blocks in turn,
all of that is circulants, except for the one edge that check 0 lacks.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Integers

Z = 360  # in all of DVB's codes

Block = tuple[int, int, int]  # a circulant's row, column and shift


def places(z: int, q: int, message_bits: int = 0) -> Integers:
    """Gives the place of each check in the quasi-cyclic order or, with the `message_bits` ahead, that of each bit."""
    dealt = np.arange(q * z)
    return np.append(np.arange(message_bits), message_bits + dealt % q * z + dealt // q)


def accumulator(z: int, q: int, first_column: int) -> list[Block]:
    """Gives the circulants of the parity. The first of them is the one whose row 0 lacks its edge."""
    return [
        (0, first_column + q - 1, z - 1),
        *((row, first_column + row - 1, 0) for row in range(1, q)),
        *((row, first_column + row, 0) for row in range(q)),
    ]


def circulants(z: int, q: int, table: Iterable[Iterable[int]]) -> list[Block]:
    lines = list(table)
    message = [(x % q, column, -(x // q) % z) for column, line in enumerate(lines) for x in line]
    return message + accumulator(z, q, len(lines))
