"""lowfloor: a generator of FPGA LDPC decoders with a very low error floor.

The names in `__all__` are public, and nothing else is. Each loads on first use, so that decoding in software
never pays for importing the hardware tools.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lowfloor.model.codes.code import Code
    from lowfloor.model.design import Design
    from lowfloor.rtl.core import Decoder
    from lowfloor.rtl.encoder.core import Encoder
    from lowfloor.scripts.boards import build, sweep
    from lowfloor.scripts.codes import code_construct, code_export, code_info, code_list
    from lowfloor.scripts.coding import decode, encode
    from lowfloor.scripts.comparing import compare
    from lowfloor.scripts.hardware import generate, synth, throughput, vectors
    from lowfloor.scripts.measuring import histogram, plot, simulate
    from lowfloor.scripts.predicting import floor, traps, tune
    from lowfloor.scripts.reports.datasheet import datasheet
    from lowfloor.scripts.reproduce.run import reproduce
    from lowfloor.scripts.verifying import verify

__all__ = [
    "Code",
    "Decoder",
    "Design",
    "Encoder",
    "build",
    "code_construct",
    "code_export",
    "code_info",
    "code_list",
    "compare",
    "datasheet",
    "decode",
    "encode",
    "floor",
    "generate",
    "histogram",
    "plot",
    "reproduce",
    "simulate",
    "sweep",
    "synth",
    "throughput",
    "traps",
    "tune",
    "vectors",
    "verify",
]

_HOMES = {
    "model.codes.code": ("Code",),
    "model.design": ("Design",),
    "rtl.core": ("Decoder",),
    "rtl.encoder.core": ("Encoder",),
    "scripts.boards": ("build", "sweep"),
    "scripts.codes": ("code_construct", "code_export", "code_info", "code_list"),
    "scripts.coding": ("decode", "encode"),
    "scripts.comparing": ("compare",),
    "scripts.hardware": ("generate", "synth", "throughput", "vectors"),
    "scripts.verifying": ("verify",),
    "scripts.measuring": ("histogram", "plot", "simulate"),
    "scripts.predicting": ("floor", "traps", "tune"),
    "scripts.reports.datasheet": ("datasheet",),
    "scripts.reproduce.run": ("reproduce",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
