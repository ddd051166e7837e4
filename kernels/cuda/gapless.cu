// The best ungapped local score of a query against many targets. A block takes one ScanItem, and each group of threads
// takes one target. A cell needs only the one before it on its diagonal, so all threads of a group work on the same
// column. A packed register holds two rows that lie a strip apart.
//
// The query is padded at its start to whole passes, so the rows that are watched are counted from its end. The host
// gives padding columns a score of zero, which carries a target's last column on to such a row.
//
// The host defines ARITHMETIC and STRIP.
#include "arithmetic.cuh"
#include "lookup.cuh"

namespace gpualign {

using Math = ARITHMETIC;
using Cell = Math::Cell;
using GaplessLookup = Lookup<Math, STRIP, Math::alignments>;
constexpr int rows_a_thread = STRIP * Math::alignments;
static_assert(STRIP % gapless_stride == 0, "both halves of a register are watched together");

extern "C" __global__ void __launch_bounds__(192, 2)
    gapless(const IntegerScoring* __restrict__ scoring_pointer, const QueryCodes* __restrict__ queries,
            const u8* __restrict__ codes, const i64* __restrict__ starts, const i64* __restrict__ lengths,
            const ScanItem* __restrict__ items, const i64* __restrict__ scratch_starts, Cell* lines, int group_size,
            u8* __restrict__ scores) {
    const IntegerScoring& scoring = *scoring_pointer;
    const ScanItem item = items[blockIdx.x];
    const Query query(scoring, queries, item.query_start);
    const int lane = threadIdx.x % group_size, group = threadIdx.x / group_size;
    const bool works = group < item.count;
    const int length = works ? lengths[item.first_target + group] : 0;
    const u8* const target = codes + (works ? starts[item.first_target + group] : 0);
    const int steps = warp_uniform(length + gapless_stride - 1);  // The warp's first target is its longest.
    const i64 stride = lengths[item.first_target] + gapless_stride;
    Cell* const first_line = lines + 2 * (scratch_starts[blockIdx.x] + group * stride);

    const GaplessLookup lookup(group_size);
    const int rows_a_pass = group_size * rows_a_thread, passes = (item.query_length + rows_a_pass - 1) / rows_a_pass;
    Cell peak = 0;
    for (int pass = 0; pass < passes; ++pass) {
        const int first_row = item.query_length - (passes - pass) * rows_a_pass;
        lookup.fill(scoring, [&](int half, int of_lane, int row) {
            const int position = first_row + of_lane * rows_a_thread + half * STRIP + row;
            return position < 0 ? padding : query[position];
        });
        // Passes write two lines in turn, so that none overwrites the line that it reads.
        const bool reads_line = works && lane == 0 && pass > 0;
        const bool writes_line = works && lane == group_size - 1 && pass + 1 < passes;
        // Stepping `above` and indexing `below` takes the fewest integer instructions.
        const Cell* above = first_line + (pass + 1) % 2 * stride;
        Cell* const below = first_line + pass % 2 * stride;
        Cell cells[STRIP] = {};
#pragma unroll 4
        for (int column = 0; column < steps; ++column, ++above) {
            Cell corner = __shfl_up_sync(whole_warp, cells[STRIP - 1], 1, group_size);
            if (lane == 0) corner = 0;
            if (reads_line) corner = *above;
            if (writes_line) below[column] = cells[STRIP - 1];
            corner = Math::shift_in(corner, cells[STRIP - 1]);
            const auto letter = lookup.column(lookup.place_of(column < length ? target[column] : padding));
#pragma unroll
            for (int row = STRIP - 1; row >= 0; --row) {
                cells[row] = Math::add_floor(row ? cells[row - 1] : corner, letter.word(row), 0);
                if (row % gapless_stride == gapless_stride - 1) peak = Math::max(peak, cells[row]);
            }
        }
    }

    int best = larger(Math::unpack(peak, 0), Math::unpack(peak, 1));
    for (int distance = group_size / 2; distance > 0; distance /= 2)
        best = larger(best, __shfl_xor_sync(whole_warp, best, distance));
    if (works && lane == 0) scores[item.out + group] = u8(smaller(best, gapless_cap));
}

}  // namespace gpualign
