// Runs each GPU thread as a fiber. Blocks run one after another, unless one has to wait for a flag.
#pragma once
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <memory>
#include <numeric>
#include <random>
#include <vector>

#include "../include/emulator.h"
#include "launch.h"
#include "ordering.h"
#include "shadow.h"

enum class Status { ready, polling, at_warp, at_block, done };

struct Fiber {
    jmp_buf resume;
    Status status;
    bool started;
    unsigned mask, value, result;
    int source, line;
    uintptr_t highest_polled;
};

// The room that one block needs. The next block takes it over, with its fibers.
struct Block {
    static constexpr size_t stack_bytes = 64 * 1024;

    struct Memory {
        alignas(16) unsigned char shared[256 * 1024];
        alignas(16) char stacks[most_warps * warp_size][stack_bytes];
    };

    Block(const Launch& launch, GridOrder& grid, Memory& memory)
        : memory(memory), fibers(launch.threads), order(grid, launch.threads), shared_shadow(launch.shared_bytes) {}

    Memory& memory;
    std::vector<Fiber> fibers;
    BlockOrder order;
    Shadow shared_shadow;
    unsigned number = 0, arrived[most_warps] = {};
    bool running = false;
};

class Scheduler {
  public:
    explicit Scheduler(Launch& launch)
        : launch(launch), warps(in_order((launch.threads + warp_size - 1) / warp_size)), lanes(in_order(warp_size)),
          numbers(in_order(launch.blocks)) {}

    Block& block() const { return *current; }
    Fiber& fiber() const { return current->fibers[emulator_state.thread.x]; }

    void run() {
        active = this;
        emulator_state = {{}, {}, {unsigned(launch.threads), 1, 1}, {unsigned(launch.blocks), 1, 1}, nullptr};
        for (size_t started = 0, running = 0; started < numbers.size() || running;) {
            if (started < numbers.size() && running < launch.resident_blocks && (!running || idle_rounds))
                start(numbers[started++]), ++running;
            if (++idle_rounds > most_idle_rounds) fail_as_stuck(started < numbers.size());
            for (Block& block : blocks)
                if (block.running && advance(block)) block.running = false, --running, note_progress();
        }
    }

    void pause(Status status) {
        fiber().status = status;
        if (!_setjmp(fiber().resume)) _longjmp(scheduler, 1);
    }

    // A thread that looks at a flag may be waiting for another, so the others get a turn.
    void poll(uintptr_t address) {
        if (address > fiber().highest_polled) fiber().highest_polled = address, note_progress();
        pause(Status::polling);
    }

    void note_progress() { idle_rounds = 0; }

    // Waits for the lanes of `mask`, and returns the value that lane `source` brought.
    unsigned meet_in_warp(unsigned mask, unsigned value, int source, int line, bool orders_memory) {
        const unsigned thread = emulator_state.thread.x, lane = thread % warp_size;
        if (!(mask >> lane & 1)) emulator_fail("a mask leaves out the calling lane");
        if (source < 0 || source > 31 || !(mask >> source & 1))
            emulator_fail("a mask leaves out the lane that is read");
        Fiber &self = fiber(), *const warp = &self - lane;
        self.mask = mask, self.value = value, self.source = source, self.line = line;
        unsigned& waiting = current->arrived[thread / warp_size] |= 1u << lane;
        // A lane that waits with another mask is at an earlier meeting, and may yet come to this one.
        bool all_here = (waiting & mask) == mask;
        if (all_here) each_lane(mask, [&](unsigned other) { all_here &= warp[other].mask == mask; });
        if (!all_here) {
            pause(Status::at_warp);
            return self.result;
        }
        waiting &= ~mask;
        each_lane(mask, [&](unsigned other) {
            Fiber& member = warp[other];
            if (member.line != line) emulator_fail("lanes meet at different calls");
            member.result = warp[member.source].value;
            member.status = Status::ready;
        });
        if (orders_memory) current->order.sync_warp(thread / warp_size, mask);
        pause(Status::ready);
        return self.result;
    }

  private:
    static constexpr unsigned char poison = 0x5B;
    static constexpr unsigned most_idle_rounds = 100'000;

