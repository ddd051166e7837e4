// Scores one query against many targets, with one target in each lane. A pass takes a few target columns down the
// whole query in registers. Values are raised by `extend` for each anti-diagonal, as SlopedGaps requires. That slope
// restarts with each pass and each period of rows, so a cell's level is its row in the period plus its column in
// the pass.
#pragma once
#include <algorithm>
#include <limits>
#include <vector>

#include "../common/recurrence.h"
#include "call.h"
#include "interleave.h"
#include "simd.h"

namespace gpualign {

template <class T, bool local, bool cheap_open>
class LaneScanner {
    using V = Vector<T>;
    static constexpr int width = vector_registers / 4;   // The columns of one pass.
    static constexpr int height = vector_registers / 8;  // The rows that are computed together.
    static constexpr int period = 16;
    static constexpr bool may_overflow = local && sizeof(T) < sizeof(int);

    // Every cell opens a gap downwards and a gap sideways. So the best gap that enters any even column is the best
    // score less `open`. Gaps never fall below zero, so a score of `open` or less cannot be read this way.
    static constexpr bool peak_from_gaps = sizeof(T) == 1;

    // One level of the slope: the value that stands for zero there, and the highest local score seen there.
    struct Step {
        V zero, peak;
    };

    // What a pass carries down from row to row.
    struct Front {
        V corner, above[width], insertion[width];
        V column_peak[width];  // These are true scores, with the slope taken off.
    };

    struct Position {
        V lookup[width];
        ScoreRow<T> row;
    };

  public:
    LaneScanner(const Call& call, TargetSpans spans)
        : call(call), scoring(call.scoring), spans(spans), rows(scoring, false, 2 * scoring.extend) {
        for (int k = 0; k < period + width; ++k) steps[k].zero = slope(k) + T(zero);
    }

    // A local score that does not fit in T is not written. For the other modes, Python has checked the bounds.
    void run(const ScanItem& item, int* scores) {
        set_query(item);
        if (item.first_target != loaded.first_target || item.count != loaded.count) set_targets(item);
        start_table();
        for (int column = 0; column < longest && !call.cancelled(); column += width) {
            build_lookup(column);
            if constexpr (local)
                pass<false>(column);
            else
                scoring.free_query_end ? pass<true>(column) : pass<false>(column);
        }
        if (local) gather_peaks();
        const i64 ceiling = std::numeric_limits<T>::max() - scoring.highest - i64(period + width) * scoring.extend;
        for (int lane = 0; lane < item.count; ++lane) {
            const int peak = best[lane] + (peak_from_gaps ? scoring.open : 0);
            const bool hidden = peak_from_gaps && best[lane] == zero;
            if (!may_overflow || (peak <= ceiling && !hidden)) scores[item.out + lane] = peak - zero;
        }
    }

  private:
    void set_query(const ScanItem& item) {
        if (query_start == item.query_start && query_length == item.query_length) return;
        query_start = item.query_start;
        query_length = int(item.query_length);
        lookup_of_row.resize(query_length);
        if (scoring.position_specific) return set_positions();
        const u8* const query = call.queries + query_start;
        u32 letters = 0;
        for (int i = 0; i < query_length; ++i) letters |= 1u << query[i], lookup_of_row[i] = lookup[query[i]];
        query_letters = letters;
    }

    // The rows of a sequence share the scores of their letters, but each position of a profile has its own.
    void set_positions() {
        const Query query(scoring, call.queries, query_start);
        positions.assign(query_length, {});
        for (int i = 0; i < query_length; ++i) {
            for (int letter = 0; letter < code_count; ++letter)
                positions[i].row.set(letter, scoring.row(query[i]).against[letter] + 2 * scoring.extend);
            lookup_of_row[i] = positions[i].lookup;
        }
    }

    void set_targets(const ScanItem& item) {
        const TargetSpans own{spans.starts + item.first_target, spans.lengths + item.first_target};
        longest = int(*std::max_element(own.lengths, own.lengths + item.count));
        interleave<T>(call.targets, own, int(item.count), longest + width, columns);
        loaded = item;
    }

    INLINE V slope(int levels) const { return broadcast<T>(i64(levels) * scoring.extend); }

    INLINE Border<V> edge_lanes(bool is_free, int position) const {
        const Border<int> cell = local ? Border<int>{zero, zero} : edge(scoring, is_free, position);
        return {broadcast<T>(cell.score), broadcast<T>(cell.gap)};
    }

    // `left` holds scores at the level of a pass's last column. The first column's lookup lowers them again.
    void start_table() {
        left.resize(query_length);
        for (int i = 0; i < query_length; ++i) {
            const Border<V> cell = edge_lanes(scoring.free_query_start, i + 1);
            const V level = steps[i % period].zero - T(zero);
            left[i] = {cell.score + level + slope(width - 1), cell.gap + level};
        }
        for (Step& step : steps) step.peak = step.zero;
        best = edge_lanes(scoring.free_query_start, query_length).score;
        if (!local && scoring.free_query_end) best = columns[0] == T(padding) ? V{} : best;  // Empty targets.
    }

    void build_lookup(int column) {
        const V back = back_by_width;
        V codes[width];
        std::copy_n(&columns[column], width, codes);
        const auto look_up = [&](const ScoreRow<T>& row, V* out) __attribute__((always_inline)) {
            V scores[width];
            UNROLLED
            for (int c = 0; c < width; ++c) scores[c] = row.against(codes[c]);
            UNROLLED
            for (int c = 0; c < width; ++c) out[c] = c == 0 ? scores[c] + back : scores[c];
        };
        for (u32 letters = query_letters; letters; letters &= letters - 1) {
            const int letter = __builtin_ctz(letters);
            look_up(rows.of[letter], lookup[letter]);
        }
        for (Position& position : positions) look_up(position.row, position.lookup);
    }

