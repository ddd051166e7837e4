import numpy as np
import pytest

from gpualign.model.batch import Batch
from gpualign.searching.hits import HIT


@pytest.mark.parametrize("dtype", [np.uint8, np.uint32, HIT])
@pytest.mark.parametrize(("count", "longest"), [(20_000, 4), (300, 300), (10, 20_000)])
def test_flat_lays_any_spans_end_to_end(dtype, count, longest):
    random = np.random.default_rng(count)
    data = np.frombuffer(random.bytes(30_000 * np.dtype(dtype).itemsize), dtype)
    lengths = random.integers(0, longest, count)
    starts = random.integers(0, len(data) - lengths + 1)
    starts[0] = len(data) - lengths[0]
    batch = Batch(data, starts, lengths)
    assert batch.flat().tobytes() == b"".join(batch[row].tobytes() for row in range(count))
