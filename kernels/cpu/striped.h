// A slice of a table's rows in Farrar's striped layout: lane l holds rows l * depth to (l + 1) * depth - 1.
// Gaps down a column cross lanes, so a column takes two passes: one finds the gap that enters each
// lane, and one runs the recurrence. Scores are kept relative to a base that follows them, so that
// 16 bits serve a table of any size. In 8 bits the base stays put, and they serve local scores up to 254.
#pragma once
#include <algorithm>
#include <limits>
#include <vector>

#include "../common/traceback.h"
#include "simd.h"

namespace gpualign {

constexpr int block_columns = 32;  // The base moves once in this many columns.

// The room that one step of the recurrence needs below the lowest cell.
INLINE i64 step_margin(const IntegerScoring& scoring) {
    return 2 * (i64(scoring.open) + scoring.extend) - scoring.lowest;
}

// Returns the most rows whose scores fit in T, relative to one base. Neighbouring cells differ by `slope` at most.
template <class T>
int tallest_slice(const IntegerScoring& scoring) {
    constexpr i64 cached_rows = 2048 / sizeof(T);
    if (sizeof(T) != sizeof(short)) return cached_rows;
    const i64 slope = scoring.highest + (scoring.open < scoring.extend ? 2 * i64(scoring.extend) : scoring.open);
    const i64 room = std::numeric_limits<T>::max() - 2 * step_margin(scoring);
    const i64 rows = room / larger(slope, 1LL) - block_columns - 2;
    return int(std::clamp(rows / 64 * 64, 0LL, cached_rows));
}

template <class T, bool local, bool cheap_open>
class StripedRows {
    using V = Vector<T>;
    static constexpr int lanes = lane_count<T>;
    static constexpr bool saturating = sizeof(T) == 1;
    using Math = std::conditional_t<saturating, SaturatingMath, PlainMath<V>>;

  public:
    struct Recorded {
        V diagonal, down, across;
    };

    explicit StripedRows(const IntegerScoring& scoring) : scoring(scoring) {}

    int depth = 0;
    int base = saturating ? 128 : 0;
    std::vector<Border<V>> column;  // The last column computed, with the gaps that leave it sideways.

    void set_rows(Query all_rows, int first, int row_count, const ScoreRows<T>& by_column_letter) {
        row_codes = all_rows, first_row = first;
        height = row_count;
        depth = (height + lanes - 1) / lanes;
        score_rows = &by_column_letter;
        looked_up = 0;
        codes.assign(depth, broadcast<T>(padding));
        column.resize(depth);
        if (lookup.size() < size_t(code_count * depth)) lookup.resize(code_count * depth);
        if (!scoring.position_specific)
            for_each_row(height, [&](int row, int k, int lane) { codes[k][lane] = T(all_rows[first + row]); });
    }

    void load(const Border<int>* left) {
        if (!saturating) base = left[0].score;
        const Border<int> last = left[height - 1];
        column.assign(depth, {broadcast<T>(last.score - base), broadcast<T>(last.gap - base)});
        for_each_row(height, [&](int row, int k, int lane) {
            column[k].score[lane] = T(left[row].score - base);
            column[k].gap[lane] = T(left[row].gap - base);
        });
    }

    void load_zeros() {
        if (!saturating) base = 0;
        column.assign(depth, {broadcast<T>(-base), broadcast<T>(-base)});
    }

    void store(Border<int>* right) const {
        for_each_row(height, [&](int row, int k, int lane) {
            right[row] = {column[k].score[lane] + base, column[k].gap[lane] + base};
        });
    }

    void rebase() {
        if (saturating) return;
        const T shift = column[0].score[0];
        base += shift;
        for (Border<V>& cell : column) cell = {cell.score - shift, cell.gap - shift};
    }

