// The scales that correct the odds of a sum for bias, one at a time. The operations are those of kernels/cpu/odds.h.
#pragma once
#include "../common/forward.h"
#include "exact.cuh"

namespace gpualign {

INLINE int tiles_in(int length) { return (length + tile_side - 1) / tile_side; }

// Returns the factor, times the scale of a target letter in one tile of the query.
INLINE Exact<float> column_scale(const SumSettings& settings, const OddsRow* odds, Query query, int height, int tile,
                                 int letter) {
    if (!settings.corrects_bias) return settings.factor;
    const int top = larger(0, (tile - 1) * tile_side), bottom = smaller(height, (tile + 2) * tile_side);
    Exact<float> sum = 0;
#pragma unroll 1
    for (int first = top; first < bottom; first += tile_side) {
        Exact<float> of_tile = 0;
#pragma unroll 4
        for (int i = first; i < smaller(bottom, first + tile_side); ++i) of_tile += odds[query[i]].against[letter];
        sum += of_tile;
    }
    const float count = float(larger(bottom - top, 1));
    return Exact<float>(settings.factor) * root_of_ratio(count, larger(sum.value, count));
}

// The letters of three tiles of a target, and the scales that they give to the query's rows. It lives in scratch
// memory, where its numbers lie `stride` apart.
template <class T, int stride>
class TargetWindow {
  public:
    static constexpr int numbers = 2 * code_count;

    INLINE TargetWindow(const OddsRow* odds, Exact<T>* memory) : odds(odds), memory(memory) {}

    INLINE void centre_on(const u8* target, int length, int tile) const {
        for (int letter = 0; letter < padding; ++letter) count(letter) = 0;
        int letters = 0;
#pragma unroll 1
        for (int j = larger(0, (tile - 1) * tile_side); j < smaller(length, (tile + 2) * tile_side); ++j) {
            if (target[j] >= padding) continue;
            count(target[j]) += 1;
            ++letters;
        }
        size() = larger(letters, 1);
#pragma unroll 1
        for (int letter = 0; letter < code_count; ++letter) letter_scale(letter) = work_out(odds[letter]);
    }

    INLINE Exact<T> scale_of(u32 code) const { return code < code_count ? letter_scale(code) : work_out(odds[code]); }

  private:
    INLINE Exact<T>& count(int letter) const { return memory[letter * stride]; }
    INLINE Exact<T>& size() const { return memory[padding * stride]; }
    INLINE Exact<T>& letter_scale(int letter) const { return memory[(code_count + letter) * stride]; }

    INLINE Exact<T> work_out(const OddsRow& row) const {
        Exact<T> sum = 0;
#pragma unroll 9
        for (int letter = 0; letter < padding; ++letter) sum += count(letter) * row.against[letter];
        return root_of_ratio(size().value, larger(sum.value, size().value));
    }

    const OddsRow* const odds;
    Exact<T>* const memory;
};

}  // namespace gpualign