    template <bool column_peaks>
    __attribute__((noinline)) void pass(int column) {
        const V open = broadcast<T>(scoring.extend - scoring.open), extend = slope(1);
        Front front;
        front.corner = edge_lanes(scoring.free_target_start, column).score + slope(width - 2);
        UNROLLED
        for (int c = 0; c < width; ++c) {
            const Border<V> top = edge_lanes(scoring.free_target_start, column + c + 1);
            const V level = steps[c].zero - T(zero);
            front.above[c] = top.score + level - extend;
            front.insertion[c] = top.gap + level;
            front.column_peak[c] = top.score;
        }
        const V* const* scores = lookup_of_row.data();
        Border<V>* side = left.data();
        for (int rest = query_length; rest > 0; rest -= period) {
            Step *step = steps, *const end = steps + smaller(rest, period);
            for (; step + height <= end; step += height, side += height, scores += height)
                take_rows<height, column_peaks>(front, scores, side, step, open);
            while (step < end) take_rows<1, column_peaks>(front, scores++, side++, step++, open);
            const V back = steps->zero - end->zero;
            front.corner += back;
            UNROLLED
            for (int c = 0; c < width; ++c) front.above[c] += back, front.insertion[c] += back;
        }
        UNROLLED
        for (int c = 0; c < width; ++c) {
            if (peak_from_gaps) steps[c].peak = larger(steps[c].peak, front.insertion[c]);
            const V last_cell = front.above[c] + extend - steps[c].zero;
            if (!local) note_ends(column + c + 1, last_cell, column_peaks ? front.column_peak[c] : last_cell);
        }
    }

    // Cells are taken one anti-diagonal at a time, so that the processor always has independent work.
    template <int count, bool column_peaks>
    INLINE void take_rows(Front& front, const V* const* scores, Border<V>* side, Step* step, V open) {
        const V* substitution[count];  // Copied, so that a store does not force them to be read again.
        V diagonal[count], deletion[count];
        UNROLLED
        for (int k = 0; k < count + width - 1; ++k) {
            const Recurrence<SlopedGaps<PlainMath<V>, false>, cheap_open> even{{open, {}}};
            const Recurrence<SlopedGaps<PlainMath<V>, local>, cheap_open> odd{{open, step[k + 1].zero}};
            V peak = step[k].peak;
            UNROLLED
            for (int row = 0; row < count; ++row) {
                const int c = k - row;
                if (c < 0 || c >= width) continue;
                if (c == 0) {
                    substitution[row] = scores[row];
                    diagonal[row] = std::exchange(front.corner, side[row].score);
                    deletion[row] = side[row].gap;
                }
                V& insertion = front.insertion[c];
                if (peak_from_gaps && c % 2 == 0) peak = larger_aside<T>(peak, larger(insertion, deletion[row]));
                const V score = c % 2 ? odd.advance(diagonal[row], substitution[row][c], insertion, deletion[row])
                                      : even.advance(diagonal[row], substitution[row][c], insertion, deletion[row]);
                diagonal[row] = std::exchange(front.above[c], score);
                if (local && !peak_from_gaps) peak = larger_aside<T>(peak, score);
                if (column_peaks) front.column_peak[c] = larger(front.column_peak[c], score - step[k].zero);
                if (c == width - 1) side[row] = {score, deletion[row] + back_by_width};
            }
            if (local) step[k].peak = peak;
        }
    }

    // A target that ends in this column may score `final`. A target that goes on may score `last_cell`.
    INLINE void note_ends(int column, V last_cell, V final) {
        if (column > longest) return;
        const auto reached = columns[column - 1] != T(padding);
        const V offer = columns[column] == T(padding) ? final : last_cell;
        best = reached ? (scoring.free_target_end ? larger(best, offer) : offer) : best;
    }

    void gather_peaks() {
        for (int i = 0; peak_from_gaps && i < query_length; ++i)
            steps[i % period].peak = larger(steps[i % period].peak, left[i].gap);
        for (const Step& step : steps) best = larger(best, step.peak - step.zero + T(zero));
    }

    const Call& call;
    const IntegerScoring& scoring;
    const TargetSpans spans;
    const ScoreRows<T> rows;
    // In a narrow type, zero lies near the bottom of the range, with room below for one step of the recurrence.
    const int zero = may_overflow ? std::numeric_limits<T>::min() + larger(scoring.open, -scoring.lowest) : 0;
    const V back_by_width = slope(-width);

    i64 query_start = -1;
    int query_length = 0, longest = 0;
    u32 query_letters = 0;
    ScanItem loaded{0, 0, -1, 0, 0};  // The item whose targets are in `columns`.
    std::vector<V> columns;
    std::vector<Border<V>> left;
    Step steps[period + width];
    V lookup[code_count][width];
    std::vector<Position> positions;
    std::vector<const V*> lookup_of_row;
    V best{};
};

template <class T>
void scan(const Call& call, TargetSpans spans, const ScanItem* items, i64 item_count, int* scores) {
    with_recurrence(call.scoring, [&](auto local, auto cheap_open) {
        if constexpr (decltype(local)::value || sizeof(T) > 1) {
            LaneScanner<T, decltype(local)::value, decltype(cheap_open)::value> scanner(call, spans);
            for (i64 k = 0; k < item_count && !call.cancelled(); ++k) scanner.run(items[k], scores);
        }
    });
}

}  // namespace gpualign
