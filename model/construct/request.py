"""What kind of code is wanted, checked and put in whole blocks."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..codes.code import Code, check_sizes
from ..errors import InputError, warn

Degrees = int | str | Sequence[int] | Mapping[int, float]
MAX_WORK = 10**10  # ones times circulants, which is about the steps of one try


class Shape(NamedTuple):
    """`degrees` has one for each block column, in rising order. A `protograph` gets only new shifts."""

    z: int
    block_rows: int
    degrees: tuple[int, ...]
    protograph: Code | None = None

    @property
    def work(self) -> int:
        return sum(self.degrees) ** 2 * self.z


def shape_like(code: Code, z: int | None) -> Shape:
    """Returns the code's sizes and degrees. With `z`, they are taken in blocks of that size.

    Bits that are punctured or have degree 1 work only in the places that their code gives them, so those are kept.
    """
    z, degrees = code.z if z is None else _whole("z", z), code.column_degrees.repeat(code.z)
    if code.m % z or (np.bincount(degrees) % z).any():
        raise InputError(f"the checks of {code.name}, and its bits of each degree, do not fill blocks of Z = {z}")
    structured = bool(code.punctured) or (code.z > 1 and 1 in degrees)
    if structured and not 1 < z == code.z:
        raise InputError(
            f"{code.name} has bits that are punctured or of degree 1: only its own base matrix and Z suit those"
        )
    return Shape(z, code.m // z, tuple(np.sort(degrees)[::z].tolist()), code if structured else None)


def shape_of(
    n: int | None,
    m: int | None,
    rate: float | None,
    z: int | None,
    degrees: Degrees | None,
    edge_degrees: Degrees | None,
) -> Shape:
    """Checks the flags of `code construct`, and rounds the rate and the shares of the degrees to whole blocks."""
    if (degrees is None) == (edge_degrees is None) or (m is None) == (rate is None):
        raise InputError("give --like CODE; or --n, one of --m and --rate, and one of --degrees and --edge-degrees")
    z, wanted = _whole("z", 1 if z is None else z), _parsed(degrees if edge_degrees is None else edge_degrees)
    n = len(wanted) * z if n is None and isinstance(wanted, list) else _whole("n", n)
    if rate is not None:
        if not isinstance(rate, numbers.Real) or not 0 < float(rate) < 1:
            raise InputError(f"rate must lie between 0 and 1, not {rate!r}")
        m = z * max(1, round(n * (1 - float(rate)) / z))
        if abs(1 - m / n - float(rate)) > 0.01 and m < n:
            warn(f"whole block rows of Z = {z} give a rate of {1 - m / n:.3f}, and not {rate}")
    check_sizes(m := _whole("m", m), n, 0)
    if n % z or m % z:
        raise InputError(f"Z = {z} must divide both n = {n} and m = {m}")
    if m >= n:
        raise InputError(f"m = {m} checks would leave none of the n = {n} bits for a message")
    if isinstance(wanted, list):
        if edge_degrees is not None or len(wanted) != n // z:
            raise InputError(f"a sequence goes with --degrees, and needs one for each of the {n // z} block columns")
        return Shape(z, m // z, tuple(sorted(wanted)))
    if sum(wanted.values()) < 0.98:
        warn(f"the shares add up to {sum(wanted.values()):g}, and are scaled up to 1")
    shares = {degree: share / (1 if edge_degrees is None else degree) for degree, share in sorted(wanted.items())}
    exact = np.array(list(shares.values())) * (n // z) / sum(shares.values())
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: n // z - counts.sum()]] += 1  # the largest remainders
    return Shape(z, m // z, tuple(np.repeat(list(shares), counts).tolist()))


def _parsed(given: object) -> list[int] | dict[int, float]:
    """Returns a sequence of degrees, or each degree's share."""
    try:
        if isinstance(given, str):
            items = [item.split(":") for item in re.split(r"[,\s]+", given.strip())]
            given = {int(d): float(share) for d, share in items} if ":" in given else [int(d) for (d,) in items]
            if len(given) != len(items):
                raise ValueError
        if isinstance(given, Mapping):
            if all(0 <= share < 1e12 for share in given.values()) and sum(given.values()) > 0:
                return {_whole("a degree", degree): float(share) for degree, share in given.items()}
        elif listed := [_whole("a degree", degree) for degree in np.array(given, ndmin=1).tolist()]:
            return listed if len(listed) > 1 else {listed[0]: 1.0}
    except InputError:
        raise
    except (TypeError, ValueError):
        pass
    raise InputError("degrees are one number (3), one for each block column (2,2,3), or shares (2:0.4,3:0.6)")


def _whole(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 1 <= int(value) < 1 << 31:
        raise InputError(f"{name} must be a whole number from 1 to {(1 << 31) - 1}, not {value!r}")
    return int(value)
