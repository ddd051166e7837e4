// Unrelated pairs, or the tiles of a long one: a group of threads takes each, in 32 bits. With TRACE,
// every cell leaves a byte of moves, and the group's first thread then walks them into a CIGAR.
//
// The host defines LOCAL, CHEAP_OPEN, TRACE, STRIP and POSITION_SPECIFIC.
#include "../common/traceback.h"
#include "wavefront.cuh"

namespace gpualign {

using PairStrip = Strip<PlainMath<int>, LOCAL, CHEAP_OPEN, STRIP>;
constexpr int table_stride = table_side + 1;  // Odd, so that one query letter's scores span the banks.
static_assert(!TRACE || STRIP == 8, "StripMoves holds eight rows");

// Where a job's line of borders and its moves start.
struct Scratch {
    i64 line, moves;
};

// A byte a cell: the signs of its margins for each of the three arrivals, and of its margin over stopping.
struct alignas(8) StripMoves {
    u32 upper, lower;  // Four rows each.

    INLINE void record(int row, States cell, int open, int extend) {
        u32 bits = (row < 4 ? upper : lower) << 2 | (LOCAL ? sign(margin_over_stopping(cell)) : 0);
#pragma unroll
        for (int arrival = deletion; arrival >= diagonal; --arrival) {
            const Margins margins = margins_of(cell, arrival, open, extend);
            bits = bits << 1 | sign(margins.insertion_over_deletion);
            bits = bits << 1 | sign(margins.diagonal_over_gaps);
        }
        upper = row < 4 ? bits : upper, lower = row < 4 ? lower : bits;
    }

    INLINE Move move(int row, int arrival) const {
        const int bits = int((u64(upper) << 32 | lower) >> 8 * (7 - row) & 0xFF), own = bits >> 2 * arrival;
        return choose_move({-(own & 1), -(own & 2)}, -(bits & 64), arrival, LOCAL);
    }

