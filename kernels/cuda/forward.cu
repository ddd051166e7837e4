// The sum over all local alignments in floats, as a wavefront. A block takes one ScanItem, and each group of threads
// takes one target. Each column's sum runs down through the lanes and the passes, so it is added in the CPU's order.
//
// Cells outside the table have odds of zero. Before the first column they leave a strip as it starts, and below the
// last row they add nothing. All rows must have the same two gap weights, of at most 1.
//
// The host defines STRIP.
#include "odds.cuh"
#include "wavefront.cuh"

namespace gpualign {

using Real = Exact<float>;
using Window = TargetWindow<float, 1>;
constexpr int outside = code_count;  // The letter before and after a target.
constexpr int chunks = STRIP / 4;
static_assert(tile_side % STRIP == 0, "a strip has one scale for each target letter");

struct alignas(16) Chunk {
    Real rows[4];
};

// What a column passes down from one strip to the next.
struct alignas(16) Column {
    Real all, insertion, sum;
    u32 place;  // That of its letter in the lookup.
};

// The odds of a pass's rows against each letter, in shared memory. A letter has the chunks of every lane, and then
// their scales. Groups have at least eight threads, so chunks are read with no bank conflict.
class OddsLookup {
  public:
    INLINE explicit OddsLookup(int group_size) : group_size(group_size), lane(threadIdx.x % group_size) {}

    // Every thread of the block calls this.
    INLINE void fill(const SumSettings& settings, const OddsRow* odds, Query query, int height, int top) const {
        __syncthreads();
#pragma unroll 1
        for (int letter = threadIdx.x / group_size; letter <= outside; letter += blockDim.x / group_size) {
            const int first = top + lane * STRIP;
            const int rows = letter == outside ? 0 : height - first;
#pragma unroll 1
            for (int k = 0; k < chunks; ++k) {
                Chunk own;
                UNROLLED
                for (int r = 0; r < 4; ++r)
                    own.rows[r] = 4 * k + r < rows ? odds[query[first + 4 * k + r]].against[letter] : 0.0f;
                chunk(place_of(letter), k) = own;
            }
            scale(place_of(letter)) =
                rows > 0 ? column_scale(settings, odds, query, height, first / tile_side, letter) : Real(0);
        }
        __syncthreads();
    }

    // In bytes, so that the main loop has only to add it.
    INLINE u32 place_of(int letter) const { return letter * group_size * (chunks + 1) * sizeof(Chunk); }

    INLINE Chunk& chunk(u32 place, int k) const {
        Chunk* const mine = reinterpret_cast<Chunk*>(shared_memory) + lane * (chunks + 1);
        return reinterpret_cast<Chunk*>(reinterpret_cast<u8*>(mine) + place)[k];
    }

    INLINE Real& scale(u32 place) const { return chunk(place, chunks).rows[0]; }

  private:
    const int group_size, lane;
};

// One target's scratch memory. `columns` is a multiple of tile_side, with room for the lanes that lag on either side.
struct Scratch {
    Column* lines;  // Passes write two lines in turn, so that none overwrites the line that it reads.
    Real* windows;
    Chunk* row_scales;  // Those of this pass, as [tile of columns][lane][chunk].
    int columns;

    static INLINE i64 chunks_a_tile(int group_size) {
        return 2 * tile_side + Window::numbers / 4 + group_size * chunks;
    }

    INLINE Scratch(Chunk* memory, int tiles, int group_size)
        : lines(reinterpret_cast<Column*>(memory) + group_size),
          windows(reinterpret_cast<Real*>(memory + 2 * tile_side * tiles)),
          row_scales(memory + (2 * tile_side + Window::numbers / 4) * tiles), columns(tiles * tile_side) {}

