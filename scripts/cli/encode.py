"""`lowfloor encode`."""

from pathlib import Path

import click

from ...model.decoders.result import bit_string
from ...model.formats.frames import message_blocks
from ..functions.coding import codewords
from ..target import resolve
from .display import print_json
from .options import codes_argument, frame_options, json_flag, matrix_options
from .process import while_wanted


@click.command("encode")
@codes_argument
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@frame_options
@matrix_options
@json_flag
def command(code: tuple[str, ...], file: Path, as_json: bool, **flags: object) -> None:
    """Encode the messages in FILE, a line of k 0s and 1s each; - is standard input.

    It prints all n bits or, for a framed code or given --shortened or --punctured, those that are sent.
    """
    matched = resolve(code, flags).design.matched
    cut = not matched.is_framed and (flags["shortened"], flags["punctured"]) != (None, None)
    blocks = while_wanted(message_blocks(file, matched.k), file)
    for word in (word for block in blocks for word in codewords(matched, block)):
        word = word[matched.sent] if matched.is_framed else word
        forms = {"bits": bit_string(word)} | ({"sent": bit_string(word[matched.sent])} if cut else {})
        if as_json:
            print_json(forms)
        else:
            click.echo(forms["sent" if cut else "bits"])