    // Order 0 is forwards, 1 is backwards, and any other is a seeded random order.
    std::vector<unsigned> in_order(size_t count) const {
        std::vector<unsigned> items(count);
        std::iota(items.begin(), items.end(), 0);
        if (launch.order == 1) std::reverse(items.begin(), items.end());
        if (launch.order > 1) std::shuffle(items.begin(), items.end(), std::minstd_rand(launch.order));
        return items;
    }

    Block& vacant_block() {
        for (Block& block : blocks)
            if (!block.running) return block;
        if (memories.size() == blocks.size()) memories.emplace_back(new Block::Memory);
        return blocks.emplace_back(launch, grid, *memories[blocks.size()]);
    }

    void start(unsigned number) {
        Block& block = vacant_block();
        block.number = number, block.running = true;
        block.order.start(number);
        block.shared_shadow.forget_all();
        std::memset(block.memory.shared, poison, launch.shared_bytes);
        for (Fiber& fiber : block.fibers) fiber.status = Status::ready, fiber.highest_polled = 0;
    }

    // Runs a block until a thread polls, or to its end, and returns whether it has ended.
    bool advance(Block& block) {
        current = &block;
        emulator_state.block.x = block.number, emulator_state.shared = block.memory.shared;
        for (Fiber& fiber : block.fibers)
            if (fiber.status == Status::polling) fiber.status = Status::ready;
        for (;;) {
            for (unsigned warp : warps) run_warp(warp);
            if (find(Status::polling)) return false;
            if (find(Status::at_warp)) emulator_fail("a mask names a lane that never arrives");
            const Fiber& first = block.fibers[0];
            for (const Fiber& fiber : block.fibers) {
                emulator_state.thread.x = unsigned(&fiber - &first);
                if (fiber.status != first.status || (first.status == Status::at_block && fiber.line != first.line))
                    emulator_fail("some threads skip a barrier");
            }
            if (first.status == Status::done) return true;
            block.order.sync_block();
            block.shared_shadow.forget_all();
            for (Fiber& fiber : block.fibers) fiber.status = Status::ready;
        }
    }

    // Makes the first thread with this status current, so that a failure names it.
    bool find(Status status) const {
        for (unsigned& thread = emulator_state.thread.x = 0; thread < launch.threads; ++thread)
            if (fiber().status == status) return true;
        return false;
    }

    // Each warp runs as far as it can before the next starts, which is the least forgiving schedule.
    void run_warp(unsigned warp) {
        for (bool moved = true; moved;) {
            moved = false;
            for (unsigned lane : lanes) {
                const unsigned thread = warp * warp_size + lane;
                if (thread < launch.threads && current->fibers[thread].status == Status::ready)
                    run_fiber(thread), moved = true;
            }
        }
    }

    __attribute__((noinline)) void run_fiber(unsigned thread) {
        emulator_state.thread.x = thread;
        if (_setjmp(scheduler)) return;
        if (fiber().started) _longjmp(fiber().resume, 1);
        fiber().started = true;
        ucontext_t context;
        getcontext(&context);
        context.uc_stack.ss_sp = current->memory.stacks[emulator_state.thread.x];
        context.uc_stack.ss_size = Block::stack_bytes;
        makecontext(&context, fiber_main, 0);
        setcontext(&context);
    }

    static void fiber_main() {
        for (;;) {
            active->launch.entry(active->launch.arguments);
            active->pause(Status::done);
        }
    }

    [[noreturn]] static void fail_as_stuck(bool some_have_no_room) {
        emulator_fail(some_have_no_room ? "a thread waits for ever, while the blocks that wait leave no room for others"
                                        : "a thread waits for ever for a flag that nobody sets");
    }

    static inline Scheduler* active;
    static inline std::vector<std::unique_ptr<Block::Memory>> memories;  // Kept, since fresh pages are slow.

    Launch& launch;
    const std::vector<unsigned> warps, lanes, numbers;
    GridOrder grid;
    std::deque<Block> blocks;
    Block* current = nullptr;
    unsigned idle_rounds = 0;
    jmp_buf scheduler;
};
