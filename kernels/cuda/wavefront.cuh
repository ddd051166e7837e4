// An anti-diagonal wavefront. A group of threads takes one table: each thread keeps a strip of query
// rows in registers, and at step s the thread in lane l computes target column s - l. What leaves the
// bottom of a strip reaches the next lane by a warp shuffle, one step later.
#pragma once
#include "../common/recurrence.h"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

constexpr int warp_size = 32;
constexpr u32 whole_warp = 0xFFFFFFFFu;

// Lane 0's value. The compiler then knows that a branch on it cannot split the warp.
INLINE int warp_uniform(int value) { return __shfl_sync(whole_warp, value, 0); }

template <class Math, bool local, bool cheap_open, int height>
struct Strip {
    using Cell = typename Math::Cell;
    using Rule = Recurrence<PlainGaps<Math, local>, cheap_open>;

    Cell score[height];     // The last column computed.
    Cell deletion[height];  // The gaps that leave it.
    Cell corner;            // The cell above score[0].
    Border<Cell> bottom;

    INLINE Border<Cell> from_lane_above(u32 mask, int group_size) const {
        return {__shfl_up_sync(mask, bottom.score, 1, group_size), __shfl_up_sync(mask, bottom.gap, 1, group_size)};
    }

    // Computes the next column under `top`. visit(row, diagonal, insertion, deletion) sees each cell's states.
    template <class Substitution, class Visit>
    INLINE void advance(const Rule& recurrence, Border<Cell> top, Substitution substitution, Visit visit) {
        Cell diagonal = corner, insertion = top.gap;
        corner = top.score;
#pragma unroll
        for (int row = 0; row < height; ++row) {
            const Cell letters = substitution(row), left = score[row];
            visit(row, Math::add(diagonal, letters), insertion, deletion[row]);
            score[row] = recurrence.advance(diagonal, letters, deletion[row], insertion);
            diagonal = left;
        }
        bottom = {score[height - 1], insertion};
    }

    // Indexing by a variable would move the strip out of registers.
    INLINE Cell score_at(int wanted) const {
        Cell found = score[0];
#pragma unroll
        for (int row = 1; row < height; ++row) found = row == wanted ? score[row] : found;
        return found;
    }

    INLINE int row_of(Cell wanted) const {
        int found = 0;
#pragma unroll
        for (int row = height - 1; row >= 0; --row) found = score[row] == wanted ? row : found;
        return found;
    }

    INLINE Cell highest(Cell so_far, int rows = height) const {
#pragma unroll
        for (int row = 0; row < height; ++row) so_far = row < rows ? Math::max(so_far, score[row]) : so_far;
        return so_far;
    }
};

// The best end that lies on the top or left edge of a whole table.
INLINE End end_on_edges(const IntegerScoring& scoring, int query_length, int target_length) {
    if (scoring.local) return {0, 0, 0};
    End end{unscored, 0, 0};
    if (scoring.free_target_ends || target_length == 0)
        end.consider({edge(scoring, scoring.free_query_ends, query_length).score, query_length, 0});
    if (scoring.free_query_ends || query_length == 0)
        end.consider({edge(scoring, scoring.free_target_ends, target_length).score, 0, target_length});
    return end;
}

}  // namespace gpualign
