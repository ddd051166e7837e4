// Local scores of unrelated pairs, one pair in each 8-bit lane. No two lanes share a query or a target, so each lane
// reads its scores for 16 columns from a lookup of its own, and a transposition deals them out to the columns.
#pragma once
#include <vector>

#include "call.h"
#include "interleave.h"

namespace gpualign {

class BytePairs {
    using V = Vector<i8>;
    static constexpr int lanes = lane_count<i8>;
    static constexpr int segments = lanes / square_side;
    static constexpr int band = 8;    // The rows whose scores are dealt out at once.
    static constexpr int height = 4;  // These rows and columns are computed together, in registers.
    static constexpr int width = vector_registers / 4;
    static constexpr i8 zero = -128;

  public:
    explicit BytePairs(const Call& call) : call(call), rows(call.scoring, false) {}

    // Scores up to `lanes` pairs. A score that fills its byte is left unscored.
    void run(TargetSpans queries, TargetSpans targets, int count, int* scores) {
        load_queries(queries, count);
        const i64 longest = *std::max_element(targets.lengths, targets.lengths + count);
        V peak = broadcast<i8>(zero);
        for (int lane = count; lane < lanes; ++lane) peak[lane] = 127;
        for (i64 column = 0; column < longest && any_true(peak < 127) && !call.cancelled(); column += square_side) {
            build_lookup(targets, count, column);
            peak = pass(peak);
        }
        for (int lane = 0; lane < count; ++lane) scores[lane] = peak[lane] == 127 ? unscored : peak[lane] - zero;
    }

  private:
    struct Top {
        V corner, above[width], insertion[width];
    };

    void load_queries(TargetSpans queries, int count) {
        const i64 longest = *std::max_element(queries.lengths, queries.lengths + count);
        const size_t row_count = (longest + band - 1) / band * band;
        left.assign(row_count, {broadcast<i8>(zero), broadcast<i8>(zero)});
        interleave<i8>(call.queries, queries, count, row_count, query_codes);
        offsets.resize(row_count * lanes);
        const u8* const codes = reinterpret_cast<const u8*>(query_codes.data());
        for (size_t k = 0; k < offsets.size(); ++k) offsets[k] = u16(codes[k] * sizeof lookup[0]);
    }

    void build_lookup(TargetSpans targets, int count, i64 column) {
        SquareRow letters[lanes];
        for (int lane = 0; lane < lanes; ++lane)
            letters[lane] = lane < count ? padded_letters(call.targets + targets.starts[lane] + column,
                                                          targets.lengths[lane] - column)
                                         : padded_letters(call.targets, 0);
        V codes[square_side];
        std::memcpy(codes, letters, sizeof codes);
        for (int letter = 0; letter < code_count; ++letter)
            for (int k = 0; k < square_side; ++k) lookup[letter][k] = rows.of[letter].against(codes[k]);
    }

    // Writes one row's scores, a vector for each column.
    INLINE void deal(const u16* row_offsets, V* out) const {
        const u8* const bytes = reinterpret_cast<const u8*>(lookup);
        V square[square_side];
        UNROLLED
        for (int k = 0; k < square_side; ++k) {
            const u8* parts[segments];
            UNROLLED
            for (int segment = 0; segment < segments; ++segment) {
                const int lane = segment * square_side + k;
                parts[segment] = bytes + row_offsets[lane] + lane * square_side;
            }
            square[k] = load_segments(parts);
        }
        UNROLLED
        for (int round = 0; round < 4; ++round) {
            V dealt[square_side];
            UNROLLED
            for (int k = 0; k < square_side / 2; ++k) {
                dealt[2 * k] = zip_segments<false>(square[k], square[k + square_side / 2]);
                dealt[2 * k + 1] = zip_segments<true>(square[k], square[k + square_side / 2]);
            }
            UNROLLED
            for (int k = 0; k < square_side; ++k) square[k] = dealt[k];
        }
        UNROLLED
        for (int k = 0; k < square_side; ++k) out[k] = square[k];
    }

    __attribute__((noinline)) V pass(V peak) {
        const V floor = broadcast<i8>(zero);
        Top tops[square_side / width];
        for (Top& top : tops) {
            top.corner = floor;
            for (int c = 0; c < width; ++c) top.above[c] = top.insertion[c] = floor;
        }
        V substitutions[band][square_side];
        for (size_t first = 0; first < left.size(); first += band) {
            for (int row = 0; row < band; ++row) deal(&offsets[(first + row) * lanes], substitutions[row]);
            for (int part = 0; part < square_side / width; ++part) {
                Top top = tops[part];
                for (int row = 0; row < band; row += height)
                    peak = take_rows(top, &substitutions[row][part * width], &left[first + row], peak);
                tops[part] = top;
            }
        }
        return peak;
    }

    // Cells are taken one anti-diagonal at a time, so that the processor always has independent work.
    INLINE V take_rows(Top& top, const V* substitutions, Border<V>* side, V peak) const {
        V diagonal[height], deletion[height];
        UNROLLED
        for (int k = 0; k < height + width - 1; ++k) {
            V highest = broadcast<i8>(zero);
            UNROLLED
            for (int row = 0; row < height; ++row) {
                const int c = k - row;
                if (c < 0 || c >= width) continue;
                if (c == 0) {
                    diagonal[row] = std::exchange(top.corner, side[row].score);
                    deletion[row] = side[row].gap;
                }
                const V substitution = substitutions[row * square_side + c];
                const V score = rule.advance(diagonal[row], substitution, top.insertion[c], deletion[row]);
                diagonal[row] = std::exchange(top.above[c], score);
                highest = larger(highest, score);
                if (c == width - 1) side[row] = {score, deletion[row]};
            }
            peak = larger(peak, highest);
        }
        return peak;
    }

    const Call& call;
    const ScoreRows<i8> rows;
    const Recurrence<PlainGaps<SaturatingMath, true>, false> rule{
        {broadcast<i8>(-call.scoring.open), broadcast<i8>(-call.scoring.extend), {}}};
    V lookup[code_count][square_side];  // Under each query letter, 16 scores for each lane.
    std::vector<V> query_codes;
    std::vector<u16> offsets;  // [row][lane]: where the query's letter starts in the lookup.
    std::vector<Border<V>> left;
};

}  // namespace gpualign
