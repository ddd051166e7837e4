// A launch as Python describes it, and what is reported back. _kernels.py mirrors these structs.
#pragma once
#include <cstddef>
#include <cstdint>

enum class Kind : uint8_t { read, write, atomic, volatile_read };

struct Span {
    uintptr_t start, size;

    bool holds(uintptr_t address, size_t bytes) const {
        return address - start < size && address - start + bytes <= size;
    }
};

// An array that the kernel is given. Several may be slices of one allocation.
struct ArrayArgument {
    Span array, allocation;
    uint8_t* kinds;     // For each byte of the allocation, a bit for each Kind of access that the launch makes.
    uint64_t writable;  // Whether any pointer into the allocation is not const.
};

// `site` is the place of the instruction in the kernel's library, or 0 if that is unknown.
struct RaceSide {
    uint64_t block, thread, kind, site;
};

struct Race {
    int64_t array;  // Or -1, for shared memory.
    uint64_t offset;
    RaceSide earlier, later;
};

struct Launch {
    void (*entry)(const unsigned long long*);
    const unsigned long long* arguments;
    const ArrayArgument* arrays;
    uint64_t argument_count, array_count, blocks, resident_blocks, threads, shared_bytes, order, shuffles, raced;
    Race race;
    char error[256];
};
