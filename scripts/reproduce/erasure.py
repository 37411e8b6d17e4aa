"""The paper on reliability-ordered erasure decoding after each iteration, beside Fossorier's ordered statistics."""

from collections.abc import Iterator

from ...model.design import Design
from .study import Experiment, Finding, Study, frame_error_rates


def tanner(study: Study) -> Iterator[Finding]:
    """Figure 1: erasure decoding and Fossorier's, of orders 0 to 2, on Tanner's (155,64) code.

    Flooding sum-product for 50 iterations is assumed.
    """
    plain = Design("tanner_155", float=True, rule="sum-product", schedule="flooding")
    designs, claims = {"sum-product": plain}, {}
    for order in range(3):
        designs[f"erasure, order {order}"] = plain.replace(post=f"erasure:order={order}")
        designs[f"Fossorier, order {order}"] = plain.replace(post=f"ordered-statistics:order={order}")
        claims[f"erasure, order {order}"] = "between sum-product and Fossorier"
    points = study.sized([1.5, 2.25, 3.0], [1.5, 2.25, 3.0, 3.75])
    curves = study.curves("tanner_155", designs, points, errors=50, frames=study.sized(40_000, 10**8))
    yield from frame_error_rates("Tanner", curves, claims)


def margulis(study: Study) -> Iterator[Finding]:
    """The claim of a tenfold lower floor on the Margulis code at 2.4 dB.

    The paper does not say how its messages saturate, and without saturation this code has no floor that can be counted.
    So the floors are those of the core's first stage with 5-bit uniform messages, and of flooding sum-product with
    6-bit ones. Only frames that those get wrong are post-processed.
    """
    decoders = {
        "min-sum": Design("margulis_2640", uniform=True, trials=0),
        "sum-product": Design(
            "margulis_2640", quantiser="uniform:bits=6", step=0.25, rule="sum-product", schedule="flooding"
        ),
    }
    for name, design in decoders.items():
        most = study.sized(3 * 10**5 if design.software_only else 10**7, 10**9)
        failures = study.failures(design, 2.4, errors=study.sized(50, 200), frames=most)
        yield Finding.share(f"FER, {name}", errors := len(failures.words), failures.frames)
        for order, published in ((0, 0.1), (1, None)):
            study.progress(f"{name}, order {order}", 0, 0)
            left = failures.left_by(design.replace(post=f"erasure:order={order}"))
            yield Finding.share(f"share of errors left, {name}, order {order}", len(left.words), errors, published)


EXPERIMENTS: dict[str, Experiment] = {"erasure-tanner": tanner, "erasure-margulis": margulis}
