// The Forward algorithm: the sum of the odds of all local alignments. gpualign/backends/forward.py states the weights.
//
//   pair[i, j]          = odds[i, j] * (all[i - 1, j - 1] + first corner[i, j])
//   all[i, j]           = pair[i, j] + (1 + insertion[i, j] + deletion[i, j])
//   insertion[i + 1, j] = open * pair[i, j] + extend * insertion[i, j], and likewise for deletion[i, j + 1]
//
// The sum is that of pair * (1 + last corner), down each column and then from left to right. No operation is fused or
// reordered, so every kernel gives the same bits.
#pragma once
#include "types.h"

namespace gpualign {

inline constexpr int tile_side = 32;

// A float overflows at 88 nats, and gives infinity. A double never does: after every few columns, a table whose sum
// has grown too high is scaled down.
inline constexpr int columns_a_check = 4;
inline constexpr double highest_total = 0x1p800;
inline constexpr int scale_bits = 256;

inline constexpr float flank_states = 3;  // HMMER spreads the letters outside its alignments over this many states.

// Small values stop at a floor, since subnormal numbers are slow on a CPU. It lies over 1,000 nats below the sum.
INLINE double scaled_down(double value) { return larger(value, 0x1p-700) * 0x1p-256; }

// SumWeights in gpualign/backends/forward.py says what these mean.
struct SumSettings {
    float factor;
    float corner_weight;
    int corner_side;
    int corrects_bias;
    int restarts;  // Only the CPU kernel takes it.

    INLINE int taper(int distance) const { return larger(corner_side - distance, 0); }
};

struct GapWeights {
    float open_insertion, extend_insertion, open_deletion, extend_deletion;
};

// What one position of a query weighs. gpualign/backends/forward.py builds it.
struct OddsRow {
    float against[code_count];
    GapWeights gaps;
};

// Returns a cell's `all`, and moves its two gaps on. V is the number T, or a vector of them.
template <class T, class V>
INLINE V finish_cell(V pair, V one, const GapWeights& gaps, V& insertion, V& deletion) {
    const V all = pair + (one + insertion + deletion);
    insertion = T(gaps.open_insertion) * pair + T(gaps.extend_insertion) * insertion;
    deletion = T(gaps.open_deletion) * pair + T(gaps.extend_deletion) * deletion;
    return all;
}

}  // namespace gpualign