    INLINE Column* line(int pass) const { return lines + pass % 2 * columns; }
    INLINE Window window(const OddsRow* odds, int tile) const { return {odds, windows + tile * Window::numbers}; }
};

// One thread's rows in one pass.
struct SumStrip {
    Real all[STRIP], deletion[STRIP];
    Chunk scales[chunks];  // Those of the rows, in the current tile of columns.
    Real corner = 1;       // The cell above all[0].
    Column bottom;

    INLINE explicit SumStrip(u32 outside_place) : bottom{1, 0, 0, outside_place} {
        UNROLLED
        for (int row = 0; row < STRIP; ++row) {
            all[row] = scales[row / 4].rows[row % 4] = 1;
            deletion[row] = 0;
        }
    }

    INLINE Column from_lane_above(int group_size) const {
        const auto passed = [&](auto value) { return __shfl_up_sync(whole_warp, value, 1, group_size); };
        const Real above = passed(bottom.all.value);
        const Real insertion = passed(bottom.insertion.value);
        const Real sum = passed(bottom.sum.value);
        return {above, insertion, sum, passed(bottom.place)};
    }

    // Computes the next column under `top`. `ends` adds the weights of the table's two corners.
    template <class Ends>
    INLINE void advance(const OddsLookup& lookup, const GapWeights& gaps, Column top, Ends ends) {
        const Real scale = lookup.scale(top.place);
        Real diagonal = corner;
        corner = top.all;
        UNROLLED
        for (int k = 0; k < chunks; ++k) {
            const Chunk odds = lookup.chunk(top.place, k);
            UNROLLED
            for (int r = 0; r < 4; ++r) {
                const int row = 4 * k + r;
                const Real pair = odds.rows[r] * scales[k].rows[r] * scale * ends.starting(row, diagonal);
                diagonal = all[row];
                all[row] = finish_cell<Real>(pair, Real(1), gaps, top.insertion, deletion[row]);
                top.sum += ends.ending(row, pair);
            }
        }
        bottom = {all[STRIP - 1], top.insertion, top.sum, top.place};
    }
};

// Outside the corners their terms are zero, so leaving them out changes no bit.
struct PlainEnds {
    INLINE Real starting(int, Real diagonal) const { return diagonal; }
    INLINE Real ending(int, Real pair) const { return pair; }
};

struct CornerEnds {
    const SumSettings& settings;
    Real first, last;            // The column's terms.
    int rows_above, rows_below;  // Those of the table, from the strip's first row.

