"""The emulator refuses deliberately wrong kernels and launches."""

import numpy as np
import pytest


def test_shuffles_and_barriers_work(launch):
    body = """int* shared = reinterpret_cast<int*>(shared_memory);
        shared[threadIdx.x] = __shfl_up_sync(~0u, int(threadIdx.x), 1, 4);
        __syncthreads();
        out[threadIdx.x] = shared[63 - threadIdx.x];"""
    assert launch(body, block=64, shared_mem=256).tolist() == [k - (k % 4 > 0) for k in reversed(range(64))]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda out: (out, 64), "wrong type"),
        (lambda out: (out, np.int64(64)), "wrong type"),
        (lambda out: (type(out)(64, np.int64), np.int32(64)), "wrong type"),
        (lambda out: (out,), "takes 2 arguments"),
        (lambda out: (np.zeros(1, np.int32), np.int32(64)), "host ndarray"),
    ],
)
def test_wrong_arguments(launch, arguments, message):
    with pytest.raises(AssertionError, match=message):
        launch("", arguments)


def test_an_array_of_another_device(launch, cupy):
    with cupy.cuda.Device(1):
        elsewhere = cupy.empty(64, np.int32)
    with pytest.raises(AssertionError, match="another device"):
        launch("", lambda out: (elsewhere, np.int32(64)))


@pytest.mark.parametrize("shape", [{"grid": 0}, {"block": 1025}, {"shared_mem": 48 * 1024 + 1}])
def test_a_launch_past_the_limits(launch, shape):
    with pytest.raises(AssertionError, match="limit"):
        launch("", **shape)


def test_more_shared_memory_than_the_device_has(cupy):
    kernel = cupy.RawModule(code='extern "C" __global__ void probe() {}').get_function("probe")
    with pytest.raises(AssertionError, match="limit"):
        kernel.max_dynamic_shared_size_bytes = 164 * 1024


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("out[0] = __shfl_up_sync(0xFFFFu, n, 1);", "mask leaves out"),
        ("if (threadIdx.x < 16) out[0] = __shfl_xor_sync(0xFFFFu, n, 16);", "lane that is read"),
        ("if (threadIdx.x < 16) out[0] = __shfl_up_sync(~0u, n, 1);", "never arrives"),
        ("if (threadIdx.x < 16) __syncthreads();", "skip a barrier"),
        ("if (threadIdx.x < 16) __syncthreads();\nelse __syncthreads();", "skip a barrier"),
        ("out[n] = 1;", "out of bounds"),
        ("out[0] = out[63 - n];", "out of bounds"),
        ("shared_memory[n / 16].x = 1;", "out of bounds"),
        ("int own[4] = {n, 1, 2, 3}; out[0] = own[n / 16];", "out of bounds"),
        ("*reinterpret_cast<uint4*>(out + n / 64) = uint4{};", "misaligned"),
        ("atomicAdd(out + n, 1);", "out of bounds"),
        ("atomicAdd(reinterpret_cast<unsigned long long*>(out + 1), 1ull);", "misaligned"),
        ("atomicAdd(&n, 1);", "own memory"),
    ],
)
def test_wrong_kernels(launch, body, message):
    with pytest.raises(AssertionError, match=message):
        launch(body, shared_mem=64)


def test_fresh_memory_is_poisoned(launch):
    assert launch("out[0] = shared_memory[0].x;", block=1, shared_mem=16)[:2].tolist() == [0x5B5B5B5B] * 2


def test_threads_run_in_several_orders(launch):
    assert len({launch("atomicExch(out, int(threadIdx.x));", block=64)[0] for _ in range(4)}) >= 2


def test_half_precision_rounds_as_numpy_does(cupy):
    source = """#include <cuda_fp16.h>
        extern "C" __global__ void probe(unsigned short* out) {
            out[blockIdx.x] = __half_as_ushort(__int2half_rn(int(blockIdx.x) - 5000));
        }"""
    out = cupy.empty(10_000, np.uint16)
    cupy.RawModule(code=source).get_function("probe")((10_000,), (1,), (out,))
    np.testing.assert_array_equal(out.get().view(np.float16), np.arange(-5000, 5000).astype(np.float16))


def arithmetic(cupy, expression, *operands):
    source = f"""extern "C" __global__ void probe(float* x) {{ x[0] = {expression}; }}"""
    numbers = cupy.asarray(np.array(operands, np.float32))
    cupy.RawModule(code=source).get_function("probe")((1,), (1,), (numbers,))
    return numbers.get()[0]


def test_subnormal_floats_are_flushed_unless_the_operation_keeps_them(cupy):
    for operands, product in (((2.0**-100, 2.0**-40), 2.0**-140), ((2.0**-140, 2.0**40), 2.0**-100)):
        assert arithmetic(cupy, "x[0] * x[1]", *operands) == 0
        assert arithmetic(cupy, "__fmaf_ieee_rn(x[0], x[1], -0.0f)", *operands) == product > 0


def test_plain_operations_are_fused(cupy):
    from cupy._build import fusing_options

    operands = 1 + 2.0**-13, 1 - 2.0**-13, -1
    assert arithmetic(cupy, "x[0] * x[1] + x[2]", *operands) == (-(2.0**-26) if fusing_options() else 0)
    assert arithmetic(cupy, "__fmaf_ieee_rn(x[0], x[1], -0.0f) + x[2]", *operands) == 0
