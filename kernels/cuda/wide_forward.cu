// The sum over all local alignments in doubles. A thread takes one pair, and does what a lane of kernels/cpu/forward.h
// does. A wavefront could not: whether a column is scaled down depends on the whole of the column before it.
//
// A block is one warp. Its threads interleave their scratch memory, so that their accesses are coalesced.
#include "odds.cuh"

namespace gpualign {

constexpr int threads = 32, width = columns_a_check;
using Wide = Exact<double>;
using Window = TargetWindow<double, threads>;

struct SumItem {
    i64 query_start, query_length, target_start, target_length;
    i64 scratch_start;  // That of the block.
};

template <bool corrects_bias>
class WideTable {
    // What a row passes on from one strip of columns to the next.
    struct Side {
        Wide all, deletion, scale;
    };

    // What a few columns carry down the rows.
    struct Strip {
        int letters[width];
        Wide first_corner[width], last_corner[width];
        Wide above[width], insertion[width], sums[width];
        Wide above_left;
    };

  public:
    // The scratch holds the window, three numbers for each row and for one more, and the scales of each tile of rows.
    INLINE WideTable(const SumSettings& settings, const OddsRow* odds, Query query, int height, const u8* target,
                     int length, Wide* scratch)
        : settings(settings), odds(odds), query(query), height(height), target(target), length(length),
          window(odds, scratch), sides(scratch + Window::numbers * threads),
          tile_scales(sides + 3 * i64(height + 1) * threads) {}

    // The sum is written as a number and the power of two to multiply it by.
    INLINE void run(double& sum, int& exponent) {
        start();
        exponent = 0;
        for (int column = 0; column < length; column += width) {
            if (corrects_bias && column % tile_side == 0) {
                window.centre_on(target, length, column / tile_side);
#pragma unroll 1
                for (int i = 0; i < height; ++i) row_scale(i) = window.scale_of(query[i]);
            }
            pass(column);
            if (total.value > highest_total) {
                scale_down();
                exponent += scale_bits;
            }
        }
        sum = total.value;
    }

  private:
    INLINE Wide& all(int row) const { return sides[i64(row) * 3 * threads]; }
    INLINE Wide& deletion(int row) const { return (&all(row))[threads]; }
    INLINE Wide& row_scale(int row) const { return (&all(row))[2 * threads]; }
    INLINE Wide& tile_scale(i64 tile, int letter) const { return tile_scales[(tile * code_count + letter) * threads]; }
    INLINE Side side(int row) const { return {all(row), deletion(row), corrects_bias ? row_scale(row) : Wide(1)}; }

    INLINE void start() {
#pragma unroll 1
        for (int i = 0; i <= height; ++i) {
            all(i) = 1;
            deletion(i) = 0;
        }
        for (int tile = 0; corrects_bias && tile < tiles_in(height); ++tile)
#pragma unroll 1
            for (int letter = 0; letter < code_count; ++letter)
                tile_scale(tile, letter) = column_scale(settings, odds, query, height, tile, letter).value;
    }

    INLINE void pass(int column) {
        const Wide corner_weight = Wide(settings.corner_weight) * height * length;
        Strip strip;
        strip.above_left = one;
        UNROLLED
        for (int c = 0; c < width; ++c) {
            strip.letters[c] = column + c < length ? target[column + c] : padding;
            strip.first_corner[c] = one * corner_weight * settings.taper(column + c);
            strip.last_corner[c] = corner_weight * settings.taper(length - 1 - column - c);
            strip.above[c] = one;
            strip.insertion[c] = strip.sums[c] = 0;
        }
        const int reach = settings.corner_side;
        for (int top = 0; top < height; top += tile_side) {
            const int bottom = smaller(top + tile_side, height);
            const bool is_first = top < reach && column < reach;
            const bool is_last = bottom > height - reach && column + width > length - reach;
            is_first || is_last ? descend<true>(strip, top, bottom) : descend<false>(strip, top, bottom);
        }
        UNROLLED
        for (int c = 0; c < width; ++c)
            if (strip.letters[c] != padding) total += strip.sums[c];
    }

    template <bool in_corner>
    INLINE void descend(Strip& strip, int top, int bottom) const {
        Wide scales[width];
        UNROLLED
        for (int c = 0; c < width; ++c)
            scales[c] = corrects_bias ? tile_scale(top / tile_side, strip.letters[c]) : Wide(settings.factor);
        Side next = side(top);
#pragma unroll 1
        for (int i = top; i < bottom; ++i) {
            Side left = next;
            next = side(i + 1);  // A row ahead, since few warps are there to hide the wait.
            const OddsRow& row = odds[query[i]];
            Wide diagonal = strip.above_left;
            strip.above_left = left.all;
            UNROLLED
            for (int c = 0; c < width; ++c) {
                if (in_corner) diagonal += strip.first_corner[c] * settings.taper(i);
                const Wide plain = row.against[strip.letters[c]];
                const Wide pair = (corrects_bias ? plain * left.scale : plain) * scales[c] * diagonal;
                diagonal = strip.above[c];
                strip.above[c] = finish_cell<Wide>(pair, one, row.gaps, strip.insertion[c], left.deletion);
                strip.sums[c] += in_corner ? pair * (1 + strip.last_corner[c] * settings.taper(height - 1 - i)) : pair;
            }
            all(i) = strip.above[width - 1];
            deletion(i) = left.deletion;
        }
    }

    INLINE void scale_down() {
#pragma unroll 1
        for (int i = 0; i < height; ++i) {
            all(i) = scaled_down(all(i).value);
            deletion(i) = scaled_down(deletion(i).value);
        }
        one = scaled_down(one.value);
        total = scaled_down(total.value);
    }

    const SumSettings settings;
    const OddsRow* const odds;
    const Query query;
    const int height;
    const u8* const target;
    const int length;
    const Window window;
    Wide* const sides;
    Wide* const tile_scales;
    Wide one = 1;  // The weight of starting an alignment, which is scaled with the rest.
    Wide total = 0;
};

extern "C" __global__ void __launch_bounds__(32)
    wide_forward(const IntegerScoring* __restrict__ scoring_pointer, const OddsRow* __restrict__ odds,
                 const SumSettings* __restrict__ settings_pointer, const QueryCodes* __restrict__ queries,
                 const u8* __restrict__ codes, const SumItem* __restrict__ items, int count, Wide* __restrict__ scratch,
                 double* __restrict__ sums, int* __restrict__ exponents) {
    const int pair = blockIdx.x * threads + threadIdx.x;
    if (pair >= count) return;
    const SumSettings settings = *settings_pointer;
    const SumItem item = items[pair];
    const Query query(*scoring_pointer, queries, item.query_start);
    const int height = int(item.query_length), length = int(item.target_length);
    const u8* const target = codes + item.target_start;
    Wide* const own = scratch + item.scratch_start + threadIdx.x;
    if (settings.corrects_bias)
        WideTable<true>(settings, odds, query, height, target, length, own).run(sums[pair], exponents[pair]);
    else
        WideTable<false>(settings, odds, query, height, target, length, own).run(sums[pair], exponents[pair]);
}

}  // namespace gpualign
