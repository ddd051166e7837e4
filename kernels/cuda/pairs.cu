// Unrelated pairs, or the tiles of a long one: a group of threads takes each, in 32 bits. With TRACE,
// every cell leaves a byte of moves, and the group's first thread then walks them into a CIGAR.
//
// The host defines LOCAL, CHEAP_OPEN, TRACE and STRIP.
#include "../common/traceback.h"
#include "wavefront.cuh"

namespace gpualign {

using PairStrip = Strip<PlainMath<int>, LOCAL, CHEAP_OPEN, STRIP>;
constexpr int table_stride = table_side + 1;  // Odd, so that one target letter's scores span the banks.
static_assert(!TRACE || STRIP == sizeof(u64), "a strip's moves are one word");

// Where a job's line of borders and its moves start.
struct Scratch {
    i64 line, moves;
};

// The move out of a cell for each of the three arrivals, two bits each.
INLINE u32 moves_of(States cell, int open, int extend) {
    return choose_move(cell, diagonal, open, extend, LOCAL) | choose_move(cell, insertion, open, extend, LOCAL) << 2 |
           choose_move(cell, deletion, open, extend, LOCAL) << 4;
}

INLINE End best_of_group(End end, u32 mask, int group_size) {
    for (int distance = group_size / 2; distance > 0; distance /= 2)
        end.consider({__shfl_xor_sync(mask, end.score, distance), __shfl_xor_sync(mask, end.query_end, distance),
                      __shfl_xor_sync(mask, end.target_end, distance)});
    return end;
}

extern "C" __global__ void __launch_bounds__(128, 2)
    pairs(const Scheme* __restrict__ scheme_pointer, const u8* __restrict__ queries, const u8* __restrict__ targets,
          const PairJob* __restrict__ jobs, const Scratch* __restrict__ scratch, int job_count, int group_size,
          Border<int>* borders, Border<int>* lines, u64* all_moves, u32* runs, PairResult* results) {
    const Scheme& scheme = *scheme_pointer;
    int* table = reinterpret_cast<int*>(shared_memory);
    for (int k = threadIdx.x; k < code_count * table_side; k += blockDim.x)
        table[k / table_side * table_stride + k % table_side] = scheme.table[k / table_side][k % table_side];
    __syncthreads();

    const int number = (blockIdx.x * blockDim.x + threadIdx.x) / group_size, lane = threadIdx.x % group_size;
    if (number >= job_count) return;
    const u32 mask = whole_warp >> (warp_size - group_size) << (threadIdx.x % warp_size - lane);
    const PairJob job = jobs[number];
    const int height = job.query_length, width = job.target_length, steps = width + group_size - 1;
    const u8 *query = queries + job.query_start, *target = targets + job.target_start;
    Border<int>* line = lines + scratch[number].line;
    u64* moves = all_moves + scratch[number].moves;
    const int open = scheme.open, extend = scheme.extend;
    const PairStrip::Rule recurrence{{-open, -extend, 0}};
    const bool is_tile = job.top >= 0, seeks_end = job.arrival < 0;
    const bool ends_in_last_row = !LOCAL && seeks_end && scheme.free_target_ends;
    const bool ends_in_last_column = !LOCAL && seeks_end && scheme.free_query_ends;

    const auto top_at = [&](int column) {
        return is_tile ? borders[job.top + column] : edge(scheme, scheme.free_target_ends, column);
    };
    const auto left_at = [&](int row) {
        if (row > height) return Border<int>{0, 0};
        return is_tile ? borders[job.left + row] : edge(scheme, scheme.free_query_ends, row);
    };
    End end = is_tile ? End{LOCAL && seeks_end ? 0 : unscored, 0, 0} : end_on_edges(scheme, height, width);
    int pass_corner = top_at(0).score;
    const Border<int> top_right = top_at(width), bottom_left = left_at(height);
    __syncwarp(mask);  // A tile may overwrite the borders that it reads.
    if (lane == 0 && job.right >= 0) borders[job.right] = top_right, borders[job.bottom] = bottom_left;

    for (int pass = 0; pass * group_size * STRIP < height; ++pass) {
        const int first_row = (pass * group_size + lane) * STRIP, rows = height - first_row;
        const bool has_last_row = rows > 0 && rows <= STRIP;
        const int* scores_of[STRIP];
        PairStrip strip;
#pragma unroll
        for (int row = 0; row < STRIP; ++row) {
            const Border<int> left = left_at(first_row + row + 1);
            strip.score[row] = left.score;
            strip.deletion[row] = left.gap;
            scores_of[row] = table + (row < rows ? query[first_row + row] : padding) * table_stride;
        }
        strip.bottom = {strip.score[STRIP - 1], 0};
        strip.corner = strip.from_lane_above(mask, group_size).score;
        if (lane == 0) strip.corner = pass_corner;
        pass_corner = __shfl_sync(mask, strip.bottom.score, group_size - 1, group_size);

#pragma unroll 1
        for (int step = 0; step < steps; ++step) {
            Border<int> top = strip.from_lane_above(mask, group_size);
            const int column = step - lane;
            if (column < 0 || column >= width || rows <= 0) continue;
            if (lane == 0) top = pass == 0 ? top_at(column + 1) : line[column];
            const int letter = target[column];
            u64 strip_moves = 0;
            strip.advance(
                recurrence, top, [&](int row) { return scores_of[row][letter]; },
                [&](int row, int by_diagonal, int by_insertion, int by_deletion) {
                    if (TRACE)
                        strip_moves |= u64(moves_of({by_diagonal, by_insertion, by_deletion}, open, extend)) << 8 * row;
                });
            if (TRACE) moves[(i64(pass) * steps + step) * group_size + lane] = strip_moves;
            if (lane == group_size - 1 && rows > STRIP) line[column] = strip.bottom;

            // Rows of padding never win: they only repeat scores that come earlier.
            if (const int peak = strip.highest(0); LOCAL && seeks_end && peak >= larger(end.score, 1))
                end.consider({peak, first_row + strip.row_of(peak) + 1, column + 1});
            if (has_last_row && (ends_in_last_row || job.bottom >= 0)) {
                // The gap is right only if the last row ends a strip, as it does wherever a tile lies below.
                const Border<int> last{strip.score_at(rows - 1), strip.bottom.gap};
                if (job.bottom >= 0) borders[job.bottom + column + 1] = last;
                if (ends_in_last_row) end.consider({last.score, height, column + 1});
            }
        }

#pragma unroll
        for (int row = 0; row < STRIP; ++row) {
            if (row >= rows) break;
            if (job.right >= 0) borders[job.right + first_row + row + 1] = {strip.score[row], strip.deletion[row]};
            if (ends_in_last_column || (row == rows - 1 && !(LOCAL && seeks_end)))
                end.consider({strip.score[row], first_row + row + 1, width});
        }
        __syncwarp(mask);
    }

    end = best_of_group(end, mask, group_size);
    if (lane != 0) return;
    PairResult result{end.score, 0, end.query_end, 0, end.target_end, stop, 0};
    const auto move_at = [&](int i, int j, int arrival) {
        const int strip_number = (i - 1) / STRIP, its_lane = strip_number % group_size;
        const u64 word = moves[(i64(strip_number / group_size) * steps + j - 1 + its_lane) * group_size + its_lane];
        return int(word >> (8 * ((i - 1) % STRIP) + 2 * arrival) & 3);
    };
    if (TRACE) trace_back(scheme, job, query, target, move_at, runs, result);
    results[number] = result;
}

}  // namespace gpualign
