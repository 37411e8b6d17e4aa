"""The compiled engine of a design. Importing one loads Numba, so it is put off until here."""

from typing import Protocol

import numpy as np

from ..design import Design
from .result import Decoded, Result


class Engine(Protocol):
    def batch_size(self, design: Design) -> int: ...

    def decode(self, design: Design, channel: np.ndarray) -> list[Result]: ...

    def decode_batch(self, design: Design, channel: np.ndarray, *, single_stage: bool = False) -> Decoded: ...


def engine_of(design: Design) -> Engine:
    """Refuses a software decoder that cannot be run."""
    if design.software_only:
        from .variants import engine as variants

        variants.check(design)
        return variants
    from .fast import engine as fast

    return fast
