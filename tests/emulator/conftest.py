import numpy as np
import pytest


@pytest.fixture
def cupy(emulate):
    emulate((80,), (80,))
    import cupy

    return cupy


@pytest.fixture
def launch(cupy):
    """Runs a kernel's body on `int* out`, of 64 items, and `int n`, which is 64."""

    def run(body, arguments=None, grid=1, block=32, shared_mem=0):
        head = 'extern __shared__ uint4 shared_memory[];\nextern "C" __global__ void probe(int* out, int n)'
        source = f"{head} {{\n(void)out, (void)n;\n{body} }}"
        out = cupy.empty(64, np.int32)
        kernel = cupy.RawModule(code=source).get_function("probe")
        kernel((grid,), (block,), (out, np.int32(64)) if arguments is None else arguments(out), shared_mem=shared_mem)
        return out.get()

    return run
