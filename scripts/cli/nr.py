"""`lowfloor nr`: `size`, `info`, `encode`, `decode` and `simulate`."""

from itertools import groupby
from pathlib import Path
from typing import Any

import click

import lowfloor

from ...model.decoders.result import bit_string
from ...model.design import PARAMETERS
from ...model.errors import InputError
from ...model.formats.frames import llr_blocks, message_blocks
from ...model.standards.nr.receiver import batch_size
from ...model.standards.nr.result import TransportResult
from ...model.standards.nr.segments import Segments
from ...model.standards.nr.transmission import Transmission
from ..functions.coding import ENGINES
from .counting import limit_options, modulation_options, plot_option, rates_printer
from .display import print_facts, print_json, print_row, progress_bar
from .llr_options import llr_layout, llr_meaning, llr_options
from .options import combined, decoder_options, jobs_option, json_flag, points_option, sim_option
from .process import while_wanted

_BITS_SHOWN = 32
_WIDTHS = {"block": 5, "ok": 3, "code blocks passed": 18, "iterations": 10, "first bits (--json has all)": 0}

_file_argument = click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
_scheme_options = combined(
    click.option("--rate", required=True, metavar="R", help="The target code rate: 0.48, or 490/1024."),
    click.option("--qm", required=True, type=int, help="Bits a symbol: 1, 2, 4, 6 or 8."),
    click.option("--layers", default=1, show_default=True, help="Spatial layers, 1 to 4."),
)
_block_options = combined(
    click.option("--size", required=True, type=int, metavar="A", help="Bits of the transport block, without CRC."),
    click.option("--sent", required=True, type=int, metavar="G", help="Bits of one transmission."),
    _scheme_options,
    click.option("--nref", type=int, help="The limit of the circular buffer.  [default: none]"),
)
_rv_option = click.option("--rv", default=0, show_default=True, help="The redundancy version, 0 to 3.")
_design_option = click.option("--design", metavar="DIR", help="A generated core, or a design.json, with the code.")


@click.group("nr")
def command() -> None:
    """Transport blocks of the 5G NR shared channel."""


@command.command("size")
@click.option("--elements", required=True, type=int, help="Resource elements for data in one resource block.")
@click.option("--resource-blocks", required=True, type=int, help="Resource blocks, 1 to 275.")
@_scheme_options
@json_flag
def size(as_json: bool, **flags: Any) -> None:
    """Give the transport block size of an allocation."""
    found = lowfloor.nr_size(**flags)
    print_json({"size": found} if as_json else found)


@command.command("info")
@_block_options
@_rv_option
@_design_option
@json_flag
def info(as_json: bool, **flags: Any) -> None:
    """Show the segmentation, and each code block's control word."""
    facts = lowfloor.nr_info(**flags)
    if as_json:
        print_json(facts)
        return
    facts["control"] = [f"{word:#026x}" for word in facts["control"]]
    print_facts({key: _in_runs(value) if isinstance(value, list) else value for key, value in facts.items()})


def _in_runs(values: list[object]) -> str:
    runs = ((value, len(list(same))) for value, same in groupby(values))
    return ", ".join(f"{value} ({count} blocks)" if count > 1 else str(value) for value, count in runs)


@command.command("encode")
@_file_argument
@_block_options
@_rv_option
@json_flag
def encode(file: Path, as_json: bool, **flags: Any) -> None:
    """Encode the transport blocks in FILE, a line of 0s and 1s each; - is standard input."""
    transmission = _transmission(flags)
    for block in while_wanted(message_blocks(file, transmission.segments.size), file):
        for start in range(0, len(block), count := batch_size(transmission)):
            for bits in map(bit_string, lowfloor.nr_encode(block[start : start + count], **flags)):
                if as_json:
                    print_json({"bits": bits})
                else:
                    click.echo(bits)


@command.command("decode")
@_file_argument
@_block_options
@_rv_option
@click.option("--harq", type=click.Path(path_type=Path), help="Add to the sums in this file, and store them there.")
@click.option("--engine", type=click.Choice(ENGINES), default="fast", show_default=True, help="What decodes.")
@sim_option
@llr_options
@json_flag
@_design_option
@decoder_options
def decode(file: Path, as_json: bool, **flags: Any) -> None:
    """Decode the transport blocks in FILE, each the LLRs of one transmission; - is standard input."""
    from ..functions.nr import target_for
    from ..functions.nr_decoding import Receiver

    transmission, parameters = _transmission(flags), {key: flags.get(key) for key in PARAMETERS}
    target = target_for(transmission.segments, flags["design"], parameters).reading(file)
    layout: dict[str, Any] = llr_layout(target.design, flags) | {"control_bytes": 0}
    blocks = llr_blocks(file, transmission, **layout)
    with progress_bar() as progress:
        receiver = Receiver(target, transmission, llr_meaning(flags), flags["engine"], flags["sim"], progress)
        for index, result in enumerate(receiver.results(while_wanted(blocks, file), flags["harq"])):
            if as_json:
                print_json(result.as_json())
            else:
                print_row(_WIDTHS, _row(index, result), first=index == 0)


def _row(index: int, result: TransportResult) -> tuple[object, ...]:
    passed = f"{sum(block.crc for block in result.blocks)} of {len(result.blocks)}"
    iterations = sum(block.iterations for block in result.blocks)
    return index, result.ok, passed, iterations, bit_string(result.bits[:_BITS_SHOWN])


def _transmission(flags: dict[str, Any]) -> Transmission:
    segments = Segments.of(flags["size"], flags["rate"], flags["nref"])
    return Transmission.of(segments, flags["sent"], flags["qm"], flags["layers"], flags["rv"])


@command.command("simulate")
@_block_options
@click.option("--rv", default="0", show_default=True, help="The redundancy version of each transmission, as 0,2,3,1.")
@points_option("--ebn0", metavar="DB", help="Eb/N0 of one transmission. A value, a list, or start:step:stop.")
@modulation_options("that of --qm")
@limit_options
@plot_option
@jobs_option
@json_flag
@_design_option
@decoder_options
def simulate(rv: str, as_json: bool, **flags: Any) -> None:
    """Count the errors of whole transport blocks, with retransmissions."""
    try:
        versions = [int(word) for word in rv.split(",")]
    except ValueError:
        raise InputError(f"--rv takes whole numbers with commas, such as 0,2,3,1, and not {rv!r}") from None
    printer = rates_printer(as_json, by_esn0=flags["esn0"] is not None)
    given = {key: value for key, value in flags.items() if value is not None}
    with progress_bar() as progress:
        lowfloor.nr_simulate(rv=versions, on_result=printer, progress=progress, **given)
