"""The emulator finds races within a launch in every order of threads, and passes what is properly ordered."""

import shutil

import numpy as np
import pytest

ORDERS = range(4)  # Launches take turns through four orders.
PRELUDE = """
[[maybe_unused]] int *shared = reinterpret_cast<int*>(shared_memory), t = threadIdx.x, b = blockIdx.x;
"""
THREADS, BLOCKS = "a race between threads with no barrier", "a race between blocks"


@pytest.fixture
def run(cupy, launch):
    def on_zeros(body, grid=1, block=64):
        out = cupy.zeros(64, np.int32)
        launch(PRELUDE + body, lambda _: (out, np.int32(64)), grid, block, shared_mem=512)
        return out.get().tolist()

    return on_zeros


RACES = {
    "two writes": ("out[t / 2] = 1;", 1, THREADS),
    "a read after a write": ("shared[t] = n; out[t] = shared[t ^ 1];", 1, THREADS),
    "a write after reads": ("out[t] = shared[0]; if (t == 5) shared[0] = 1;", 1, THREADS),
    "one byte of a wide read": (
        "if (t == 0) *(uint4*)out = shared_memory[0];\nif (t == 1) ((char*)shared)[15] = 1;",
        1,
        THREADS,
    ),
    "a shuffle for a barrier": (
        "shared[t] = n; out[t] = __shfl_xor_sync(~0u, n, 1); out[t] += shared[t ^ 1];",
        1,
        THREADS,
    ),
    "__syncwarp between warps": ("shared[t] = n; __syncwarp(~0u); out[t] = shared[t ^ 32];", 1, THREADS),
    "__syncwarp outside its mask": (
        "shared[t] = n; __syncwarp(0xFFFFu << (t & 16)); out[t] = shared[t ^ 16];",
        1,
        THREADS,
    ),
    "one of many readers is left out": (
        "if (t < 32) out[t] = shared[0];\nif (t < 32 && t != 9) __syncwarp(~(1u << 9));\nif (t == 0) shared[0] = 1;",
        1,
        THREADS,
    ),
    "a loop with one barrier": (
        "for (int k = 0; k < n; ++k) { shared[t] = k; __syncthreads(); out[t] += shared[63 - t]; }",
        1,
        THREADS,
    ),
    "volatile for a barrier": ("volatile int* s = shared; s[t] = n; out[t] = s[t ^ 1];", 1, THREADS),
    "an atomic and a write": ("if (t == 7) shared[0] = 0; else atomicAdd(shared, 1);", 1, THREADS),
    "a result that a call stores": (
        """struct Six { int of[6]; };
        const auto make = [](int k) __attribute__((noinline)) { return Six{{k, k, k, k, k, k}}; };
        ((Six*)out)[t / 8] = make(t);""",
        1,
        THREADS,
    ),
    "blocks write alike": ("out[t] = 1;", 2, BLOCKS),
    "__syncthreads between blocks": (
        "if (!t) out[b] = 1;\n__syncthreads();\nif (!t) out[2 + b] = out[1 - b];",
        2,
        BLOCKS,
    ),
    "one of many blocks writes": ("if (!t) out[1 + b] = out[0];\nif (!t && b == 30) out[0] = 1;", 60, BLOCKS),
    "an atomic and a read": ("if (b) atomicMax(out, t); else if (!t) out[1] = out[0];", 2, BLOCKS),
}


@pytest.mark.parametrize("name", RACES)
def test_a_race_is_caught(run, name):
    body, grid, message = RACES[name]
    for _ in ORDERS:
        with pytest.raises(AssertionError, match=message):
            run(body, grid)


def test_a_race_names_both_sides(run):
    with pytest.raises(AssertionError, match="at byte 20 of `out`") as caught:
        run("if (b == 1 && t == 33) out[5] = 1;\nif (b == 2 && t == 4) out[6] = out[5];", grid=3)
    assert "block 1, thread 33 writes it" in str(caught.value)
    assert "block 2, thread 4 reads it" in str(caught.value)
    if shutil.which("addr2line"):
        assert "writes it: if (b == 1 && t == 33) out[5] = 1;" in str(caught.value)
        assert "reads it: if (b == 2 && t == 4) out[6] = out[5];" in str(caught.value)


ORDERED = {
    "neighbouring bytes": ("((char*)shared)[t] = 1; __syncthreads(); out[t] = shared[t / 4];", [0x01010101] * 64),
    "__syncthreads on global memory": (
        "out[t] = t; __syncthreads(); int other = out[63 - t]; __syncthreads(); out[t] = other;",
        list(range(63, -1, -1)),
    ),
    "__syncwarp within its mask": (
        "shared[t] = t; __syncwarp(0xFFFFu << (t & 16)); out[t] = shared[t ^ 8];",
        [t ^ 8 for t in range(64)],
    ),
    "a chain of masks": (
        "if (!t) shared[0] = 7;\nif (t < 2) __syncwarp(3);\nif (t == 1 || t == 2) __syncwarp(6);\n"
        "if (t == 2) out[0] = shared[0];",
        [7] + [0] * 63,
    ),
}


@pytest.mark.parametrize("name", ORDERED)
def test_ordered_accesses_pass(run, name):
    body, expected = ORDERED[name]
    assert [run(body) for _ in range(40)] == [expected] * 40  # Half of these are in random orders.


