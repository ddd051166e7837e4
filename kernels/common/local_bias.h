// Scores an alignment again, with each pair lowered by what the letters around it would give by chance.
// gpualign/backends/work.py says how, under BiasWork. All of it is in whole numbers.
#pragma once
#include "types.h"

namespace gpualign {

struct BiasSettings {
    i64 half_window;
    i64 neutral_odds;    // Stands for odds of 1.
    i64 score_factor;    // Scores are multiplied by this, so that a penalty can be a fraction of a unit.
    i64 penalty_count;
};

struct OddsOfRow {
    int against[table_side];
};

// What the two windows hold. The caller says where they live.
struct BiasTallies {
    int summed_rows[table_side], letter_counts[table_side];
};

// A running total over the positions within `half` of a centre, which only moves forwards.
class Window {
  public:
    INLINE Window(int length, int half, int centre)
        : length(length), half(half), start(larger(0, centre - half)), end(start) {}

    // Calls `add(position, sign)` for each position that enters or leaves.
    template <class Add>
    INLINE void move_to(int centre, Add add) {
        for (; end < smaller(length, centre + half + 1); ++end) add(end, 1);
        for (; start < centre - half; ++start) add(start, -1);
    }

    INLINE int size() const { return end - start; }

  private:
    int length, half, start, end;
};

// Returns the best score of any stretch of the alignment, times `score_factor`.
INLINE i64 unbiased_score(const BiasSettings& settings, const IntegerScoring& scoring, const OddsOfRow* odds,
                          const int* penalties, Query query, int query_length, const u8* target, int target_length,
                          const PairResult& ends, const u32* runs, BiasTallies& tallies) {
    int i = ends.query_start, j = ends.target_start;
    Window rows(query_length, int(settings.half_window), i), columns(target_length, int(settings.half_window), j);
    tallies = {};
    int* __restrict__ const summed_rows = tallies.summed_rows;
    int* const letter_counts = tallies.letter_counts;
    const auto add_row = [&](int position, int sign) {
        const int* row = odds[query[position]].against;
        if (sign > 0)
            for (int code = 0; code < table_side; ++code) summed_rows[code] += row[code];
        else
            for (int code = 0; code < table_side; ++code) summed_rows[code] -= row[code];
    };
    const auto add_letter = [&](int position, int sign) { letter_counts[target[position]] += sign; };
    const auto penalty = [&](int sum, int count) {
        return penalties[smaller((sum + count / 2) / count, int(settings.penalty_count) - 1)];
    };
    i64 score = 0, best = 0;
    for (int run = 0; run < ends.run_count; ++run) {
        const int length = int(runs[run] >> 2), operation = runs[run] & 3;
        if (operation >= 2) {
            (operation == 2 ? i : j) += length;
            score = larger<i64>(0, score - settings.score_factor * (scoring.open + i64(length - 1) * scoring.extend));
            continue;
        }
        for (const int end = i + length; i < end; ++i, ++j) {
            rows.move_to(i, add_row);
            columns.move_to(j, add_letter);
            const int* row = odds[query[i]].against;
            int in_target = 0;
            for (int code = 0; code < code_count; ++code) in_target += row[code] * letter_counts[code];
            const int own = row[target[j]] - int(settings.neutral_odds);
            score += settings.score_factor * scoring.row(query[i]).against[target[j]];
            score -= penalty(in_target - own, columns.size());
            score -= penalty(summed_rows[target[j]] - own, rows.size());
            score = larger<i64>(0, score);
            best = larger(best, score);
        }
    }
    return best;
}

}  // namespace gpualign
