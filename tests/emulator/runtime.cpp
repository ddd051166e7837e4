// What a compiled kernel calls. The launch stops at anything that CUDA leaves undefined.
//
// Kernels are compiled with -fsanitize=thread,alignment,bounds but not linked to those runtimes: the
// hooks at the end of this file take their calls.
#include <setjmp.h>

#include <cstdio>
#include <cstring>
#include <optional>

#include "include/emulator.h"
#include "floats.h"
#include "runtime/monitor.h"
#include "runtime/scheduler.h"

ThreadState emulator_state;

namespace {

// A failure jumps past destructors, so a launch's state is not on the stack.
Launch* launch;
std::optional<Scheduler> scheduler;
std::optional<Monitor> monitor;
jmp_buf abandon;

inline __attribute__((always_inline)) bool check(const void* at, size_t bytes, Kind kind, void* caller) {
    return monitor->check(scheduler->block(), at, bytes, kind, caller);
}

void observe(const void* at) {
    scheduler->block().order.observe(emulator_state.thread.x, monitor->location(scheduler->block(), at));
}

// The load itself follows this call, so it sees what others store in the meantime.
void before_volatile_read(const void* at, size_t bytes, void* caller) {
    if (!check(at, bytes, Kind::volatile_read, caller)) return;
    scheduler->poll(reinterpret_cast<uintptr_t>(at));
    check(at, bytes, Kind::volatile_read, caller);
    observe(at);
}

}  // namespace

#define CALLER __builtin_return_address(0)

extern "C" {

void emulator_launch(Launch* request) {
    const Flushing mode(true);
    launch = request;
    scheduler.emplace(*launch), monitor.emplace(*launch);
    if (!_setjmp(abandon)) scheduler->run();
    scheduler.reset(), monitor.reset();
}

void emulator_fail(const char* message) {
    std::snprintf(launch->error, sizeof launch->error, "%s (block %u, thread %u)", message, emulator_state.block.x,
                  emulator_state.thread.x);
    _longjmp(abandon, 1);
}

unsigned emulator_shuffle(unsigned mask, unsigned value, int source, int line) {
    ++launch->shuffles;
    return scheduler->meet_in_warp(mask, value, source, line, false);
}

// The sign of the line keeps it from meeting a shuffle.
void emulator_sync_warp(unsigned mask, int line) {
    scheduler->meet_in_warp(mask, 0, emulator_state.thread.x % warp_size, -line, true);
}

void emulator_sync_block(int line) {
    scheduler->fiber().line = line;
    scheduler->pause(Status::at_block);
}

void emulator_fence() { scheduler->block().order.fence(emulator_state.thread.x); }

unsigned long long emulator_begin_atomic(void* at, size_t bytes) {
    if (reinterpret_cast<uintptr_t>(at) % bytes) emulator_fail("an access is misaligned");
    if (!check(at, bytes, Kind::atomic, CALLER)) emulator_fail("an atomic is used on a thread's own memory");
    observe(at);
    unsigned long long old = 0;
    std::memcpy(&old, at, bytes);
    return old;
}

void emulator_end_atomic(void* at, size_t bytes, unsigned long long value) {
    scheduler->block().order.publish(emulator_state.thread.x, monitor->location(scheduler->block(), at));
    if (!std::memcmp(at, &value, bytes)) return scheduler->poll(reinterpret_cast<uintptr_t>(at));
    std::memcpy(at, &value, bytes);
    scheduler->note_progress();
}

// A volatile write counts as a plain one, or else `volatile` would hide every race.
#define ACCESS_HOOKS(bytes)                                                                 \
    void __tsan_read##bytes(void* at) { check(at, bytes, Kind::read, CALLER); }             \
    void __tsan_write##bytes(void* at) { check(at, bytes, Kind::write, CALLER); }           \
    void __tsan_unaligned_read##bytes(void* at) { check(at, bytes, Kind::read, CALLER); }   \
    void __tsan_unaligned_write##bytes(void* at) { check(at, bytes, Kind::write, CALLER); } \
    void __tsan_volatile_read##bytes(void* at) { before_volatile_read(at, bytes, CALLER); } \
    void __tsan_volatile_write##bytes(void* at) { check(at, bytes, Kind::write, CALLER); }
ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)
void __tsan_read_range(void* at, size_t bytes) { check(at, bytes, Kind::read, CALLER); }
void __tsan_write_range(void* at, size_t bytes) { check(at, bytes, Kind::write, CALLER); }
void* __tsan_memcpy(void* to, void* from, size_t bytes) {
    check(from, bytes, Kind::read, CALLER), check(to, bytes, Kind::write, CALLER);
    return std::memcpy(to, from, bytes);
}
void* __tsan_memset(void* to, int value, size_t bytes) {
    return check(to, bytes, Kind::write, CALLER), std::memset(to, value, bytes);
}
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
void __ubsan_handle_type_mismatch_v1(void*, void*) { emulator_fail("an access is misaligned"); }
void __ubsan_handle_out_of_bounds(void*, void*) { emulator_fail("an index is out of bounds"); }
}
