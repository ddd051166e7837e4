// An anti-diagonal wavefront. A group of threads takes one table: each thread keeps a strip of query
// rows in registers, and at step s the thread in lane l computes target column s - l. What leaves the
// bottom of a strip reaches the next lane by a warp shuffle, one step later.
#pragma once
#include "arithmetic.cuh"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

constexpr int warp_size = 32;
constexpr u32 whole_warp = 0xFFFFFFFFu;

// Lane 0's value. The compiler then knows that a branch on it cannot split the warp.
INLINE int warp_uniform(int value) { return __shfl_sync(whole_warp, value, 0); }

INLINE int largest_of_warp(int value) {
#pragma unroll
    for (int distance = warp_size / 2; distance > 0; distance /= 2)
        value = larger(value, __shfl_xor_sync(whole_warp, value, distance));
    return warp_uniform(value);
}

template <class Math, bool local, bool cheap_open, int height>
struct Strip {
    using Cell = typename Math::Cell;
    using Rule = Recurrence<typename Math::template Gaps<local>, cheap_open>;

    Cell score[height];     // The last column computed.
    Cell deletion[height];  // The gaps that leave it.
    Cell corner;            // The cell above score[0].
    Border<Cell> bottom;

    static INLINE Rule rule_for(const IntegerScoring& scoring) {
        Rule rule{};
        rule.open = Math::splat(-scoring.open), rule.extend = Math::splat(-scoring.extend);
        return rule;
    }

    INLINE Border<Cell> from_lane_above(int group_size) const {
        return {__shfl_up_sync(whole_warp, bottom.score, 1, group_size),
                __shfl_up_sync(whole_warp, bottom.gap, 1, group_size)};
    }

    // Computes the next column under `top`. visit(row, score, diagonal, insertion, deletion) sees each cell.
    template <class Substitution, class Visit>
    INLINE void advance(const Rule& recurrence, Border<Cell> top, Substitution substitution, Visit visit) {
        Cell diagonal = corner, insertion = top.gap;
        corner = top.score;
#pragma unroll
        for (int row = 0; row < height; ++row) {
            const Cell letters = substitution(row), left = score[row];
            const Cell from_above = insertion, from_left = deletion[row];
            score[row] = recurrence.advance(diagonal, letters, deletion[row], insertion);
            visit(row, score[row], Math::add(diagonal, letters), from_above, from_left);
            diagonal = left;
        }
        bottom = {score[height - 1], insertion};
    }

    // Undoes a step in the halves of the registers that the mask selects.
    INLINE void restore(const Strip& before, u32 mask) {
        corner = blend(mask, before.corner, corner);
#pragma unroll
        for (int row = 0; row < height; ++row) {
            score[row] = blend(mask, before.score[row], score[row]);
            deletion[row] = blend(mask, before.deletion[row], deletion[row]);
        }
    }

    // Indexing by a variable would move the strip out of registers.
    INLINE Cell score_at(int wanted) const {
        Cell found = score[0];
#pragma unroll
        for (int row = 1; row < height; ++row) found = row == wanted ? score[row] : found;
        return found;
    }

    // Returns the first row whose score equals `wanted` in one half of the register.
    INLINE int row_of(Cell wanted, int half) const {
        const u32 mask = Math::join([&](int k) { return -int(k == half); });
        int found = 0;
#pragma unroll
        for (int row = height - 1; row >= 0; --row) found = (score[row] ^ wanted) & mask ? found : row;
        return found;
    }

    INLINE Cell highest(Cell so_far, int rows = height) const {
#pragma unroll
        for (int row = 0; row < height; ++row) so_far = row < rows ? Math::max(so_far, score[row]) : so_far;
        return so_far;
    }

    // A local score is the highest of all cells. Other modes watch only for overflow, so every second row is enough.
    INLINE Cell watch(Cell so_far) const {
        constexpr int stride = local ? 1 : 2;
#pragma unroll
        for (int row = stride - 1; row < height; row += stride) so_far = Math::max(so_far, score[row]);
        return so_far;
    }

    // A score must pass through the top `highest` of the range before it can leave it. A row that is not watched
    // is at most one gap letter above the row below it.
    static INLINE bool stayed_exact(const IntegerScoring& scoring, int watched) {
        const int unseen = local ? 0 : larger(scoring.open, scoring.extend);
        return Math::alignments == 1 || watched <= Math::limit - scoring.highest - unseen;
    }
};

// The best end that lies on the top or left edge of a whole table.
INLINE End end_on_edges(const IntegerScoring& scoring, int query_length, int target_length) {
    if (scoring.local) return {0, 0, 0};
    End end{unscored, 0, 0};
    if (scoring.free_target_end || target_length == 0)
        end.consider({edge(scoring, scoring.free_query_start, query_length).score, query_length, 0});
    if (scoring.free_query_end || query_length == 0)
        end.consider({edge(scoring, scoring.free_target_start, target_length).score, 0, target_length});
    return end;
}

}  // namespace gpualign
