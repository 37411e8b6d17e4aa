"""An AXI4-Stream port in a cocotb simulation."""

from typing import Any

from cocotb.triggers import FallingEdge, ReadOnly

from ...model.errors import InputError
from ..stimulus.ports import Beat


class StreamPort:
    """The signals of `scope` whose names begin with `prefix`. `side` names the sideband, and a beat has `octets`."""

    def __init__(self, scope: Any, prefix: str, side: str, octets: int) -> None:
        names = [f"{prefix}_{name}" for name in ("tdata", side, "tlast", "tvalid", "tready")]
        if missing := [name for name in names if not hasattr(scope, name)]:
            raise InputError(f"{scope._path} has no signal {missing[0]}")
        self._data, self._side, self._last, self.valid, self.ready = (scope[name] for name in names)
        if len(self._data) != 8 * octets:
            raise InputError(f"{self._data._path} has {len(self._data)} bits, and the design has {8 * octets}")

    def offer(self, beat: Beat | None) -> None:
        self.valid.value = beat is not None
        if beat is not None:
            self._data.value, self._side.value, self._last.value = beat

    def passing(self, reads_side: bool = True) -> Beat | None:
        """The beat that the next rising edge transfers."""
        if not self.valid.value == self.ready.value == 1:
            return None
        return Beat(_known(self._data), _known(self._side) if reads_side else 0, bool(_known(self._last)))


def _known(signal: Any) -> int:
    assert signal.value.is_resolvable, f"{signal._path} is X or Z in a beat"
    return int(signal.value)


async def mid_clock(clock: Any) -> None:
    """At a rising edge, simulators differ on whether a signal still has its old value. Here all agree."""
    await FallingEdge(clock)
    await ReadOnly()
