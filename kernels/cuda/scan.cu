// Scores a query against many targets, or against many shuffles. A block takes one ScanItem, whose targets
// come longest first, and each group of threads takes as many targets as one register holds. A query
// taller than a group's strips goes in several passes, joined by a line of borders in global memory.
//
// If QUERIES is 2, a block takes two items with the same targets, the longer query first. A register then holds both
// queries against one target, which saves merging two targets' scores for every cell.
//
// The host defines ARITHMETIC, LOCAL, CHEAP_OPEN, QUERIES and STRIP.
#include "arithmetic.cuh"
#include "lookup.cuh"

namespace gpualign {

using Math = ARITHMETIC;
using Cell = Math::Cell;
using ScanStrip = Strip<Math, LOCAL, CHEAP_OPEN, STRIP>;
using ScanLookup = Lookup<Math, STRIP, QUERIES>;
constexpr int alignments = Math::alignments, targets_a_group = alignments / QUERIES;
static_assert(QUERIES == 1 || LOCAL, "only a local score is unchanged by padding the shorter query");
[[maybe_unused]] constexpr int unrolled_steps = alignments == 1 || CHEAP_OPEN ? 2 : LOCAL ? 4 : 3;
// On sm_120 the compiler's own unrolling tests for the end in every step. The other forms would gain nothing, or spill.
#ifdef HALF2
constexpr bool unrolls_by_hand = QUERIES == 2 || !LOCAL;
#else
constexpr bool unrolls_by_hand = false;
#endif

// One column of a group's targets: where each letter's scores start in the lookup. One load fetches it.
struct alignas(sizeof(u32) * targets_a_group) Letters {
    u32 of[targets_a_group];
};

INLINE Border<Cell> edge_cells(const IntegerScoring& scoring, bool is_free, int position) {
    if (LOCAL) return {0, 0};
    const Border<int> cell = edge(scoring, is_free, position);
    return {Math::splat(cell.score), Math::splat(cell.gap)};
}

// A group's targets, and the best score of each so far.
struct Targets {
    int length[alignments];
    int best[alignments];

    // Outside local mode an alignment ends in the last row or the last column. `rows` of the strip are real.
    INLINE void note_ends(const IntegerScoring& scoring, const ScanStrip& strip, int column, int rows) {
        bool any_ends = false;
#pragma unroll
        for (int k = 0; k < alignments; ++k) any_ends |= column + 1 == length[k];
        if (rows > 0 && rows <= STRIP && (any_ends || scoring.free_target_end))
            offer(strip.score_at(rows - 1), column, scoring.free_target_end);
        if (rows > 0 && any_ends && scoring.free_query_end) offer(strip.highest(strip.score[0], rows), column, false);
    }

