// Lays out the lookups of the scan and gapless kernels, once for all the blocks that use them. A block makes one
// lookup, and a thread makes whole words of it. lookup.cuh describes the layout.
//
// The host defines ARITHMETIC.
#include "arithmetic.cuh"
#include "lookup.cuh"

namespace gpualign {

using Math = ARITHMETIC;

// The rows of a query from `first_row` on. Those outside the query are padding.
struct QueryRows {
    i64 query_start, query_length, first_row;
};

// A lookup interleaves the scores of `sides` QueryRows. A lane takes `strip` rows of each, and starts `lane_rows`
// after the lane before it.
extern "C" __global__ void lookups(const IntegerScoring* __restrict__ scoring_pointer,
                                   const QueryCodes* __restrict__ queries, const QueryRows* __restrict__ items,
                                   int sides, int strip, int lane_rows, int group_size,
                                   Math::Cell* __restrict__ laid_out) {
    const IntegerScoring& scoring = *scoring_pointer;
    const int rows_a_chunk = words_a_chunk * Math::alignments / sides;
    const int chunks = (strip + rows_a_chunk - 1) / rows_a_chunk;
    const int words_a_letter = larger(group_size, slots_served) * chunks * words_a_chunk;
    Math::Cell* const lookup = laid_out + i64(blockIdx.x) * code_count * words_a_letter;
#pragma unroll 1
    for (int word = threadIdx.x; word < words_a_letter; word += blockDim.x) {
        const int place = word / words_a_chunk;
        const int chunk = place / slots_served % chunks;
        const int slot = place / slots_served / chunks * slots_served + place % slots_served;
        const int* scores[Math::alignments];
#pragma unroll
        for (int k = 0; k < Math::alignments; ++k) {
            const int entry = word % words_a_chunk * Math::alignments + k;
            const QueryRows rows = items[i64(blockIdx.x) * sides + entry % sides];
            const i64 row = rows.first_row + slot % group_size * lane_rows + chunk * rows_a_chunk + entry / sides;
            const bool inside = row >= 0 && row < rows.query_length;
            scores[k] = scoring.row(inside ? Query(scoring, queries, rows.query_start)[row] : padding).against;
        }
#pragma unroll 4
        for (int letter = 0; letter < code_count; ++letter)
            lookup[letter * words_a_letter + word] = Math::join([&](int k) { return Math::entry(scores[k][letter]); });
    }
}

}  // namespace gpualign