    // Computes up to block_columns columns, and in local mode returns their highest score. `top` starts at the
    // corner. If Out is Recorded, `out` receives the states of every cell. Otherwise it receives the last row,
    // whose gaps are right only if the slice fills its lanes.
    template <class Out>
    __attribute__((noinline)) int advance(const u8* letters, int count, const Border<int>* top, Out* out) {
        constexpr bool recording = std::is_same_v<Out, Recorded>;
        const i64 lowest = std::numeric_limits<T>::min() + (saturating ? 0 : step_margin(scoring));
        const Recurrence<PlainGaps<Math, local>, cheap_open> rule{{broadcast<T>(-scoring.open),
                                                                   broadcast<T>(-scoring.extend),
                                                                   broadcast<T>(larger<i64>(-i64(base), lowest))}};
        const int depth = this->depth, base = this->base;
        const int last_k = (height - 1) % depth, last_lane = (height - 1) / depth;
        const Cost lane_cost(i64(depth) * scoring.extend);
        // The first pass stores the better of a cell's two known states, unless the second pass needs the diagonal.
        constexpr bool keeps_diagonal = recording || cheap_open;
        Border<V>* const cells = column.data();
        V peak = rule.zero;
        for (int j = 0; j < count; ++j) {
            const V* substitution = lookup_of(letters[j]);
            V diagonal = shift_up<T, 1>(cells[depth - 1].score, broadcast<T>(top[j].score - base));
            const auto enter = [&](int k) {
                const V by_diagonal = Math::add(diagonal, substitution[k]), better = larger(by_diagonal, cells[k].gap);
                diagonal = cells[k].score;
                cells[k].score = keeps_diagonal ? by_diagonal : better;
                return better;
            };
            V opener = enter(0);
#pragma GCC unroll 2
            for (int k = 1; k < depth; ++k) opener = Math::add_max(opener, rule.extend, enter(k));
            const V from_top = broadcast<T>(top[j + 1].gap - base);
            V down = carry_down<1>(shift_up<T, 1>(rule.opened(opener), from_top), from_top, lane_cost);

#pragma GCC unroll 2
            for (int k = 0; k < depth; ++k) {
                auto [kept, across] = cells[k];
                if constexpr (recording) *out++ = {kept, down, across};
                const V score = larger(keeps_diagonal ? larger(kept, across) : kept, down);
                rule.leave(score, kept, across, down);
                cells[k] = {score, across};
                if (local && !recording) peak = larger(peak, score);
            }
            if constexpr (!recording) out[j] = {cells[last_k].score[last_lane] + base, down[lanes - 1] + base};
        }
        return local ? largest_lane<T>(peak) + base : 0;
    }

  private:
    template <class Visit>
    INLINE void for_each_row(int rows, Visit visit) const {
        const int depth = this->depth;
        for (int lane = 0; lane * depth < rows; ++lane)
            for (int k = 0, end = smaller(depth, rows - lane * depth); k < end; ++k) visit(lane * depth + k, k, lane);
    }

    // The cost of extending a gap across some lanes. One addition takes at most 128 from a byte, so bytes need two.
    struct Cost {
        i64 total;
        V first, rest;

        INLINE explicit Cost(i64 total)
            : total(total),
              first(broadcast<T>(saturating ? -smaller(total, 128LL) : -total)),
              rest(broadcast<T>(-std::clamp(total - 128, 0LL, 128LL))) {}

        INLINE V from(V gaps) const { return saturating ? Math::add(Math::add(gaps, first), rest) : gaps + first; }
    };

    // A prefix maximum: each lane's gap may have opened in any lane above it. Local gaps seldom get that far.
    template <int distance>
    static INLINE V carry_down(V gaps, V from_top, const Cost& cost) {
        const V carried = cost.from(shift_up<T, distance>(gaps, from_top));
        if (local && distance == 1 && !any_true(Vector<i8>(carried > gaps))) return gaps;
        gaps = larger(gaps, carried);
        if constexpr (2 * distance < lanes) return carry_down<2 * distance>(gaps, from_top, Cost(2 * cost.total));
        return gaps;
    }

    INLINE const V* lookup_of(int letter) {
        V* scores = &lookup[letter * depth];
        if (__builtin_expect(!(looked_up >> letter & 1), 0)) {
            for (int k = 0; k < depth; ++k) scores[k] = score_rows->of[letter].against(codes[k]);
            if (scoring.position_specific) copy_from_table(letter, scores);
            looked_up |= 1u << letter;
        }
        return scores;
    }

    // A byte shuffle reaches only the letters' rows, so a profile's scores are copied one by one.
    __attribute__((noinline)) void copy_from_table(int letter, V* scores) const {
        for_each_row(height, [&](int row, int k, int lane) {
            scores[k][lane] = T(scoring.row(row_codes[first_row + row]).against[letter]);
        });
    }

    const IntegerScoring& scoring;
    const ScoreRows<T>* score_rows = nullptr;
    Query row_codes{};
    int first_row = 0, height = 0;
    u32 looked_up = 0;
    std::vector<V> codes, lookup;
};

}  // namespace gpualign
