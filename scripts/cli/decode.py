"""`lowfloor decode`."""

from itertools import chain
from pathlib import Path
from typing import Any

import click

from ...model.decoders.result import Result, bit_string
from ...model.errors import InputError
from ...model.formats.frames import llr_blocks
from ..functions.coding import ENGINES, decode_blocks
from ..target import Target
from .display import print_json, progress_bar
from .llr_options import llr_layout, llr_meaning, llr_options
from .options import OutputFile, codes_argument, design_options, json_flag, sim_option
from .process import while_wanted

_BITS_SHOWN, _POSTERIORS_SHOWN = 32, 16
_BITS_HEADING = "first bits (--json has all)"
_ROW = "{:>5}  {:3}  {:>11}  {:>10}  {:>6}  {:8}  {}"


@click.command("decode")
@codes_argument
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@click.option("--engine", type=click.Choice(ENGINES), default="fast", show_default=True, help="What decodes.")
@sim_option
@click.option("--waves", type=OutputFile(), help="With --engine rtl, write a VCD waveform here.")
@click.option("--trace", is_flag=True, help="Show each stage's counts, and the candidates.")
@llr_options
@json_flag
@design_options
def command(target: Target, file: Path, trace: bool, as_json: bool, **flags: Any) -> None:
    """Decode the frames of LLRs in FILE; - is standard input."""
    blocks = while_wanted(llr_blocks(file, target.design.matched, **llr_layout(target.design, flags)), file)
    with progress_bar() as progress:
        run = (flags["engine"], flags["sim"], flags["waves"], progress)
        for index, result in enumerate(chain.from_iterable(decode_blocks(target, blocks, llr_meaning(flags), *run))):
            if trace and flags["engine"] == "rtl" and not result.trace.counts:
                raise InputError("this Verilog has no debug port, so it gives no trace: generate it again")
            if as_json:
                print_json(result.as_json() | (result.trace.as_json() if trace else {}))
                continue
            if index == 0:
                click.echo(_ROW.format("frame", "ok", "unsatisfied", "iterations", "trials", "stage", _BITS_HEADING))
            facts = (result.unsatisfied, result.iterations, result.trials, result.stage)
            click.echo(_ROW.format(index, "yes" if result.ok else "no", *facts, bit_string(result.bits[:_BITS_SHOWN])))
            if result.message is not None:
                click.echo(
                    f"       BCH {'is ok' if result.bch_ok else 'fails'}: {bit_string(result.message[:_BITS_SHOWN])}"
                )
            if result.soft is not None:
                click.echo(f"       first posteriors: {' '.join(map(str, result.soft[:_POSTERIORS_SHOWN]))}")
            if trace:
                _print_trace(result)


def _print_trace(result: Result) -> None:
    trace = result.trace
    runs = {"first stage": trace.counts}
    scores, costs = dict(trace.candidates), iter(trace.costs)
    for number, (counts, bits) in enumerate(zip(trace.trial_counts, trace.forced, strict=True), 1):
        facts = [f"bit {bits[0]}, score {scores[bits[0]]:g}"] if len(bits) == 1 else []
        facts += [f"bits {', '.join(map(str, bits))}"] if len(bits) > 1 else []
        facts += [f"cost {next(costs)}"] if trace.costs and not counts[-1] else []
        runs[f"trial {number}" + (f" ({', '.join(facts)})" if facts else "")] = counts
    click.echo("       unsatisfied checks after each iteration:")
    for name, counts in (runs | {"fallback": trace.fallback_counts}).items():
        if counts:
            click.echo(f"       {name}: {' '.join(map(str, counts))}")
    if untried := trace.candidates[result.trials :]:
        click.echo(f"       not tried: {', '.join(f'bit {bit} (score {score:g})' for bit, score in untried)}")