def test_slices_of_one_array_race_where_they_overlap(cupy):
    source = 'extern "C" __global__ void move(const int* from, int* to) { to[threadIdx.x] = from[threadIdx.x]; }'
    kernel, array = cupy.RawModule(code=source).get_function("move"), cupy.asarray(np.arange(8, dtype=np.int32))
    kernel((1,), (4,), (array[:4], array[4:]))
    assert array.get().tolist() == [0, 1, 2, 3] * 2
    with pytest.raises(AssertionError, match=THREADS):
        kernel((1,), (4,), (array[:4], array[3:]))
    with pytest.raises(AssertionError, match="out of bounds"):
        kernel((1,), (4,), (array[:3], array[4:]))


def test_an_array_that_is_declared_const_is_not_written(cupy):
    source = 'extern "C" __global__ void probe(const int* in) { *const_cast<int*>(in) = 1; }'
    with pytest.raises(AssertionError, match="declared const"):
        cupy.RawModule(code=source).get_function("probe")((1,), (1,), (cupy.empty(1, np.int32),))


@pytest.mark.parametrize(("memory", "grid"), [("out", 3), ("shared", 1)])
def test_atomics_do_not_race_with_each_other(run, memory, grid):
    body = f"""int* m = {memory};
        if (t < 8) shared[t] = 0;
        __syncthreads();
        atomicAdd(m, 2), atomicMax(m + 1, t - 3), atomicMin(m + 2, 3 - t), atomicOr((unsigned*)m + 3, 1u << t % 8);
        if (atomicExch(m + 4, 9) == 0) atomicAdd(m + 5, 1);
        for (int seen = 0, old; (old = atomicCAS(m + 6, seen, seen + 1)) != seen;) seen = old;
        __syncthreads();
        if (m == shared && t < 8) out[t] = m[t];"""
    for _ in ORDERS:
        assert run(body, grid)[:7] == [128 * grid, 60, -60, 255, 9, 1, 64 * grid]


# Each leaves 8 in out[1]. RELEASE and ACQUIRE are the fences before and after the atomic that passes the data on.
HANDOVERS = {
    "the last block sums up": (
        """if (t == 40) out[8 + b] = 1;
        __syncthreads();
        if (!t) { RELEASE; shared[0] = atomicAdd(out, 1); ACQUIRE; }
        __syncthreads();
        if (t == 33 && shared[0] == 7) { out[0] = 0; for (int k = 0; k < 8; ++k) out[1] += out[8 + k]; }""",
        8,
    ),
    "a block waits for the other": (
        """if (b && t < 8) out[8 + t] = 1, RELEASE;
        shared[t] = b;
        __syncthreads();
        if (b && !t) atomicExch(out, 1);
        if (!b && !t) while (!*(volatile int*)out) __nanosleep(20);
        __syncthreads();
        ACQUIRE;
        if (!b && t >= 56) atomicAdd(out + 1, out[t - 48] + shared[t]);""",
        2,
    ),
    "warps take tickets": (
        """if (t % 32) return;
        const int ticket = atomicAdd(out + 2, 1);
        while (atomicAdd(out, 0) != ticket) {}
        ACQUIRE; ++out[1]; RELEASE;
        atomicAdd(out, 1);""",
        4,
    ),
    "a lock": (
        """if (t % 16) return;
        while (atomicCAS(out, 0, 1)) {}
        ACQUIRE; ++out[1]; RELEASE;
        atomicExch(out, 0);""",
        2,
    ),
    "a flag in shared memory": (
        """if (!t) { shared[0] = 0; }
        __syncthreads();
        if (t == 40) { shared[1] = 8; RELEASE; atomicOr(shared, 1); }
        if (t == 3) { while (!atomicOr(shared, 0)) {} ACQUIRE; out[1] = shared[1]; }""",
        1,
    ),
}


def fenced(body, missing=None):
    for fence in ("RELEASE", "ACQUIRE"):
        body = body.replace(fence, "void()" if fence == missing else "__threadfence()")
    return body


@pytest.mark.parametrize("name", HANDOVERS)
def test_data_is_handed_over_only_between_two_fences(run, name):
    body, grid = HANDOVERS[name]
    for _ in ORDERS:
        assert run(fenced(body), grid)[1] == 8
    for missing in ("RELEASE", "ACQUIRE"):
        for _ in ORDERS:
            with pytest.raises(AssertionError, match="a race between"):
                run(fenced(body, missing), grid)


def test_a_fence_does_not_cover_what_is_written_after_it(run):
    body = """if (b) { __threadfence(); out[1] = 1; atomicExch(out, 1); return; }
        while (!atomicAdd(out, 0)) {}
        __threadfence();
        out[2] = out[1];"""
    with pytest.raises(AssertionError, match=BLOCKS):
        run(body, grid=2, block=1)


def test_blocks_cannot_wait_for_more_blocks_than_the_device_holds(run):
    body = "atomicAdd(out, 1); while (atomicAdd(out, 0) < int(gridDim.x)) {}"
    assert run(body, grid=2, block=1)[0] == 2
    with pytest.raises(AssertionError, match="leave no room"):
        run(body, grid=3, block=1)


def test_a_flag_that_nobody_sets_does_not_hang(run):
    with pytest.raises(AssertionError, match="nobody sets"):
        run("while (!*(volatile int*)out) {}", block=1)
