// The sums of common/forward.h, for one query with many targets, one in each lane. A lane's operations and their order
// depend on nothing but its own target, so every instruction set gives the same bits.
#pragma once
#include <algorithm>
#include <vector>

#include "call.h"
#include "odds.h"

namespace gpualign {

template <class T>
class ForwardScanner {
    using V = Vector<T>;
    using Code = CodeLike<T>;
    static constexpr int lanes = lane_count<T>, width = columns_a_check;

    struct Side {
        V all, deletion;
        V scale;  // Only a profile's row uses it.
    };

    // What a few columns carry down the rows.
    struct Strip {
        Vector<Code> letters[width];
        V first_corner[width], last_corner[width];
        V above[width], insertion[width], sums[width];
        V above_left;
    };

  public:
    ForwardScanner(const Call& call, const OddsRow* odds, SumSettings settings, TargetSpans spans)
        : call(call), odds(odds), settings(settings), spans(spans) {}

    // Each sum is written as a number and the power of two to multiply it by.
    void run(const ScanItem& item, double* sums, int* exponents) {
        const TargetSpans own{spans.starts + item.first_target, spans.lengths + item.first_target};
        const int longest = int(*std::max_element(own.lengths, own.lengths + item.count));
        interleave<Code>(call.targets, own, int(item.count), longest + width, columns);
        start(item, own);
        TargetWindow<T> window(call.targets, own, int(item.count));
        int scalings[lanes] = {};
        for (int column = 0; column < longest && !call.cancelled(); column += width) {
            if (settings.corrects_bias && column % tile_side == 0) {
                window.centre_on(column / tile_side);
                scale_rows(window);
            }
            for (u32 rest = letters; rest; rest &= rest - 1)
                for (int c = 0, letter = __builtin_ctz(rest); c < width; ++c)
                    lookup[letter][c] = look_up<T>(odds[letter], columns[column + c]) * letter_scales[letter];
            if (settings.restarts) restart(column);
            pass(column);
            if constexpr (sizeof(T) == 8)
                for (int lane = 0; lane < item.count; ++lane)
                    if (total[lane] > highest_total) scale_down(lane), ++scalings[lane];
        }
        if (settings.restarts) total /= first_start;
        for (int lane = 0; lane < item.count; ++lane)
            sums[item.out + lane] = total[lane], exponents[item.out + lane] = scale_bits * scalings[lane];
    }

  private:
    void start(const ScanItem& item, TargetSpans own) {
        const Query query(call.scoring, call.queries, item.query_start);
        letters = 0;
        codes.resize(item.query_length);
        for (int i = 0; i < item.query_length; ++i)
            if ((codes[i] = query[i]) < table_side) letters |= 1u << codes[i];
        tile_scales = column_scales(odds, codes, settings.factor, settings.corrects_bias);
        one = first_start = V{} + 1;
        total = V{};
        side.assign(codes.size(), {one, V{}, one});
        std::fill_n(letter_scales, code_count, one);
        lengths = V{};
        for (int lane = 0; lane < item.count; ++lane) lengths[lane] = T(own.lengths[lane]);
        shortest = int(*std::min_element(own.lengths, own.lengths + item.count));
        corner_weights = T(settings.corner_weight) * T(item.query_length) * lengths;
    }

    // Sets the weight of a start in the next columns, and charges for those columns as letters outside an alignment.
    void restart(int column) {
        const V spread = lengths + T(flank_states);
        const T height = T(codes.size());
        const V start = first_start + T(flank_states) / (height * (height + 1) * spread) * total;
        for (Side& edge : side) edge.all = larger(edge.all, start);
        one = start;
        for (int c = 0; c < width; ++c) {
            const V kept = columns[column + c] == padding ? V{} + 1 : lengths / spread;
            first_start *= kept;
            total *= kept;
        }
    }

