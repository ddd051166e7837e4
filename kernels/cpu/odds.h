// The odds of a sum over alignments, and their correction for bias. gpualign/backends/forward.py states the rule.
#pragma once
#include <algorithm>
#include <cmath>
#include <type_traits>
#include <vector>

#include "../common/forward.h"
#include "interleave.h"

namespace gpualign {

// A code in a lane as wide as T.
template <class T>
using CodeLike = std::conditional_t<sizeof(T) == 4, int, i64>;

template <class T>
INLINE Vector<T> look_up(const OddsRow& row, Vector<CodeLike<T>> letters) {
    if constexpr (sizeof(T) == 4) {
        return look_up_floats(row.against, letters);
    } else {
        Vector<T> found{};
        for (int lane = 0; lane < lane_count<T>; ++lane) found[lane] = row.against[letters[lane]];
        return found;
    }
}

// For each tile of the query: `factor`, times the scale of each target letter.
inline std::vector<OddsRow> column_scales(const OddsRow* odds, const std::vector<u32>& codes, float factor,
                                          bool corrects_bias) {
    const int length = int(codes.size()), tiles = (length + tile_side - 1) / tile_side;
    std::vector<OddsRow> sums(tiles + 2), scales(tiles);  // The sums have an empty tile at either end.
    for (int i = 0; i < length && corrects_bias; ++i)
        for (int code = 0; code < code_count; ++code)
            sums[i / tile_side + 1].against[code] += odds[codes[i]].against[code];
    for (int tile = 0; tile < tiles; ++tile) {
        const float count = float(std::min(length, (tile + 2) * tile_side) - std::max(0, (tile - 1) * tile_side));
        for (int code = 0; code < code_count; ++code) {
            const float sum = sums[tile].against[code] + sums[tile + 1].against[code] + sums[tile + 2].against[code];
            scales[tile].against[code] = factor * std::sqrt(count / std::max(sum, count));
        }
    }
    return scales;
}

// The letters of three tiles in a row, for one target in each lane.
template <class T>
class TargetWindow {
    using V = Vector<T>;

  public:
    TargetWindow(const u8* letters, TargetSpans spans, int count) : letters(letters), spans(spans), count(count) {
        tally(0, 1);
    }

    // The tiles must come in order, from 0.
    void centre_on(int tile) {
        tally(tile + 1, 1);
        if (tile >= 2) tally(tile - 2, -1);
        size = V{};
        for (const V& of_code : counts) size += of_code;
        size = larger(size, V{} + 1);
    }

    INLINE V scale_of(const OddsRow& row) const {
        V sum{};
        for (int code = 0; code < padding; ++code) sum += T(row.against[code]) * counts[code];
        V scale = size / larger(sum, size);
        for (int lane = 0; lane < lane_count<T>; ++lane) scale[lane] = std::sqrt(scale[lane]);
        return scale;
    }

  private:
    void tally(i64 tile, T change) {
        for (int lane = 0; lane < count; ++lane) {
            const i64 end = std::min(spans.lengths[lane], (tile + 1) * tile_side);
            for (i64 j = tile * tile_side; j < end; ++j)
                if (const u8 code = letters[spans.starts[lane] + j]; code < padding) counts[code][lane] += change;
        }
    }

    const u8* const letters;
    const TargetSpans spans;
    const int count;
    V counts[padding] = {};
    V size{};
};

}  // namespace gpualign
