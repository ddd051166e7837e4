// Runs a kernel with each GPU thread as a fiber, and stops at anything that CUDA leaves undefined.
//
// Kernels are compiled with -fsanitize=thread,alignment,bounds but not linked to those runtimes: the
// hooks at the end of this file take their calls, and hold each access to the launch's own memory.
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <numeric>
#include <random>
#include <vector>

#include "include/emulator.h"

ThreadState emulator_state;

namespace {

constexpr size_t stack_bytes = 64 * 1024, most_threads = 1024;
constexpr unsigned char poison = 0x5B;

struct Span {
    uintptr_t start, size;
    bool holds(uintptr_t address, size_t bytes) const {
        return address - start < size && address - start + bytes <= size;
    }
};

struct Launch {
    void (*entry)(const unsigned long long*);
    const unsigned long long* arguments;
    const Span* spans;
    uint64_t span_count, blocks, threads, shared_bytes, order, shuffles;
    char error[256];
};

enum class Status { ready, at_warp, at_block, done };

struct Fiber {
    jmp_buf resume;
    Status status;
    bool started;
    unsigned mask, value, result;
    int source, line;
};

Launch* launch;
Fiber fibers[most_threads];
unsigned arrived[most_threads / 32];
alignas(16) char stacks[most_threads][stack_bytes];
alignas(16) unsigned char shared[256 * 1024];
jmp_buf scheduler, abandon;

Fiber& current() { return fibers[emulator_state.thread.x]; }

void pause_fiber(Status status) {
    current().status = status;
    if (!_setjmp(current().resume)) _longjmp(scheduler, 1);
}

void fiber_main() {
    for (;;) {
        launch->entry(launch->arguments);
        pause_fiber(Status::done);
    }
}

__attribute__((noinline)) void run_fiber(unsigned thread) {
    emulator_state.thread.x = thread;
    if (_setjmp(scheduler)) return;
    if (current().started) _longjmp(current().resume, 1);
    current().started = true;
    ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = stacks[emulator_state.thread.x];
    context.uc_stack.ss_size = stack_bytes;
    makecontext(&context, fiber_main, 0);
    setcontext(&context);
}

// Order 0 is forwards, 1 is backwards, and any other is a seeded random order.
std::vector<unsigned> in_order(size_t count) {
    std::vector<unsigned> items(count);
    std::iota(items.begin(), items.end(), 0);
    if (launch->order == 1) std::reverse(items.begin(), items.end());
    if (launch->order > 1) std::shuffle(items.begin(), items.end(), std::minstd_rand(launch->order));
    return items;
}

// Each warp runs as far as it can before the next starts, which is the least forgiving schedule.
void run_block(const std::vector<unsigned>& warps, const std::vector<unsigned>& lanes) {
    Fiber *const first = fibers, *const last = fibers + launch->threads;
    std::memset(shared, poison, launch->shared_bytes);
    do {
        for (Fiber* fiber = first; fiber != last; ++fiber) fiber->status = Status::ready;
        for (unsigned warp : warps) {
            for (bool moved = true; moved;) {
                moved = false;
                for (unsigned lane : lanes) {
                    const unsigned thread = warp * 32 + lane;
                    if (thread < launch->threads && fibers[thread].status == Status::ready)
                        run_fiber(thread), moved = true;
                }
            }
        }
        for (Fiber* fiber = first; fiber != last; ++fiber) {
            emulator_state.thread.x = unsigned(fiber - first);
            if (fiber->status == Status::at_warp) emulator_fail("a mask names a lane that never arrives");
        }
        for (Fiber* fiber = first; fiber != last; ++fiber)
            if (fiber->status != first->status || (first->status == Status::at_block && fiber->line != first->line))
                emulator_fail("some threads skip a barrier");
    } while (first->status != Status::done);
}

void check_access(const void* pointer, size_t bytes) {
    const uintptr_t address = reinterpret_cast<uintptr_t>(pointer);
    const auto within = [&](const void* start, size_t size) {
        return Span{reinterpret_cast<uintptr_t>(start), size}.holds(address, bytes);
    };
    if (within(stacks[emulator_state.thread.x], stack_bytes) || within(shared, launch->shared_bytes) ||
        within(&emulator_state, sizeof emulator_state))
        return;
    for (uint64_t k = 0; k < launch->span_count; ++k)
        if (launch->spans[k].holds(address, bytes)) return;
    emulator_fail("an access is out of bounds");
}

}  // namespace

