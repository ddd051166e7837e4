// Holds each access to the launch's own memory, and to an order with those that came before it.
#pragma once
#include <dlfcn.h>

#include <map>
#include <vector>

#include "launch.h"
#include "scheduler.h"
#include "shadow.h"

class Monitor {
  public:
    explicit Monitor(Launch& launch) : launch(launch) {
        Dl_info library;
        dladdr(reinterpret_cast<void*>(launch.entry), &library);
        library_start = reinterpret_cast<uintptr_t>(library.dli_fbase);
        // Memory that nobody writes cannot race within the launch, and needs no shadow.
        for (uint64_t k = 0; k < launch.array_count; ++k) {
            const Span allocation = launch.arrays[k].allocation;
            shadow_of.push_back(launch.arrays[k].writable
                                    ? &shadows.try_emplace(allocation.start, allocation.size).first->second
                                    : nullptr);
        }
    }

    // Returns false for the thread's own memory.
    __attribute__((always_inline)) bool check(Block& block, const void* pointer, size_t size, Kind kind, void* caller) {
        const uintptr_t address = reinterpret_cast<uintptr_t>(pointer);
        const unsigned thread = emulator_state.thread.x;
        if (span(block.memory.stacks[thread], Block::stack_bytes).holds(address, size) ||
            span(&emulator_state, sizeof emulator_state).holds(address, size))
            return false;
        return check_outside_thread(block, address, {0, size, kind, thread, site_of(caller)});
    }

    // Blocks take over each other's shared memory, but never share a flag in it.
    uint64_t location(const Block& block, const void* pointer) const {
        const uint64_t address = reinterpret_cast<uintptr_t>(pointer);
        const Span shared = span(block.memory.shared, launch.shared_bytes);
        return shared.holds(address, 1) ? ~(uint64_t(block.number) << 32 | (address - shared.start)) : address;
    }

  private:
    static Span span(const void* start, size_t size) { return {reinterpret_cast<uintptr_t>(start), size}; }

    // The byte before a return address lies in the call.
    uint32_t site_of(void* caller) const { return uint32_t(reinterpret_cast<uintptr_t>(caller) - library_start - 1); }

    bool check_outside_thread(Block& block, uintptr_t address, Access access) {
        if (const Span shared = span(block.memory.shared, launch.shared_bytes); shared.holds(address, access.size)) {
            access.offset = address - shared.start;
            if (!block.shared_shadow.admit(access, block.order, launch.race)) fail_as_race(block, access, -1);
            return true;
        }
        for (uint64_t k = 0; k < launch.array_count; ++k) {
            const ArrayArgument& argument = launch.arrays[k];
            if (!argument.array.holds(address, access.size)) continue;
            access.offset = address - argument.allocation.start;
            for (size_t byte = 0; byte < access.size; ++byte)
                argument.kinds[access.offset + byte] |= 1 << int(access.kind);
            if (!shadow_of[k]) {
                if (access.kind == Kind::write || access.kind == Kind::atomic)
                    emulator_fail("a thread writes to an array that is declared const");
            } else if (!shadow_of[k]->admit(access, block.order, launch.race)) {
                launch.race.offset -= argument.array.start - argument.allocation.start;
                fail_as_race(block, access, int64_t(k));
            }
            return true;
        }
        if (span(launch.arguments, launch.argument_count * sizeof *launch.arguments).holds(address, access.size))
            return false;
        emulator_fail("an access is out of bounds");
    }

    [[noreturn]] void fail_as_race(const Block& block, const Access& access, int64_t array) {
        launch.raced = true;
        launch.race.array = array;
        launch.race.later = {block.number, access.thread, uint64_t(access.kind), access.site};
        emulator_fail("a race");
    }

    Launch& launch;
    uintptr_t library_start;
    std::map<uintptr_t, Shadow> shadows;  // By the start of the allocation.
    std::vector<Shadow*> shadow_of;       // For each array.
};
