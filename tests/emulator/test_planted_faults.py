"""Faults that leave every result right, planted in the shipped code, are caught."""

import inspect
import textwrap

import numpy as np
import pytest

import gpualign
from gpualign.backends.cuda import CudaBackend, device
from gpualign.backends.cuda.variants import Variant
from tests.support import batch_of, integer_scoring


def planted(source, right, wrong):
    assert right in source, f"the shipped code no longer has `{right}`: plant this fault another way"
    return source.replace(right, wrong)


def test_every_block_of_the_scan_takes_the_same_scratch(emulate, monkeypatch):
    emulate((90,))
    source = Variant.source
    monkeypatch.setattr(
        Variant, "source", lambda variant: planted(source(variant), "scratch_starts[blockIdx.x]", "scratch_starts[0]")
    )
    monkeypatch.setattr(device, "_compiled", device._compiled.__wrapped__)
    with pytest.raises(gpualign.BackendError, match="a race between blocks"):
        CudaBackend().scan(batch_of(["MKTAYIAK"]), batch_of(["MKTAYAK"] * 300), integer_scoring())


def test_resident_drops_a_pinned_buffer_without_waiting(emulate, monkeypatch):
    def upload_more_than_is_kept():
        gpu = device.Device(0)
        with gpu.active():
            copies = [gpu.resident(np.full(1 << 16, value, np.uint8)) for value in range(8)]
            return [gpu.download(copy)[0] for copy in copies]

    emulate((90,))
    assert upload_more_than_is_kept() == list(range(8))
    source, names = textwrap.dedent(inspect.getsource(device.Device.resident)), dict(vars(device))
    exec(planted(source, "self._stream.synchronize()", "pass"), names)
    monkeypatch.setattr(device.Device, "resident", names["resident"])
    with pytest.raises(gpualign.BackendError, match=r"pinned buffer .* is freed .* while an upload .* still needs it"):
        upload_more_than_is_kept()
