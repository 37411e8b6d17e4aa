"""The protocol that the engines share."""

from itertools import islice

import numpy as np
import pytest

from lowfloor import Code, Design
from lowfloor.model.decoders import golden
from lowfloor.model.decoders.fast import engine as fast
from lowfloor.model.decoders.result import Decoded
from lowfloor.model.decoders.variants import engine as variants


def noisy(n, frames=60):
    return np.random.default_rng(0).normal(3, 3, (frames, n)).round().clip(-15, 15).astype(np.int8)


def answers(results):
    return [(result.as_json(), result.trace) for result in results]


@pytest.mark.parametrize("engine", [fast, variants])
@pytest.mark.parametrize("frames", [0, 40])
@pytest.mark.parametrize(
    "code", [Code.named("tanner_155"), Code.from_addresses([(0, 7, 14), (3, 10, 20), (2, 6, 22)], 3, 8)]
)
def test_the_engines_agree_with_the_model_on_a_first_stage(engine, frames, code):
    design, channel = Design(code, rule="min-sum", iterations=8, trials=0), noisy(code.n, frames)
    wanted = [golden.decode(design, frame) for frame in channel]
    assert answers(engine.decode(design, channel)) == answers(wanted)
    stages = (islice(golden.iterate(design, one), design.iterations) for one in channel)
    nearest = [min(stage, key=lambda iteration: iteration.unsatisfied).decisions.tolist() for stage in stages]
    assert engine.snapshots(design, channel).tolist() == nearest
    got = engine.decode_batch(design, channel, single_stage=True)
    np.testing.assert_equal(vars(got) | {"traces": None}, vars(Decoded.of(wanted, code.n)) | {"traces": None})
    assert got.unsatisfied.any() == (frames > 0)
