"""Faults that would leave every result right on the host, planted in the shipped code, are caught."""

import inspect
import textwrap

import numpy as np
import pytest

from gpualign.backends.cuda import CudaBackend, device
from gpualign.backends.cuda.sum_checks import forward_agrees
from gpualign.backends.cuda.variants import FORWARD, Variant
from tests.support import batch_of, integer_scoring


def planted(source, right, wrong):
    assert right in source, f"the shipped code no longer has `{right}`: plant this fault another way"
    return source.replace(right, wrong)


def test_every_block_of_the_scan_takes_the_same_scratch(emulate, monkeypatch):
    emulate((90,))
    source = Variant.source

    def with_fault(variant):
        if variant.kernel != "scan":
            return source(variant)
        return planted(source(variant), "scratch_starts[blockIdx.x]", "scratch_starts[0]")

    monkeypatch.setattr(Variant, "source", with_fault)
    monkeypatch.setattr(device, "_compiled", device._compiled.__wrapped__)
    with pytest.raises(AssertionError, match="a race between blocks"):
        CudaBackend().scan(batch_of(["MKTAYIAK"]), batch_of(["MKTAYAK"] * 300), integer_scoring())


def test_the_sum_multiplies_with_the_plain_operator(emulate, monkeypatch):
    emulate((90,))
    source = planted(FORWARD.source(), "__fmaf_ieee_rn(a, b, -0.0f)", "a * b")
    monkeypatch.setattr(Variant, "source", lambda _: source)
    monkeypatch.setattr(device, "_compiled", device._compiled.__wrapped__)
    gpu = device.Device(0)
    with gpu.active():
        assert not forward_agrees(gpu, FORWARD)


def test_resident_refills_a_pinned_buffer_without_waiting(emulate, monkeypatch):
    def upload_several():
        gpu = device.Device(0)
        with gpu.active():
            copies = [gpu.resident(np.full(1 << 16, value, np.uint8)) for value in range(8)]
            return [gpu.download(copy)[0] for copy in copies]

    emulate((90,))
    assert upload_several() == list(range(8))
    source, names = textwrap.dedent(inspect.getsource(device.Device._upload_and_wait)), dict(vars(device))
    exec(planted(source, "self._stream.synchronize()", "pass"), names)
    monkeypatch.setattr(device.Device, "_upload_and_wait", names["_upload_and_wait"])
    with pytest.raises(AssertionError, match=r"refills .* pinned buffer .* while an upload .* still needs it"):
        upload_several()
