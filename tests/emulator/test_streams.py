"""The emulator finds races between streams, and memory that is freed or refilled while a stream needs it."""

import numpy as np
import pytest

POISON = 0x5B5B5B5B
SOURCE = """
extern "C" __global__ void store(int* out, int first) { out[first + threadIdx.x] = first; }
extern "C" __global__ void load(const int* in, int* out) { out[threadIdx.x] = in[threadIdx.x]; }
extern "C" __global__ void count(int* out) { atomicAdd(out, 1); }
"""


@pytest.fixture
def streams(cupy):
    return cupy.cuda.Stream(non_blocking=True), cupy.cuda.Stream(non_blocking=True)


@pytest.fixture
def on(cupy):
    def launch_four_threads(stream, name, *arguments):
        with stream:
            cupy.RawModule(code=SOURCE).get_function(name)((1,), (4,), arguments)

    return launch_four_threads


@pytest.fixture
def pinned(cupy):
    import cupyx

    def filled_with(value):
        buffer = cupyx.empty_pinned(4, np.int32)
        buffer[:] = value
        return buffer

    return filled_with


def test_launches_on_two_streams_race_and_both_are_named(cupy, streams, on):
    first, second = streams
    array = cupy.empty(8, np.int32)
    on(first, "store", array, np.int32(3))
    both = (
        r"byte 12 .*store on stream \d+ \(test_streams.py.* writes it.*load on stream \d+ \(test_streams.py.* reads it"
    )
    with pytest.raises(AssertionError, match=both):
        on(second, "load", array, cupy.empty(4, np.int32))


def test_a_write_races_with_an_earlier_read(cupy, streams, on):
    array, out = cupy.empty(4, np.int32), cupy.empty(4, np.int32)
    on(streams[0], "load", array, out)
    with pytest.raises(AssertionError, match=r"load .* reads it, and an upload .* writes it"):
        array.set(np.zeros(4, np.int32), stream=streams[1])


def test_zeros_are_written_by_the_current_stream(cupy, streams, on):
    with pytest.raises(AssertionError, match=r"a fill on the default stream .* atomically updates it"):
        on(streams[0], "count", cupy.zeros(1, np.int32))


def test_streams_may_share_reads_atomics_and_an_array_in_parts(cupy, streams, on):
    parts, total, copies = cupy.zeros(8, np.int32), cupy.zeros(1, np.int32), cupy.zeros((2, 4), np.int32)
    constant = cupy.full(4, 7, np.int32)
    cupy.cuda.Device().synchronize()
    for number, stream in enumerate(streams):
        on(stream, "store", parts, np.int32(4 * number))
        on(stream, "load", constant, copies[number])
        on(stream, "count", total)
    cupy.cuda.Device().synchronize()
    assert (parts.get().tolist(), total.get().tolist()) == ([0] * 4 + [4] * 4, [8])
    assert copies.reshape(-1).get().tolist() == [7] * 8


def poll(work):
    assert not work.done
    assert work.done


WAITS = {
    "wait_event": lambda first, second: second.wait_event(first.record()),
    "Event.synchronize": lambda first, _: first.record().synchronize(),
    "Stream.synchronize": lambda first, _: first.synchronize(),
    "Event.done": lambda first, _: poll(first.record()),
    "Stream.done": lambda first, _: poll(first),
}


@pytest.mark.parametrize("wait", WAITS)
def test_a_wait_orders_what_came_before_it_and_no_more(cupy, streams, on, wait):
    first, second = streams
    array = cupy.empty(8, np.int32)
    on(first, "store", array, np.int32(4))
    WAITS[wait](first, second)
    on(first, "store", array, np.int32(0))
    assert array[4:].get(stream=second).tolist() == [4] * 4
    with pytest.raises(AssertionError, match="a race between streams"):
        array[:4].get(stream=second)


def test_order_passes_through_a_third_stream_and_a_reused_event(cupy, streams, on):
    (first, second), event, array = streams, cupy.cuda.Event(disable_timing=True), cupy.empty(4, np.int32)
    on(first, "store", array, np.int32(0))
    event.record(first)
    second.wait_event(event)
    with second:
        event.record()
    cupy.cuda.get_current_stream().wait_event(event)
    assert array.get().tolist() == [0] * 4


