// What one 32-bit register holds: one cell's score, or two in 16 bits each.
// The host defines ARITHMETIC as one of these structs, and HALF2 when that needs cuda_fp16.h.
#pragma once
#include "../common/recurrence.h"

#ifdef HALF2
#include <cuda_fp16.h>
#endif

namespace gpualign {

// Takes the bits of `chosen` where the mask is set, and those of `other` elsewhere.
INLINE u32 blend(u32 mask, u32 chosen, u32 other) { return (chosen & mask) | (other & ~mask); }

struct Int32 : PlainMath<int> {
    template <bool local>
    using Gaps = PlainGaps<Int32, local>;
    using Entry = int;  // One score in a lookup.
    static constexpr int alignments = 1;
    static constexpr int limit = 2147483647;
    static INLINE Entry entry(int score) { return score; }
    static INLINE Cell splat(int score) { return score; }
    static INLINE int unpack(Cell cell, int) { return cell; }
    static INLINE Cell shift_in(Cell above, Cell) { return above; }
    static INLINE u32 less(Cell a, Cell b) { return a < b ? ~0u : 0; }

    // Sets a bit if a < b. Callers set the bits in turn, down to bit 0, so that one funnel shift can do it here.
    static INLINE u32 set_where_less(u32 bits, int, Cell a, Cell b) { return bits << 1 | u32(a - b) >> 31; }

    template <class EntryOf>
    static INLINE Cell join(EntryOf entry_of) {
        return entry_of(0);
    }
};

struct Packed {
    using Cell = u32;
    using Entry = u16;
    static constexpr int alignments = 2;

    // The high half of `above` becomes the low half, and the low half of `own` becomes the high half.
    static INLINE Cell shift_in(Cell above, Cell own) { return __byte_perm(above, own, 0x5432); }

    template <class EntryOf>
    static INLINE Cell join(EntryOf entry_of) {
        return __byte_perm(entry_of(0), entry_of(1), 0x5410);
    }
};

// DPX maxima run on the integer pipe, which takes an instruction only every second cycle, and plain additions run
// on another. So the substitution and the opening are added apart, and one maximum also floors the cell.
template <class Math, bool local>
struct BalancedGaps : PlainGaps<Math, false> {
    // The sum comes last. As the first argument, the compiler would fuse it back into a maximum.
    INLINE u32 best(u32 diagonal, u32 substitution, u32 early, u32 late) const {
        const u32 sum = Math::add(diagonal, substitution);
        return local ? __vimax3_s16x2_relu(early, late, sum) : __vimax3_s16x2(early, late, sum);
    }
};

// For the DPX instructions of sm_90 and later.
struct Int16x2 : Packed {
    template <bool local>
    using Gaps = BalancedGaps<Int16x2, local>;
    static constexpr int limit = 32767;
    static INLINE Entry entry(int score) { return Entry(score); }
    static INLINE Cell splat(int score) { return entry(score) * 0x10001u; }
    static INLINE int unpack(Cell cell, int half) { return short(cell >> 16 * half); }
    static INLINE Cell add(Cell a, Cell b) { return __vadd2(a, b); }
    static INLINE Cell max(Cell a, Cell b) { return __vmaxs2(a, b); }
    static INLINE Cell add_max(Cell a, Cell b, Cell c) { return __viaddmax_s16x2(a, b, c); }
    static INLINE Cell add_floor(Cell a, Cell b, Cell zero) { return __viaddmax_s16x2(a, b, zero); }

    // Both take the sign of a difference. The host makes sure that the differences fit.
    static INLINE u32 less(Cell a, Cell b) { return (__vsub2(a, b) >> 15 & 0x10001u) * 0xFFFFu; }
    static INLINE u32 set_where_less(u32 bits, int bit, Cell a, Cell b) {
        return bits | (__vsub2(a, b) >> (15 - bit) & 0x10001u << bit);
    }
};

#ifdef HALF2
// Half precision is exact for whole numbers up to 2048, and sm_80 has its maximum in one instruction.
struct Half2 : Packed {
    template <bool local>
    using Gaps = PlainGaps<Half2, local>;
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
    static INLINE u32 less(Cell a, Cell b) { return __hlt2_mask(halves(a), halves(b)); }
    static INLINE u32 set_where_less(u32 word, int bit, Cell a, Cell b) {
        return word | (less(a, b) & 0x10001u << bit);
    }

  private:
    static INLINE __half2 halves(u32 cell) { return reinterpret_cast<const __half2&>(cell); }
    static INLINE u32 bits(__half2 pair) { return reinterpret_cast<const u32&>(pair); }
};
#endif

}  // namespace gpualign
