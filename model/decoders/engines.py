"""What every decoder in software offers, and which of them runs a design."""

from typing import Protocol

import numpy as np

from ..arrays import Bits
from ..design import Design
from .result import Decoded, Result


class Engine(Protocol):
    """`channel` has a row for each frame: real LLRs if the design `takes_reals`, and else clipped whole steps."""

    def batch_size(self, design: Design) -> int:
        """Tells how many frames are best given to `decode_batch` at once."""

    def decode(self, design: Design, channel: np.ndarray) -> list[Result]:
        """Decodes any number of frames, and keeps their traces."""

    def decode_batch(self, design: Design, channel: np.ndarray, *, single_stage: bool = False) -> Decoded:
        """Decodes one batch, for a caller that only counts."""

    def snapshots(self, design: Design, channel: np.ndarray) -> Bits:
        """Gives each frame's decisions when a first stage without early stops came nearest to a codeword."""


def engine_of(design: Design) -> Engine:
    """Chooses the engine that can run a design. It loads Numba, so it is imported only here."""
    if design.software_only:
        from .variants import engine as variants

        variants.check(design)
        return variants
    from .fast import engine as fast

    return fast