    INLINE Real starting(int row, Real diagonal) const { return diagonal + first * settings.taper(rows_above + row); }
    INLINE Real ending(int row, Real pair) const { return pair * (1 + last * settings.taper(rows_below - row)); }
};

// Works out the scales of one strip of rows in every tile of columns.
INLINE void scale_rows(const Scratch& scratch, const OddsRow* odds, Query query, int height, int first_row, int tiles,
                       int group_size) {
    Real* const own = scratch.row_scales[threadIdx.x % group_size * chunks].rows;
#pragma unroll 1
    for (int row = 0; row < STRIP; ++row) {
        const u32 code = first_row + row < height ? query[first_row + row] : padding;
#pragma unroll 1
        for (int tile = 0; tile < tiles; ++tile)
            own[tile * group_size * STRIP + row] = scratch.window(odds, tile).scale_of(code);
    }
}

extern "C" __global__ void __launch_bounds__(128, 3)
    forward(const IntegerScoring* __restrict__ scoring_pointer, const OddsRow* __restrict__ odds,
            const SumSettings* __restrict__ settings_pointer, const QueryCodes* __restrict__ queries,
            const u8* __restrict__ codes, const i64* __restrict__ starts, const i64* __restrict__ lengths,
            const ScanItem* __restrict__ items, const i64* __restrict__ scratch_starts, Chunk* memory, int group_size,
            float* __restrict__ sums) {
    const SumSettings settings = *settings_pointer;
    const ScanItem item = items[blockIdx.x];
    const Query query(*scoring_pointer, queries, item.query_start);
    const int lane = threadIdx.x % group_size, group = threadIdx.x / group_size;
    const bool works = group < item.count;
    const int height = int(item.query_length), length = works ? lengths[item.first_target + group] : 0;
    const u8* const target = codes + (works ? starts[item.first_target + group] : 0);
    const int longest = warp_uniform(length);  // The warp's first target is its longest.
    const int shortest = -largest_of_warp(works ? -length : -longest);
    const int steps = longest ? longest + group_size - 1 : 0;
    const int most_tiles = tiles_in(int(lengths[item.first_target]) + 2 * group_size);
    const i64 own_start = scratch_starts[blockIdx.x] + group * Scratch::chunks_a_tile(group_size) * most_tiles;
    const Scratch scratch(memory + own_start, most_tiles, group_size);
    const OddsLookup lookup(group_size);

    for (int column = lane; column < steps; column += group_size) {
        const Column top{1, 0, 0, lookup.place_of(column < length ? target[column] : outside)};
        scratch.line(0)[column] = scratch.line(1)[column] = top;
    }
    const int scaled_tiles = settings.corrects_bias ? tiles_in(length) : 0;
    for (int tile = lane; tile < scaled_tiles; tile += group_size)
        scratch.window(odds, tile).centre_on(target, length, tile);

    const float open = odds->gaps.open_insertion, extend = odds->gaps.extend_insertion;
    const GapWeights gaps{open, extend, open, extend};
    const Real corner_weight = Real(settings.corner_weight) * height * length;
    const int reach = settings.corner_side, rows_a_pass = group_size * STRIP;
    int pass = 0;
    for (int top = 0; top < height; top += rows_a_pass, ++pass) {
        const int first_row = top + lane * STRIP;
        lookup.fill(settings, odds, query, height, top);
        scale_rows(scratch, odds, query, height, first_row, scaled_tiles, group_size);
        SumStrip strip(lookup.place_of(outside));
        const Column* above = scratch.line(pass);
        Column* below = scratch.line(pass + 1) - lane;
        const Chunk* next_scales = scratch.row_scales + lane * chunks;
        // The step at which this lane enters a tile of columns. Without the correction, the scales stay at 1.
        const int entry = settings.corrects_bias ? lane : -1;
        const auto advance = [&](int step, auto ends) {
            Column from_above = strip.from_lane_above(group_size);
            if (lane == 0) from_above = *above;
            if ((step & (tile_side - 1)) == entry) {
                UNROLLED
                for (int k = 0; k < chunks; ++k) strip.scales[k] = next_scales[k];
                next_scales += group_size * chunks;
            }
            strip.advance(lookup, gaps, from_above, ends);
            if (lane == group_size - 1) *below = strip.bottom;
            ++above;
            ++below;
        };
        // Between these steps, no lane of the warp is in a corner.
        const int plain_start = top < reach ? reach + (reach - 1) / STRIP : 0;
        const int plain_end = top + rows_a_pass > height - reach && reach ? shortest - reach : steps;
#pragma unroll 1
        for (int step = 0; step < steps; ++step) {
            if (step == plain_start) {
#pragma unroll 1
                for (; step + 2 <= plain_end; step += 2) {
                    advance(step, PlainEnds{});
                    advance(step + 1, PlainEnds{});
                }
                if (step == steps) break;
            }
            const int column = step - lane;
            const Real first = corner_weight * settings.taper(column);
            const Real last = corner_weight * settings.taper(length - 1 - column);
            advance(step, CornerEnds{settings, first, last, first_row, height - 1 - first_row});
        }
    }

    __syncwarp(whole_warp);
    if (!works || lane) return;
    Real total = 0;
    const Column* const last_line = scratch.line(pass);
    for (int column = 0; column < length; ++column)
        if (target[column] != padding) total += last_line[column].sum;
    sums[item.out + group] = total.value;
}

}  // namespace gpualign
