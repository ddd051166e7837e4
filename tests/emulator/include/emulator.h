// What the emulator's runtime and a compiled kernel share.
#pragma once
#include <cstddef>

struct Index {
    unsigned x, y, z;
};

struct ThreadState {
    Index thread, block, block_size, grid_size;
    void* shared;
};

extern "C" {
extern ThreadState emulator_state;
unsigned emulator_shuffle(unsigned mask, unsigned value, int source_lane, int line);
void emulator_sync_warp(unsigned mask, int line);
void emulator_sync_block(int line);
void emulator_fence();
unsigned long long emulator_begin_atomic(void* at, size_t bytes);
void emulator_end_atomic(void* at, size_t bytes, unsigned long long value);
[[noreturn]] void emulator_fail(const char* message);
}
