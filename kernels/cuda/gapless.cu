// The best ungapped local score of each query against each target. A block takes one query and a run of targets, which
// come longest first, and each group of threads takes one target. A cell needs only the one before it on its diagonal,
// so all threads of a group work on the same column. A packed register holds two rows that lie a strip apart.
//
// The query is padded at its start to whole passes, so the rows that are watched are counted from its end. The host
// gives padding columns a score of zero. Those before a target change nothing, and those after it carry its last
// column on to a row that is watched.
//
// The host defines ARITHMETIC and STRIP.
#include "arithmetic.cuh"
#include "lookup.cuh"

namespace gpualign {

using Math = ARITHMETIC;
using Cell = Math::Cell;
using GaplessLookup = Lookup<Math, STRIP, Math::alignments>;
static_assert(STRIP % gapless_stride == 0, "both halves of a register are watched together");
constexpr int letters_a_word = sizeof(u32);
constexpr u32 word_of_padding = 0x01010101u * padding;

struct GaplessQuery {
    i64 query_start, query_length;
    i64 first_lookup;  // Each pass has its own.
    i64 line;          // Its number among the queries that take several passes.
    i64 out;           // Where its score against target 0 goes.
};

// A target as aligned words, with padding before and after it. No byte outside the target is read.
class TargetWords {
  public:
    INLINE TargetWords(const u8* target, int length) {
        const int skipped = reinterpret_cast<u64>(target) % letters_a_word;
        const int first_whole = letters_a_word - skipped;
        whole = reinterpret_cast<const u32*>(target + first_whole);
        whole_count = larger(length - first_whole, 0) / letters_a_word;
        first = put_together(target, length, -skipped);
        last = put_together(target, length, first_whole + whole_count * letters_a_word);
    }

    // The words that the longest target takes, at worst, with the padding that must follow it.
    static INLINE int count_for(int length) {
        const int columns = letters_a_word - 1 + length + gapless_stride - 1;
        return (columns + letters_a_word - 1) / letters_a_word;
    }

    INLINE u32 after(int index) const {
        u32 word = index == whole_count ? last : word_of_padding;
        if (index < whole_count) word = whole[index];
        return word;
    }

    u32 first;

  private:
    static INLINE u32 put_together(const u8* target, int length, int start) {
        u32 word = 0;
#pragma unroll
        for (int k = 0; k < letters_a_word; ++k) {
            const int column = start + k;
            word |= u32(column >= 0 && column < length ? target[column] : padding) << 8 * k;
        }
        return word;
    }

    const u32* whole;
    int whole_count;
    u32 last;
};

// The cells that one pass hands to the next, for the columns of one word.
struct alignas(16) LineWord {
    Cell cell[letters_a_word];
};

// The launch takes the runs of targets from `first_run` on, each against all `query_count` queries. `line_starts` says
// where each run's lines would start if one query needed them, and `line_count` queries do.
extern "C" __global__ void __launch_bounds__(192, 4)
    gapless(const uint4* __restrict__ lookups, const GaplessQuery* __restrict__ items, int query_count,
            const u8* __restrict__ codes, const i64* __restrict__ starts, const i64* __restrict__ lengths,
            int target_count, int first_run, const i64* __restrict__ line_starts, int line_count, LineWord* lines,
            int group_size, u8* __restrict__ scores) {
    const GaplessQuery item = items[blockIdx.x % query_count];
    const int run = first_run + blockIdx.x / query_count;
    const int groups = blockDim.x / group_size;
    const int lane = threadIdx.x % group_size, group = threadIdx.x / group_size;
    const int member = run * groups + group;
    const bool works = member < target_count;
    const int length = works ? lengths[member] : 0;
    const TargetWords target(codes + (works ? starts[member] : 0), length);
    const int words = warp_uniform(TargetWords::count_for(length));  // The warp's first target is its longest.
    const i64 stride = TargetWords::count_for(lengths[run * groups]);
    const i64 lines_of_run = (line_starts[run] - line_starts[first_run]) * line_count;
    LineWord* const first_line = lines + 2 * (lines_of_run + (item.line * groups + group) * stride);

    const GaplessLookup lookup(group_size);
    // The compiler would split a known factor off, and spend a further integer instruction on each letter.
    const u32 letter_bytes = warp_uniform(lookup.place_of(1));
    const int rows_a_pass = group_size * STRIP * Math::alignments;
    const int passes = (item.query_length + rows_a_pass - 1) / rows_a_pass;
    Cell peak = 0;
    for (int pass = 0; pass < passes; ++pass) {
        lookup.load(lookups, item.first_lookup + pass);
        // Passes write two lines in turn, so that none overwrites the line that it reads.
        const bool reads_line = works && lane == 0 && pass > 0;
        const bool writes_line = works && lane == group_size - 1 && pass + 1 < passes;
        const LineWord* above = first_line + (pass + 1) % 2 * stride;
        LineWord* const below = first_line + pass % 2 * stride;
        Cell cells[STRIP] = {};
        LineWord entering = {};
        u32 word = target.first;
#pragma unroll 1
        for (int index = 0; index < words; ++index, ++above) {
            const u32 next_word = target.after(index);  // It has four columns' time to arrive.
            if (reads_line) entering = *above;
#pragma unroll
            for (int k = 0; k < letters_a_word; ++k) {
                Cell corner = __shfl_up_sync(whole_warp, cells[STRIP - 1], 1, group_size);
                if (lane == 0) corner = entering.cell[k];
                if (writes_line) below[index].cell[k] = cells[STRIP - 1];
                corner = Math::shift_in(corner, cells[STRIP - 1]);
                const auto letter = lookup.column(__byte_perm(word, 0, 0x4440 + k) * letter_bytes);
#pragma unroll
                for (int row = STRIP - 1; row >= 0; --row) {
                    cells[row] = Math::add_floor(row ? cells[row - 1] : corner, letter.word(row), 0);
                    if (row % gapless_stride == gapless_stride - 1) peak = Math::max(peak, cells[row]);
                }
            }
            word = next_word;
        }
    }

    int best = larger(Math::unpack(peak, 0), Math::unpack(peak, 1));
    for (int distance = group_size / 2; distance > 0; distance /= 2)
        best = larger(best, __shfl_xor_sync(whole_warp, best, distance));
    if (works && lane == 0) scores[item.out + member] = u8(smaller(best, gapless_cap));
}

}  // namespace gpualign
