// CUDA's built-ins for the host compiler, as far as gpualign's kernels use them.
#pragma once
#include <type_traits>
#include <utility>

#include "emulator.h"
#include "floats.h"

#define __global__
#define __device__
#define __launch_bounds__(...)
#define threadIdx (emulator_state.thread)
#define blockIdx (emulator_state.block)
#define blockDim (emulator_state.block_size)
#define gridDim (emulator_state.grid_size)

// `extern __shared__ uint4 shared_memory[];` is the one form of shared memory. It turns into the
// declaration of a function, and any other form fails to compile.
struct alignas(16) uint4 {
    unsigned x, y, z, w;
};
#define __shared__ __attribute__((pure))
#define shared_memory (*emulator_shared())
inline uint4 (*emulator_shared())[] { return static_cast<uint4(*)[]>(emulator_state.shared); }

#define BUILTIN inline __attribute__((always_inline))

BUILTIN int lane_id() { return threadIdx.x % 32; }

BUILTIN int checked_width(int width) {
    if (width < 1 || width > 32 || (width & (width - 1))) emulator_fail("a shuffle's width is not a power of two");
    return width;
}

template <class T>
BUILTIN T shuffle_from(int line, unsigned mask, T value, int source) {
    static_assert(std::is_arithmetic_v<T> && sizeof(T) == 4);
    return __builtin_bit_cast(T, emulator_shuffle(mask, __builtin_bit_cast(unsigned, value), source, line));
}

template <class T>
BUILTIN T shuffle_up(int line, unsigned mask, T value, int delta, int width = 32) {
    return shuffle_from(line, mask, value, lane_id() - (lane_id() % checked_width(width) < delta ? 0 : delta));
}

template <class T>
BUILTIN T shuffle_at(int line, unsigned mask, T value, int lane, int width = 32) {
    return shuffle_from(line, mask, value, lane_id() / checked_width(width) * width + lane % width);
}

#define __shfl_up_sync(...) shuffle_up(__LINE__, __VA_ARGS__)
#define __shfl_sync(...) shuffle_at(__LINE__, __VA_ARGS__)
#define __shfl_xor_sync(mask, value, bits) shuffle_from(__LINE__, mask, value, lane_id() ^ (bits))
#define __syncwarp(mask) emulator_sync_warp(mask, __LINE__)
#define __syncthreads() emulator_sync_block(__LINE__)

BUILTIN unsigned __byte_perm(unsigned a, unsigned b, unsigned selector) {
    const unsigned long long bytes = static_cast<unsigned long long>(b) << 32 | a;
    const auto pick = [&](int k) { return unsigned(bytes >> 8 * (selector >> 4 * k & 7) & 0xFF) << 8 * k; };
    return pick(0) | pick(1) | pick(2) | pick(3);
}

BUILTIN unsigned __vadd2(unsigned a, unsigned b) { return ((a + b) & 0xFFFF) | ((a >> 16) + (b >> 16)) << 16; }

BUILTIN unsigned __vmaxs2(unsigned a, unsigned b) {
    return ((short(a) > short(b) ? a : b) & 0xFFFF) | ((short(a >> 16) > short(b >> 16) ? a : b) & 0xFFFF0000);
}

BUILTIN unsigned __viaddmax_s16x2(unsigned a, unsigned b, unsigned c) { return __vmaxs2(__vadd2(a, b), c); }
BUILTIN unsigned __vimax3_s16x2(unsigned a, unsigned b, unsigned c) { return __vmaxs2(__vmaxs2(a, b), c); }
BUILTIN unsigned __vimax3_s16x2_relu(unsigned a, unsigned b, unsigned c) {
    return __vmaxs2(__vimax3_s16x2(a, b, c), 0);
}

BUILTIN unsigned __vsub2(unsigned a, unsigned b) { return ((a - b) & 0xFFFF) | ((a >> 16) - (b >> 16)) << 16; }

// A parameter as Python checks it: "i4", "*u1", or "*" for a pointer to a struct.
template <class T>
constexpr const char* parameter_code() {
    using Item = std::remove_cv_t<std::remove_pointer_t<T>>;
    constexpr int skip = std::is_pointer_v<T> ? 0 : 1;
    if constexpr (std::is_class_v<Item>) return "*" + skip;
    else if constexpr (std::is_floating_point_v<Item>) return (sizeof(Item) == 4 ? "*f4" : "*f8") + skip;
    else if constexpr (std::is_signed_v<Item>)
        return (sizeof(Item) == 1 ? "*i1" : sizeof(Item) == 2 ? "*i2" : sizeof(Item) == 4 ? "*i4" : "*i8") + skip;
    else return (sizeof(Item) == 1 ? "*u1" : sizeof(Item) == 2 ? "*u2" : sizeof(Item) == 4 ? "*u4" : "*u8") + skip;
}

namespace {  // Else the loader shares `codes` between libraries whose kernels have one name.

template <auto kernel>
struct Exported;

template <class... Parameters, void (*kernel)(Parameters...)>
struct Exported<kernel> {
    static constexpr const char* codes[] = {parameter_code<Parameters>()..., nullptr};

    // Each argument is a little-endian 64-bit slot.
    template <size_t... k>
    static void call(const unsigned long long* slots, std::index_sequence<k...>) {
        kernel(*reinterpret_cast<const Parameters*>(slots + k)...);
    }

    static void run(const unsigned long long* slots) { call(slots, std::index_sequence_for<Parameters...>{}); }
};

}  // namespace

#define EXPORT_KERNEL(name)                                                          \
    extern "C" {                                                                     \
    const char* const* name##_parameters = Exported<name>::codes;                    \
    void (*name##_entry)(const unsigned long long*) = Exported<name>::run;           \
    }