    void scale_rows(const TargetWindow<T>& window) {
        for (u32 rest = letters; rest; rest &= rest - 1)
            letter_scales[__builtin_ctz(rest)] = window.scale_of(odds[__builtin_ctz(rest)]);
        for (size_t i = 0; i < codes.size(); ++i)
            if (codes[i] >= table_side) side[i].scale = window.scale_of(odds[codes[i]]);
    }

    T taper(int distance) const { return T(settings.taper(distance)); }

    __attribute__((noinline)) void pass(int column) {
        Strip strip;
        strip.above_left = one;
        UNROLLED
        for (int c = 0; c < width; ++c) {
            const V distances_to_end = lengths - T(column + c + 1);
            strip.letters[c] = columns[column + c];
            strip.first_corner[c] = one * corner_weights * taper(column + c);
            strip.last_corner[c] = corner_weights * larger(T(settings.corner_side) - distances_to_end, V{});
            strip.above[c] = one;
            strip.insertion[c] = strip.sums[c] = V{};
        }
        const int height = int(codes.size()), reach = settings.corner_side;
        for (int top = 0; top < height; top += tile_side) {
            const int bottom = std::min(top + tile_side, height);
            const bool is_first = top < reach && column < reach;
            const bool is_last = bottom > height - reach && column + width > shortest - reach;
            is_first || is_last ? descend<true>(strip, top, bottom) : descend<false>(strip, top, bottom);
        }
        UNROLLED
        for (int c = 0; c < width; ++c) total += strip.letters[c] == padding ? V{} : strip.sums[c];
    }

    // Outside the corners their terms are zero, so leaving them out changes no bit.
    template <bool in_corner>
    INLINE void descend(Strip& strip, int top, int bottom) {
        const V one = this->one;
        V scales[width];
        UNROLLED
        for (int c = 0; c < width; ++c) scales[c] = look_up<T>(tile_scales[top / tile_side], strip.letters[c]);
        const int last_row = int(codes.size()) - 1;
        const u32* const code_of = codes.data();
        Side* edge = &side[top];
        for (int i = top; i < bottom; ++i, ++edge) {
            const u32 code = code_of[i];
            const OddsRow& row = odds[code];
            V own[width];
            if (code < table_side) {
                UNROLLED
                for (int c = 0; c < width; ++c) own[c] = lookup[code][c];
            } else {
                UNROLLED
                for (int c = 0; c < width; ++c) own[c] = look_up<T>(row, strip.letters[c]) * edge->scale;
            }
            V diagonal = std::exchange(strip.above_left, edge->all), deletion = edge->deletion;
            UNROLLED
            for (int c = 0; c < width; ++c) {
                if (in_corner) diagonal += taper(i) * strip.first_corner[c];
                const V pair = own[c] * scales[c] * diagonal;
                const V all = finish_cell<T>(pair, one, row.gaps, strip.insertion[c], deletion);
                diagonal = std::exchange(strip.above[c], all);
                strip.sums[c] += in_corner ? pair * (1 + taper(last_row - i) * strip.last_corner[c]) : pair;
            }
            edge->all = strip.above[width - 1];
            edge->deletion = deletion;
        }
    }

    void scale_down(int lane) {
        for (Side& edge : side) {
            edge.all[lane] = scaled_down(edge.all[lane]);
            edge.deletion[lane] = scaled_down(edge.deletion[lane]);
        }
        one[lane] = scaled_down(one[lane]);
        total[lane] = scaled_down(total[lane]);
    }

    const Call& call;
    const OddsRow* const odds;
    const SumSettings settings;
    const TargetSpans spans;
    std::vector<u32> codes;
    u32 letters = 0;  // A bit for each plain letter among the codes.
    int shortest = 0;
    std::vector<OddsRow> tile_scales;
    std::vector<Vector<Code>> columns;
    std::vector<Side> side;
    V letter_scales[code_count];
    V lookup[code_count][width];
    V lengths{}, corner_weights{}, one{}, total{};
    V first_start{};  // With restarts, the weight of starting the first alignment of a chain.
};

}  // namespace gpualign
