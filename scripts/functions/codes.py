"""The public functions of `lowfloor code`."""

import math
from collections import Counter
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ...model.channel.llrs import hides_sign
from ...model.codes import catalogue
from ...model.codes.code import Code
from ...model.construct.request import Degrees, shape_like, shape_of
from ...model.errors import InputError
from ...model.formats.matrix.export import export_format, write_code
from ...model.formats.writing import check_outputs
from ...model.progress import Progress, silent
from ..target import MatrixFlags, Place, Source, Target, checked_seed, resolve, within


def code_list() -> list[dict[str, str | int]]:
    """List the catalogue, with each code's `name`, `n`, `m`, `z` and `source`."""
    keys = ("name", "n", "m", "z", "source")
    return [{key: getattr(entry, key) for key in keys} for entry in catalogue.entries().values()]


def code_info(code: Source, *, picture: Place | None = None, **reading: Unpack[MatrixFlags]) -> dict[str, Any]:
    """Work out a code's sizes, structure, cycles and threshold. docs/codes.md explains each key."""
    from ...model.analysis import cycles, threshold
    from ..reports.matrix import draw_matrix

    target = _one_code(code, reading)
    design, code = target.design, target.design.code
    if picture is not None:
        check_outputs(target.files, picture)
        draw_matrix(code, Path(picture))
    runs = np.split(code.information, np.flatnonzero(np.diff(code.information) > 1) + 1)
    local_girths = list(filter(None, cycles.local_girths(code).tolist()))
    girth, rate, ensemble = min(local_girths, default=None), code.k / len(code.sent), threshold.Ensemble.of(code)
    sigmas = {
        "density_evolution": threshold.by_density_evolution(ensemble),
        "gaussian_approximation": threshold.by_gaussian_approximation(ensemble),
        "base_matrix": threshold.of_base_matrix(code) if code.z > 1 and len(code.circulants) <= 4096 else None,
    }

    def nodes(values: list[int]) -> dict[int, int]:
        return dict(sorted(Counter(values).items()))

    return {
        **{key: getattr(code, key) for key in ("name", "n", "k", "m", "z", "edges")},
        "rank": code.rank,
        "sent": len(code.sent),
        "rate": rate,
        "information": [[int(run[0]), int(run[-1])] for run in runs if len(run)],
        "encoder": code.encoder.method,
        "bit_degrees": nodes(np.bincount(code.ones[1], minlength=code.n).tolist()),
        "check_degrees": nodes(np.bincount(code.ones[0], minlength=code.m).tolist()),
        "girth": girth,
        "local_girths": nodes(local_girths),
        "cycles": [one._asdict() for one in cycles.spectrum(code, range(girth, girth + 5, 2))] if girth else [],
        "thresholds": {
            key: sigma and {"sigma": sigma, "ebn0": round(-10 * math.log10(2 * rate * sigma**2), 2) if rate else None}
            for key, sigma in sigmas.items()
        },
        "hides_sign": hides_sign(code),
        "layer_order": list(design.layer_order),
        "fingerprint": code.fingerprint,
    }


def code_export(code: Source, out: Place, *, format: str | None = None, **reading: Unpack[MatrixFlags]) -> Path:
    """Write the matrix as `alist`, `qc` or `matrixmarket`: by default, as the name's suffix says."""
    target = _one_code(code, reading)
    check_outputs(target.files, out)
    write_code(target.design.code, Path(out), format)
    return Path(out)


def code_construct(
    *,
    like: Source | None = None,
    layout: str | None = None,
    n: int | None = None,
    m: int | None = None,
    rate: float | None = None,
    z: int | None = None,
    degrees: Degrees | None = None,
    edge_degrees: Degrees | None = None,
    method: str | None = None,
    criterion: str = "emd",
    gap: int | None = None,
    tries: int | None = None,
    seed: int = 0,
    out: Place | None = None,
    format: str | None = None,
    progress: Progress = silent,
) -> Code:
    """Make a new code by progressive edge growth, and write it to `out` if that is given."""
    from ...model.construct.methods import construct, methods_for, warn_of_four_cycles

    if like is None:
        shape, reads = shape_of(n, m, rate, z, degrees, edge_degrees), set[Path]()
    elif any(value is not None for value in (n, m, rate, degrees, edge_degrees)):
        raise InputError("--like gives the sizes and the degrees: leave those flags out")
    else:
        model = _resolve_like(like, z, layout)
        shape, reads = shape_like(model.design.code, 1 if method == "peg" and z is None else z), model.files
    check_outputs(reads, out)
    if out is not None:
        export_format(Path(out), format, shape.block_rows * len(shape.degrees))
    limits = {"gap": (gap, 0, 1 << 20), "tries": (tries, 1, 1_000_000)}
    gap, tries = (None if value is None else within(key, value, *ends) for key, (value, *ends) in limits.items())
    method = method or methods_for(shape)[0]
    code = construct(shape, method, criterion, gap, checked_seed(seed), tries, progress)
    warn_of_four_cycles(code)
    if out is not None:
        write_code(code, Path(out), format)
    return code


def _resolve_like(like: Source, z: int | None, layout: str | None) -> Target:
    """`z` is the new code's. It is that of `like` too only if `like` cannot be read without one."""
    try:
        return resolve(like, {"layout": layout})
    except InputError:
        return resolve(like, {"layout": layout, "z": z})


def _one_code(code: Source, reading: MatrixFlags) -> Target:
    target = resolve(code, dict(reading))
    if len(codes := target.design.codes) > 1:
        raise InputError(f"that is {len(codes)} codes: name one, such as {codes[0].name}")
    return target
