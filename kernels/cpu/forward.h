// The Forward algorithm: the sum of the odds of all local alignments of one query with many targets, one in each lane.
//
//   pair[i, j]          = odds[i, j] * (1 + pair + insertion + deletion)[i - 1, j - 1]
//   insertion[i + 1, j] = open * pair[i, j] + extend * insertion[i, j], and likewise for deletion[i, j + 1]
//
// The sum is that of `pair`. A lane's operations and their order depend on nothing but its own target, and none is
// fused, so every instruction set gives the same bits.
#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include "call.h"
#include "interleave.h"

namespace gpualign {

// What one position of a query weighs. gpualign/backends/forward.py builds it.
struct OddsRow {
    float against[code_count];
    float open_insertion, extend_insertion, open_deletion, extend_deletion;
};

// A float overflows at 88 nats, and gives infinity. A double is scaled down as it grows, and never does.
template <class T>
class ForwardScanner {
    using V = Vector<T>;
    using Code = std::conditional_t<sizeof(T) == 4, int, i64>;
    static constexpr int lanes = lane_count<T>, width = 4;
    static constexpr int scale_bits = 256;

    struct Side {
        V all, deletion;
    };

  public:
    ForwardScanner(const Call& call, const OddsRow* odds, TargetSpans spans) : call(call), odds(odds), spans(spans) {}

    // All odds are multiplied by `factor`. Each sum is written as a number and the power of two to multiply it by.
    void run(const ScanItem& item, T factor, double* sums, int* exponents) {
        const TargetSpans own{spans.starts + item.first_target, spans.lengths + item.first_target};
        const int longest = int(*std::max_element(own.lengths, own.lengths + item.count));
        interleave<Code>(call.targets, own, int(item.count), longest + width, columns);
        const Query query(call.scoring, call.queries, item.query_start);
        u32 letters = 0;
        codes.resize(item.query_length);
        for (int i = 0; i < item.query_length; ++i)
            if ((codes[i] = query[i]) < table_side) letters |= 1u << codes[i];
        one = V{} + 1, total = V{};
        side.assign(codes.size(), {one, V{}});
        int scalings[lanes] = {};
        for (int column = 0; column < longest && !call.cancelled(); column += width) {
            for (u32 rest = letters; rest; rest &= rest - 1)
                for (int c = 0, letter = __builtin_ctz(rest); c < width; ++c)
                    lookup[letter][c] = factor * look_up(odds[letter], columns[column + c]);
            pass(column, factor);
            if constexpr (sizeof(T) == 8)
                for (int lane = 0; lane < item.count; ++lane)
                    if (total[lane] > 0x1p800) scale_down(lane), ++scalings[lane];
        }
        for (int lane = 0; lane < item.count; ++lane)
            sums[item.out + lane] = total[lane], exponents[item.out + lane] = scale_bits * scalings[lane];
    }

  private:
    static INLINE V look_up(const OddsRow& row, Vector<Code> letters) {
        if constexpr (sizeof(T) == 4) {
            return look_up_floats(row.against, letters);
        } else {
            V found{};
            for (int lane = 0; lane < lanes; ++lane) found[lane] = row.against[letters[lane]];
            return found;
        }
    }

    __attribute__((noinline)) void pass(int column, T factor) {
        const V one = this->one;
        V corner = one, above[width], insertion[width] = {}, sums[width] = {};
        Vector<Code> letters[width];
        std::fill_n(above, width, one), std::copy_n(&columns[column], width, letters);
        Side* edge = side.data();
        for (const u32 code : codes) {
            const OddsRow& row = odds[code];
            V weights[width];
            if (code < table_side) {
                UNROLLED
                for (int c = 0; c < width; ++c) weights[c] = lookup[code][c];
            } else {
                UNROLLED
                for (int c = 0; c < width; ++c) weights[c] = factor * look_up(row, letters[c]);
            }
            V diagonal = std::exchange(corner, edge->all), deletion = edge->deletion;
            UNROLLED
            for (int c = 0; c < width; ++c) {
                const V pair = weights[c] * diagonal;
                diagonal = std::exchange(above[c], pair + (one + insertion[c] + deletion));
                insertion[c] = T(row.open_insertion) * pair + T(row.extend_insertion) * insertion[c];
                deletion = T(row.open_deletion) * pair + T(row.extend_deletion) * deletion;
                sums[c] += pair;
            }
            *edge++ = {above[width - 1], deletion};
        }
        for (int c = 0; c < width; ++c) total += letters[c] == padding ? V{} : sums[c];
    }

    // Small values stop at a floor, since subnormal numbers are slow. It lies over 1,000 nats below the sum.
    void scale_down(int lane) {
        const auto scaled = [](T value) { return larger<T>(value, 0x1p-700) * std::ldexp(1.0, -scale_bits); };
        for (Side& edge : side)
            edge.all[lane] = scaled(edge.all[lane]), edge.deletion[lane] = scaled(edge.deletion[lane]);
        one[lane] = scaled(one[lane]), total[lane] = scaled(total[lane]);
    }

    const Call& call;
    const OddsRow* const odds;
    const TargetSpans spans;
    std::vector<u32> codes;
    std::vector<Vector<Code>> columns;
    std::vector<Side> side;
    V lookup[code_count][width];
    V one{}, total{};
};

}  // namespace gpualign