extern "C" {

void emulator_fail(const char* message) {
    std::snprintf(launch->error, sizeof launch->error, "%s (block %u, thread %u)", message, emulator_state.block.x,
                  emulator_state.thread.x);
    _longjmp(abandon, 1);
}

unsigned emulator_shuffle(unsigned mask, unsigned value, int source, int line) {
    const unsigned thread = emulator_state.thread.x, lane = thread % 32;
    if (!(mask >> lane & 1)) emulator_fail("a mask leaves out the calling lane");
    if (source < 0 || source > 31 || !(mask >> source & 1)) emulator_fail("a mask leaves out the lane that is read");
    Fiber *const warp = fibers + thread - lane, &self = warp[lane];
    self.mask = mask, self.value = value, self.source = source, self.line = line;
    ++launch->shuffles;
    unsigned& waiting = arrived[thread / 32] |= 1u << lane;
    if ((waiting & mask) != mask) {
        pause_fiber(Status::at_warp);
        return self.result;
    }
    waiting &= ~mask;
    for (unsigned rest = mask; rest; rest &= rest - 1) {
        Fiber& member = warp[__builtin_ctz(rest)];
        if (member.mask != mask || member.line != line)
            emulator_fail("lanes meet with another mask or at another call");
        member.result = warp[member.source].value;
        member.status = Status::ready;
    }
    pause_fiber(Status::ready);
    return self.result;
}

void emulator_sync_warp(unsigned mask, int line) { emulator_shuffle(mask, 0, emulator_state.thread.x % 32, line); }

void emulator_sync_block(int line) {
    current().line = line;
    pause_fiber(Status::at_block);
}

void emulator_launch(Launch* request) {
    launch = request;
    const std::vector<unsigned> blocks = in_order(launch->blocks), warps = in_order((launch->threads + 31) / 32),
                                lanes = in_order(32);
    emulator_state = {{}, {}, {unsigned(launch->threads), 1, 1}, {unsigned(launch->blocks), 1, 1}, shared};
    std::fill(std::begin(arrived), std::end(arrived), 0);
    for (Fiber& fiber : fibers) fiber.started = false;
    if (_setjmp(abandon)) return;
    for (unsigned block : blocks) {
        emulator_state.block.x = block;
        run_block(warps, lanes);
    }
}

#define ACCESS_HOOKS(bytes)                                                  \
    void __tsan_read##bytes(void* at) { check_access(at, bytes); }           \
    void __tsan_write##bytes(void* at) { check_access(at, bytes); }          \
    void __tsan_unaligned_read##bytes(void* at) { check_access(at, bytes); } \
    void __tsan_unaligned_write##bytes(void* at) { check_access(at, bytes); }
ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)
void __tsan_read_range(void* at, size_t bytes) { check_access(at, bytes); }
void __tsan_write_range(void* at, size_t bytes) { check_access(at, bytes); }
void* __tsan_memcpy(void* to, void* from, size_t bytes) {
    check_access(to, bytes), check_access(from, bytes);
    return std::memcpy(to, from, bytes);
}
void* __tsan_memset(void* to, int value, size_t bytes) {
    return check_access(to, bytes), std::memset(to, value, bytes);
}
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
void __ubsan_handle_type_mismatch_v1(void*, void*) { emulator_fail("an access is misaligned"); }
void __ubsan_handle_out_of_bounds(void*, void*) { emulator_fail("an index is out of bounds"); }
}
