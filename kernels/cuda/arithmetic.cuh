// What one 32-bit register holds: one alignment's score, or two in 16 bits each.
// The host defines ARITHMETIC as one of these structs, and HALF2 when that needs cuda_fp16.h.
#pragma once
#include "../common/recurrence.h"

#ifdef HALF2
#include <cuda_fp16.h>
#endif

namespace gpualign {

struct Int32 : PlainMath<int> {
    using Entry = int;  // One score in a profile.
    static constexpr int alignments = 1;
    static constexpr int limit = 2147483647;
    static INLINE Entry entry(int score) { return score; }
    static INLINE Cell splat(int score) { return score; }
    static INLINE int unpack(Cell cell, int) { return cell; }
};

struct Packed {
    using Cell = u32;
    using Entry = u16;
    static constexpr int alignments = 2;
};

// For the DPX instructions of sm_90 and later.
struct Int16x2 : Packed {
    static constexpr int limit = 32767;
    static INLINE Entry entry(int score) { return Entry(score); }
    static INLINE Cell splat(int score) { return entry(score) * 0x10001u; }
    static INLINE int unpack(Cell cell, int half) { return short(cell >> 16 * half); }
    static INLINE Cell add(Cell a, Cell b) { return __vadd2(a, b); }
    static INLINE Cell max(Cell a, Cell b) { return __vmaxs2(a, b); }
    static INLINE Cell add_max(Cell a, Cell b, Cell c) { return __viaddmax_s16x2(a, b, c); }
    static INLINE Cell add_floor(Cell a, Cell b, Cell zero) { return __viaddmax_s16x2(a, b, zero); }
};

#ifdef HALF2
// Half precision is exact for whole numbers up to 2048, and sm_80 has its maximum in one instruction.
struct Half2 : Packed {
    static constexpr int limit = 2048;
    static INLINE Entry entry(int score) { return __half_as_ushort(__int2half_rn(score)); }
    static INLINE Cell splat(int score) { return entry(score) * 0x10001u; }
    static INLINE int unpack(Cell cell, int half) { return __half2int_rn(__ushort_as_half(u16(cell >> 16 * half))); }
    static INLINE Cell add(Cell a, Cell b) { return bits(__hadd2(halves(a), halves(b))); }
    static INLINE Cell max(Cell a, Cell b) { return bits(__hmax2(halves(a), halves(b))); }
    static INLINE Cell add_max(Cell a, Cell b, Cell c) { return max(add(a, b), c); }
    static INLINE Cell add_floor(Cell a, Cell b, Cell) {
        constexpr u32 ones = 0x3C003C00u;
        return bits(__hfma2_relu(halves(a), halves(ones), halves(b)));
    }

  private:
    static INLINE __half2 halves(u32 cell) { return reinterpret_cast<const __half2&>(cell); }
    static INLINE u32 bits(__half2 pair) { return reinterpret_cast<const u32&>(pair); }
};
#endif

}  // namespace gpualign