    INLINE void offer(Cell scores, int column, bool any_column) {
#pragma unroll
        for (int k = 0; k < alignments; ++k)
            if (column + 1 == length[k] || (any_column && column < length[k]))
                best[k] = larger(best[k], Math::unpack(scores, k));
    }
};

// Two blocks of 192 leave a thread 168 registers, which four unrolled steps need.
extern "C" __global__ void __launch_bounds__(192, 2)
    scan(const IntegerScoring* __restrict__ scoring_pointer, const uint4* __restrict__ lookups,
         const u8* __restrict__ codes, const i64* __restrict__ starts, const i64* __restrict__ lengths,
         Border<Cell>* top_edge, const ScanItem* __restrict__ items, const i64* __restrict__ scratch_starts,
         const i64* __restrict__ first_lookups, Letters* staged, Border<Cell>* lines, int group_size,
         int* __restrict__ scores) {
    const IntegerScoring& scoring = *scoring_pointer;
    const ScanItem* const own_items = items + blockIdx.x * QUERIES;
    const ScanItem item = own_items[0];
    const int query_length = item.query_length;
    const int lane = threadIdx.x % group_size, group = threadIdx.x / group_size;

    // A warp steps together, for as long as its first and longest target needs.
    const int warp_first = warp_uniform(group * targets_a_group);
    const bool warp_works = warp_first < item.count;
    const int steps = warp_uniform(warp_works ? lengths[item.first_target + warp_first] + group_size - 1 : 0);
    // Outside local mode, the steps in which a lane has yet to start, or may meet an end, are checked.
    const int warp_last = smaller<int>(warp_first + warp_size / group_size * targets_a_group, item.count) - 1;
    const int shortest = warp_uniform(lengths[item.first_target + warp_last]);
    const int unchecked_until = LOCAL ? steps : scoring.free_target_end ? 0 : shortest - 1;
    const i64 stride = lengths[item.first_target] + 2 * group_size;
    const i64 column_zero = scratch_starts[blockIdx.x] + group * stride + group_size;

    // The letters are staged with padding on both sides, so that the main loop checks no bounds.
    const ScanLookup lookup(group_size);
    Targets targets{};
#pragma unroll
    for (int k = 0; k < targets_a_group; ++k) {
        const int member = group * targets_a_group + k;
        targets.length[k] = member < item.count ? lengths[item.first_target + member] : 0;
        targets.best[k] = end_on_edges(scoring, query_length, targets.length[k]).score;
        const u8* target = codes + (member < item.count ? starts[item.first_target + member] : 0);
#pragma unroll 1
        for (int column = lane - group_size; warp_works && column <= steps; column += group_size) {
            const bool inside = column >= 0 && column < targets.length[k];
            staged[column_zero + column].of[k] = lookup.place_of(inside ? target[column] : padding);
        }
    }

    const ScanStrip::Rule recurrence = ScanStrip::rule_for(scoring);
    Cell peak = 0;
    for (int pass_start = 0; pass_start < query_length; pass_start += group_size * STRIP) {
        lookup.load(lookups, first_lookups[blockIdx.x] + pass_start / (group_size * STRIP));
        const int first_row = pass_start + lane * STRIP;
        ScanStrip strip;
        strip.bottom = edge_cells(scoring, scoring.free_query_start, first_row);
        strip.corner = strip.bottom.score;
#pragma unroll
        for (int row = 0; row < STRIP; ++row) {
            const Border<Cell> left = edge_cells(scoring, scoring.free_query_start, first_row + row + 1);
            strip.score[row] = left.score;
            strip.deletion[row] = left.gap;
        }
        const bool writes_line = lane == group_size - 1 && first_row + STRIP < query_length;
        const Letters* letters = staged + column_zero - lane;
        // Passes write two lines in turn. Overwriting the line that is being read would need a barrier in every step.
        const bool odd_pass = pass_start / (group_size * STRIP) % 2;
        Border<Cell>* const first_line = lines + 2 * column_zero - group_size - lane;
        Border<Cell>* const below = first_line + odd_pass * stride;
        Border<Cell>* const above = pass_start == 0 ? top_edge + 1 : first_line + !odd_pass * stride;
        // The next pass reads the columns past the targets' ends too, which the last lane never reaches.
        if (warp_works && pass_start + group_size * STRIP < query_length) below[steps] = {0, 0};
        // Only the first lane reads a border and only the last writes one, so one pointer serves both.
        Border<Cell>* border = lane == 0 ? above : below;

        Letters coming = warp_works ? *letters : Letters{};
        const auto take_step = [&](int step, bool checked) {
            Border<Cell> top = strip.from_lane_above(group_size);
            if (lane == 0) top = *border;
            ScanLookup::Column columns[targets_a_group];
#pragma unroll
            for (int k = 0; k < targets_a_group; ++k) columns[k] = lookup.column(coming.of[k]);
            coming = letters[1];  // They have a whole step's time to arrive.
            if (!checked || step >= lane) {
                strip.advance(
                    recurrence, top, [&](int row) { return ScanLookup::substitution(columns, row); },
                    [](int, Cell, Cell, Cell, Cell) {});
                if (writes_line) *border = strip.bottom;
                if (LOCAL || alignments > 1) peak = strip.watch(peak);
                if (checked) targets.note_ends(scoring, strip, step - lane, query_length - first_row);
            }
            ++letters, ++border;
        };
        // Padding leaves a local table at zero, so its lanes need not wait for their first column.
#pragma unroll 1
        for (int step = 0; step < steps;) {
            if (!LOCAL && (step < group_size || step >= unchecked_until)) {
                take_step(step++, true);
                continue;
            }
            const int whole_until = unchecked_until - unrolled_steps + 1;
#pragma unroll 1
            for (; unrolls_by_hand && step < whole_until; step += unrolled_steps) {
#pragma unroll
                for (int k = 0; k < unrolled_steps; ++k) take_step(step + k, false);
            }
#pragma unroll(unrolls_by_hand ? 1 : unrolled_steps)
            for (; step < unchecked_until; ++step) take_step(step, false);
        }
    }

#pragma unroll
    for (int k = 0; k < alignments; ++k) {
        int highest = Math::unpack(peak, k), best = targets.best[k];
        for (int distance = group_size / 2; distance > 0; distance /= 2) {
            highest = larger(highest, __shfl_xor_sync(whole_warp, highest, distance));
            best = larger(best, __shfl_xor_sync(whole_warp, best, distance));
        }
        const int member = group * targets_a_group + k % targets_a_group;
        const int score = !ScanStrip::stayed_exact(scoring, highest) ? unscored : LOCAL ? highest : best;
        if (lane == 0 && member < item.count) scores[own_items[k % QUERIES].out + member] = score;
    }
}

}  // namespace gpualign