    static INLINE u32 sign(int value) { return u32(value) >> 31; }
};

INLINE End best_of_group(End end, u32 mask, int group_size) {
    for (int distance = group_size / 2; distance > 0; distance /= 2)
        end.consider({__shfl_xor_sync(mask, end.score, distance), __shfl_xor_sync(mask, end.query_end, distance),
                      __shfl_xor_sync(mask, end.target_end, distance)});
    return end;
}

extern "C" __global__ void __launch_bounds__(128, 2)
    pairs(const IntegerScoring* __restrict__ scoring_pointer, const QueryCodes* __restrict__ queries,
          const u8* __restrict__ targets, const PairJob* __restrict__ jobs, const Scratch* __restrict__ scratch,
          int job_count, int group_size, Border<int>* borders, Border<int>* lines, StripMoves* all_moves, u32* runs,
          PairResult* results) {
    const IntegerScoring& scoring = *scoring_pointer;
    int* table = reinterpret_cast<int*>(shared_memory);
    for (int k = threadIdx.x; k < code_count * table_side; k += blockDim.x)
        table[k / table_side * table_stride + k % table_side] = scoring.row(k % table_side).against[k / table_side];
    __syncthreads();

    const int number = (blockIdx.x * blockDim.x + threadIdx.x) / group_size, lane = threadIdx.x % group_size;
    if (number >= job_count) return;
    const u32 mask = whole_warp >> (warp_size - group_size) << (threadIdx.x % warp_size - lane);
    const PairJob job = jobs[number];
    const int height = job.query_length, width = job.target_length, steps = width + group_size - 1;
    const Query query(scoring, queries, job.query_start);
    const u8* target = targets + job.target_start;
    Border<int>* line = lines + scratch[number].line;  // The row above the pass, and in the end the last.
    StripMoves* moves = all_moves + scratch[number].moves;
    const int open = scoring.open, extend = scoring.extend;
    const PairStrip::Rule recurrence{{-open, -extend, 0}};
    const bool is_tile = job.top >= 0, seeks_end = job.arrival < 0;
    const bool ends_in_last_row = !LOCAL && seeks_end && scoring.free_target_ends;
    const bool ends_in_last_column = !LOCAL && seeks_end && scoring.free_query_ends;
    const bool needs_last_row = ends_in_last_row || job.bottom >= 0;

    const auto top_at = [&](int column) {
        return is_tile ? borders[job.top + column] : edge(scoring, scoring.free_target_ends, column);
    };
    const auto left_at = [&](int row) {
        if (row > height) return Border<int>{0, 0};
        return is_tile ? borders[job.left + row] : edge(scoring, scoring.free_query_ends, row);
    };
    End end = is_tile ? End{LOCAL && seeks_end ? 0 : unscored, 0, 0} : end_on_edges(scoring, height, width);
    int pass_corner = top_at(0).score;
    const Border<int> top_right = top_at(width), bottom_left = left_at(height);
    for (int column = lane; column < width; column += group_size) line[column] = top_at(column + 1);
    __syncwarp(mask);  // A tile may overwrite the borders that it reads.
    if (lane == 0 && job.right >= 0) borders[job.right] = top_right, borders[job.bottom] = bottom_left;

    for (int pass = 0; pass * group_size * STRIP < height; ++pass) {
        const int first_row = (pass * group_size + lane) * STRIP, rows = height - first_row;
        const bool feeds_line = rows > STRIP ? lane == group_size - 1 : needs_last_row;
        int codes[STRIP];
        PairStrip strip;
#pragma unroll
        for (int row = 0; row < STRIP; ++row) {
            const Border<int> left = left_at(first_row + row + 1);
            strip.score[row] = left.score;
            strip.deletion[row] = left.gap;
            codes[row] = row < rows ? query[first_row + row] : padding;
        }
        strip.bottom = {strip.score[STRIP - 1], 0};
        strip.corner = strip.from_lane_above(mask, group_size).score;
        if (lane == 0) strip.corner = pass_corner;
        pass_corner = __shfl_sync(mask, strip.bottom.score, group_size - 1, group_size);

        // A tie with an earlier pass may end in an earlier column. One within this pass cannot.
        End peak{larger(end.score, 1) - 1, 0, 0};
        const u32 columns = rows > 0 ? width : 0;
        int letter = columns ? target[0] : 0;
        Border<int> top = columns && lane == 0 ? line[0] : Border<int>{};
        StripMoves* written = moves + i64(pass) * steps * group_size + lane;
#pragma unroll 1
        for (int column = -lane; column <= steps - lane; ++column, written += group_size) {
            __syncwarp(mask);  // A later lane overwrites what lane 0 has read, and shuffles order no memory.
            if (const Border<int> above = strip.from_lane_above(mask, group_size); lane != 0) top = above;
            // The column before is read out first. Branches after the recurrence make the compiler repeat parts of it.
            if (u32(column - 1) < columns) {
                // The gap is right only if the last row ends a strip, as it does wherever a tile lies below.
                if (feeds_line && rows >= STRIP)
                    line[column - 1] = strip.bottom;
                else if (feeds_line)
                    line[column - 1] = {strip.score_at(rows - 1), strip.bottom.gap};
                // Rows of padding never win: they only repeat scores that come earlier.
                if (const int highest = strip.highest(0); LOCAL && seeks_end && highest > peak.score)
                    peak = {highest, first_row + strip.row_of(highest) + 1, column};
            }
            if (u32(column) >= columns) continue;
            // Loads run a step ahead of their use.
            const int next = smaller(column + 1, width - 1), next_letter = target[next];
            const Border<int> next_top = lane == 0 ? line[next] : top;
            // The rows of a profile do not fit in shared memory, so they are read through the cache.
            const int* const scores = table + letter * table_stride;
            const auto substitution = [&](int row) {
                return POSITION_SPECIFIC ? scoring.row(codes[row]).against[letter] : scores[codes[row]];
            };
            StripMoves strip_moves{};
            strip.advance(
                recurrence, top, substitution,
                [&](int row, int by_diagonal, int by_insertion, int by_deletion) {
                    if (TRACE) strip_moves.record(row, {by_diagonal, by_insertion, by_deletion}, open, extend);
                });
            if (TRACE) *written = strip_moves;
            letter = next_letter, top = next_top;
        }
        if (peak.target_end) end.consider(peak);
        if (LOCAL) end = best_of_group(end, mask, group_size);

#pragma unroll
        for (int row = 0; row < STRIP; ++row) {
            if (row >= rows) break;
            if (job.right >= 0) borders[job.right + first_row + row + 1] = {strip.score[row], strip.deletion[row]};
            if (ends_in_last_column || (row == rows - 1 && !(LOCAL && seeks_end)))
                end.consider({strip.score[row], first_row + row + 1, width});
        }
        __syncwarp(mask);
    }

    for (int column = lane; needs_last_row && column < width; column += group_size) {
        if (job.bottom >= 0) borders[job.bottom + column + 1] = line[column];
        if (ends_in_last_row) end.consider({line[column].score, height, column + 1});
    }
    end = best_of_group(end, mask, group_size);
    if (lane != 0) return;
    PairResult result{end.score, 0, end.query_end, 0, end.target_end, stop, 0};
    const auto move_at = [&](int i, int j, int arrival) {
        const int strip_number = (i - 1) / STRIP, its_lane = strip_number % group_size;
        const i64 step = i64(strip_number / group_size) * steps + j - 1 + its_lane;
        return moves[step * group_size + its_lane].move((i - 1) % STRIP, arrival);
    };
    if (TRACE) trace_back(scoring, job, query, target, move_at, runs, result);
    results[number] = result;
}

}  // namespace gpualign