def test_device_memory_may_be_freed_under_the_stream_that_allocated_it(cupy, streams, on):
    with streams[0]:
        out = cupy.empty(4, np.int32)
        on(streams[0], "load", cupy.full(4, 3, np.int32), out)
        assert out.get().tolist() == [3] * 4


def test_device_memory_is_not_freed_under_another_stream(cupy, streams, on):
    array = cupy.empty(8, np.int32)
    view = array[4:]
    on(streams[0], "store", view, np.int32(0))
    del array
    streams[0].synchronize()  # The view has kept the memory.
    on(streams[0], "store", view, np.int32(0))
    del view
    with pytest.raises(AssertionError, match=r"is freed \(test_streams.py.* while a launch of store .* still needs it"):
        streams[0].synchronize()


def test_memory_from_a_busy_streams_pool_is_not_ready_for_another(cupy, streams, on):
    first, second = streams
    with first:
        on(first, "store", cupy.empty(4, np.int32), np.int32(0))
        perhaps_the_same = cupy.empty(4, np.int32)
    with pytest.raises(AssertionError, match="freed memory which a launch of store"):
        on(second, "store", perhaps_the_same, np.int32(0))
    second.wait_event(first.record())
    on(second, "store", perhaps_the_same, np.int32(0))


@pytest.mark.parametrize("through", ["set", "asarray"])
def test_a_pinned_buffer_is_not_refilled_under_its_upload(cupy, pinned, through):
    buffer, array = pinned(1), cupy.empty(4, np.int32)
    array.set(buffer) if through == "set" else cupy.asarray(buffer)
    buffer[2] = 2
    with pytest.raises(AssertionError, match=r"the host refills byte 8 .* while an upload .* still needs it"):
        array.get()


def test_a_pinned_buffer_is_not_freed_under_its_copy(cupy, pinned):
    array = cupy.empty(4, np.int32)
    array.set(pinned(1))
    with pytest.raises(AssertionError, match=r"pinned buffer .* is freed .* while an upload"):
        array.get()
    array.get(out=pinned(1), blocking=False)
    with pytest.raises(AssertionError, match=r"pinned buffer .* is freed .* while a download"):
        array.get()


def test_what_cupy_keeps_or_stages_may_be_dropped(cupy, pinned):
    assert cupy.asarray(pinned(1)).get().tolist() == [1] * 4
    pageable, array = np.ones(4, np.int32), cupy.empty(4, np.int32)
    array.set(pageable)
    pageable[:] = 2
    assert array.get().tolist() == [1] * 4


def test_the_halves_of_a_pinned_buffer_take_turns(cupy, pinned):
    buffer, array, events = pinned(0), cupy.empty(12, np.int32), [cupy.cuda.Event(), cupy.cuda.Event()]
    for turn in range(6):
        half, event = buffer.reshape(2, 2)[turn % 2], events[turn % 2]
        event.synchronize()
        half[:] = turn
        array[2 * turn : 2 * turn + 2].set(half)
        event.record()
    assert array.get().tolist() == np.arange(6).repeat(2).tolist()


def test_a_download_arrives_only_when_the_host_waits(cupy, pinned):
    buffer, array, copy = pinned(1), cupy.empty(4, np.int32), cupy.empty(4, np.int32)
    array.set(buffer)
    array[2:] = 5
    assert array.get(out=buffer, blocking=False) is buffer
    assert buffer.tolist() == [POISON] * 4
    copy.set(buffer)
    assert copy.get().tolist() == buffer.tolist() == [1, 1, 5, 5]


def test_two_streams_race_on_a_pinned_buffer(cupy, streams, pinned):
    buffer, arrays = pinned(1), [cupy.empty(4, np.int32) for _ in streams]
    arrays[0].set(buffer, stream=streams[0])
    with pytest.raises(AssertionError, match="a race between streams, at byte 0 of a pinned buffer"):
        arrays[1].get(stream=streams[1], out=buffer)


def test_a_download_that_does_not_block_needs_pinned_memory(cupy):
    with pytest.raises(AssertionError, match="needs pinned memory"):
        cupy.empty(4, np.int32).get(blocking=False)


def test_views_share_memory_and_have_no_strides(cupy):
    array = cupy.asarray(np.arange(4, dtype=np.int32))
    array[:2] = array[2:]
    assert array.view(np.uint8)[4:8].get(out=np.empty(4, np.uint8)).tolist() == [3, 0, 0, 0]
    with pytest.raises(AssertionError, match="strides"):
        array[::2]
