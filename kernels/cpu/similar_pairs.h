// Aligns a pair in a time that follows its differences, with the score, ends and CIGAR that the whole table would give.
//
// A first pass drops the diagonals that lag, and gives up if the pair looks too distant. If it dropped any, its penalty
// is only a bound, and a second pass takes every diagonal from which the end can still be reached within that bound.
// A long pass keeps checkpoints, and the traceback computes again only the fronts near its path.
#pragma once
#include <cmath>

#include "call.h"
#include "fronts.h"
#include "score_traceback.h"

namespace gpualign {

class SimilarPairs {
    static constexpr int longest_lookback = 64, most_diagonals = 1 << 20;
    static constexpr int widest_unpruned = 48, longest_lag = 100;  // The lag counts the letters of both sequences.
    static constexpr int shortest_probed_gap = 8, longest_probed_gap = 128, probed_words = 3, probed_word = 16;
    static constexpr int checkpoint_count = 64;
    static constexpr size_t most_kept_cells = 1 << 19;
    static constexpr double cells_a_level = 48;  // What a level costs besides its diagonals.

    // The diagonals that lie within (top - level) / step of an apex, with a step for each side.
    struct Cone {
        int apex, top, step_below, step_above;

        DiagonalSpan at(int level) const {
            const auto reach = [&](int step) { return step ? (top - level) / step : -Fronts::nowhere; };
            return {apex - reach(step_below), apex + reach(step_above)};
        }
    };

    struct KeptLevel {
        DiagonalSpan span;
        size_t start;
    };

    static constexpr Cone everywhere{0, 0, 0, 0};

  public:
    static bool suits(const IntegerScoring& scoring, const MatchClasses& classes) {
        if (scoring.open < scoring.extend || (!classes.match && (scoring.local || !scoring.extend))) return false;
        return Penalties(scoring, classes).lookback() <= longest_lookback;
    }

    SimilarPairs(const Call& call, const MatchClasses& classes)
        : call(call), scoring(call.scoring), classes(classes), costs(scoring, classes), fronts(scoring, costs) {}

    // Gives up, with a score of `unscored`, rather than compute many more than `budget` cells of fronts.
    PairResult run(const PairItem& item, Detail detail, double budget, u32* runs) {
        constexpr PairResult given_up{unscored, 0, 0, 0, 0, stop, 0};
        const u8 *const query = call.queries + item.query_start, *const target = call.targets + item.target_start;
        height = int(item.query_length), width = int(item.target_length);
        const bool traces = detail == Detail::cigar;
        if (!plan(budget) || !load(query, target) || !first_pass(traces)) return given_up;
        if (is_pruned || (traces && !keeps_all)) second_pass(traces);
        if (call.cancelled() || (scoring.local && best.score <= 0)) return given_up;
        if (!traces) return {best.score, 0, best.query_end, 0, best.target_end, stop, 0};
        return ScoreTraceback(scoring, query, target, *this).from(best, runs + item.runs_end);
    }

    // These three are for ScoreTraceback.
    int match() const { return classes.match; }

    INLINE bool reaches(int i, int j, int score) {
        const i64 half_points = half_points_lost(i + j, score);
        if (half_points < 0) return false;
        const int level = int(half_points / costs.unit), diagonal = j - i;
        if (!keeps_all && !holds(level, diagonal)) compute_again(level, diagonal);
        const KeptLevel& front = kept_levels[level - first_kept];
        return diagonal >= front.span.low && diagonal <= front.span.high &&
               kept_rows[front.start + (diagonal - front.span.low)] >= i;
    }

    INLINE int matches_before(int i, int j) const {
        for (int count = 0;; count += 8) {
            u64 first, second;
            std::memcpy(&first, fronts.query + i - count - 8, 8),
                std::memcpy(&second, fronts.target + j - count - 8, 8);
            if (first != second) return count + __builtin_clzll(first ^ second) / 8;
        }
    }

  private:
    i64 half_points_lost(int letters, int score) const { return i64(letters) * classes.match - 2 * i64(score); }
    int step(bool is_free) const { return is_free ? costs.free_letter : costs.extend; }

    // The penalty of the best alignment so far, with that of the letters after it.
    i64 best_penalty() const { return half_points_lost(height + width, best.score) / costs.unit; }

    // Works out the highest penalty that the budget allows, and returns whether the pair's lengths leave it a chance.
    bool plan(double budget) {
        const int below = step(scoring.free_query_start), above = step(scoring.free_target_start);
        // Diagonals that are free from the start are there on every level. The others come in as the levels go on.
        const double at_once = cells_a_level + (below ? 0 : height) + (above ? 0 : width);
        const double growth = 0.3 / (below ? below : costs.extend) + 0.3 / (above ? above : costs.extend);
        const double levels = (std::sqrt(at_once * at_once + 4 * growth * budget) - at_once) / (2 * growth);
        most_penalty = int(smaller<double>(levels, most_diagonals));
        const int surplus = width - height;
        const int cheapest =
            surplus > 0 ? smaller(above, step(scoring.free_target_end)) : smaller(below, step(scoring.free_query_end));
        const DiagonalSpan room =
            Cone{0, most_penalty + 2 * costs.lookback(), below, above}.at(0).within({-height, width});
        if (!height || !width || i64(std::abs(surplus)) * cheapest > most_penalty || room.count() > 3 * most_diagonals)
            return false;
        fronts.height = height, fronts.width = width;
        fronts.set_room(room);
        return true;
    }

    bool load(const u8* query, const u8* target) {
        fronts.query = classes_of(query, height, classes.of_query, query_classes);
        fronts.target = classes_of(target, width, classes.of_target, target_classes);
        return fronts.query && fronts.target;
    }

    // Returns the letters' classes, with padding on both sides, or null if some letter has none.
    static const u8* classes_of(const u8* letters, int length, const u8* table, std::vector<u8>& room) {
        room.resize(larger<size_t>(room.size(), length + 3 * vector_bytes));
        u8* const first = room.data() + vector_bytes;
        std::memset(room.data(), table[padding], vector_bytes);
        std::memcpy(first, letters, length), std::memset(first + length, padding, 2 * vector_bytes);
        Vector<u8> seen{}, some;
        for (int at = 0; at < length + 8; at += vector_bytes) {
            std::memcpy(&some, first + at, vector_bytes);
            seen |= some = look_up_bytes(table, some);
            std::memcpy(first + at, &some, vector_bytes);
        }
        return any_true(Vector<i8>(seen)) ? nullptr : first;
    }

    void restart(bool keeps) {
        fronts.restart();
        best = {scoring.local ? 0 : unscored, 0, 0};
        keeps_all = keeps, first_kept = 0;
        kept_levels.clear(), kept_rows.clear();
    }

    // Returns false if it gives up.
    bool first_pass(bool traces) {
        restart(traces);
        is_pruned = false;
        // New starts keep a front wide, since none of them lags. That makes patience dearer.
        const bool has_free_start = scoring.free_query_start || scoring.free_target_start;
        int patience = larger(2 * costs.lookback(), most_penalty / (has_free_start ? 32 : 16));
        int gap_crossed = 0;  // Until this level, the front is on its way across a long gap.
        while (fronts.level < best_penalty()) {
            if (fronts.level >= most_penalty || call.cancelled()) return false;
            advance(everywhere);
            if (fronts.level % 8 || fronts.level < gap_crossed) continue;
            if (fronts.level < patience && fronts.span.count() <= widest_unpruned) continue;
            const int furthest = fronts.furthest();
            const double done = double(furthest) / (height + width);
            if (fronts.level > patience + done * most_penalty && best_penalty() > most_penalty) {
                const int gap = gap_ahead(furthest), penalty = costs.open + gap * costs.extend;
                if (gap < shortest_probed_gap || fronts.level + penalty > most_penalty) return false;
                patience += penalty, gap_crossed = fronts.level + penalty;
            } else if (fronts.span.count() > widest_unpruned) {
                drop_lagging(furthest - longest_lag);
            }
        }
        return true;
    }

    // A front stalls at a long gap just as it does in a distant pair. But past a gap, the sequences share words again.
    // Returns how many diagonals such a word lies from the furthest cell, or 0 if there is none.
    int gap_ahead(int furthest) const {
        int diagonal = fronts.span.low;
        while (2 * i64(fronts.front()[diagonal]) + diagonal != furthest) ++diagonal;
        const int row = fronts.front()[diagonal];
        int start = smaller(row + longest_probed_gap + probed_words * probed_word, height);
        for (int word = 0; word < probed_words && (start -= probed_word) >= row; ++word) {
            const int last = smaller(start + diagonal + longest_probed_gap, width - probed_word);
            for (int at = row + diagonal; at <= last; ++at)
                if (!std::memcmp(fronts.target + at, fronts.query + start, probed_word))
                    return std::abs(at - start - diagonal);
        }
        return 0;
    }

    void drop_lagging(int least) {
        const auto lags = [&](int diagonal) { return 2 * i64(fronts.front()[diagonal]) + diagonal < least; };
        const int count = fronts.span.count();
        while (lags(fronts.span.low)) ++fronts.span.low;
        while (lags(fronts.span.high)) --fronts.span.high;
        if (fronts.span.count() < count) is_pruned = true, keeps_all = false;
    }

    void second_pass(bool traces) {
        const int bound = int(best_penalty()), spacing = larger(128, bound / checkpoint_count);
        // The margin keeps a diagonal in reach while a gap from it is being paid for.
        const Cone cone{width - height, bound + costs.lookback(), step(scoring.free_target_end),
                        step(scoring.free_query_end)};
        restart(traces);
        checkpoints.clear();
        while (fronts.level < best_penalty() && !call.cancelled()) {
            if (traces && (fronts.level + 1) % spacing == 0) checkpoints.push_back(fronts.checkpoint());
            advance(cone);
        }
        if (!keeps_all) kept_levels.clear();
    }

    void advance(const Cone& cone) {
        fronts.advance(cone.at(fronts.level + 1));
        keeps_all &= kept_rows.size() < most_kept_cells;
        if (keeps_all) keep_front();
        const i64 lost = i64(fronts.level) * costs.unit;
        const auto consider = [&](int i, int j) {
            if (scoring.local || ((i == height || scoring.free_query_end) && (j == width || scoring.free_target_end)))
                best.consider({int((i64(i + j) * classes.match - lost) >> 1), i, j});
        };
        if (scoring.free_query_end || scoring.free_target_end) {
            const i64 needed = 2 * i64(best.score) + lost;
            if (classes.match || needed <= 0)
                fronts.visit_ends(needed <= 0 ? 0 : int(needed / classes.match), consider);
        } else if (const int last = width - height; last >= fronts.span.low && last <= fronts.span.high) {
            if (fronts.front()[last] == height) consider(height, width);
        }
    }

    void keep_front() {
        kept_levels.push_back({fronts.span, kept_rows.size()});
        const int* const first = fronts.front() + fronts.span.low;
        kept_rows.insert(kept_rows.end(), first, first + fronts.span.count());
    }

    bool holds(int level, int diagonal) const {
        if (size_t(level - first_kept) >= kept_levels.size()) return false;
        const DiagonalSpan span = kept_cone.at(level);
        return diagonal >= span.low && diagonal <= span.high;
    }

    // Computes the fronts that this one depends on, from a checkpoint, with a margin for the questions that follow.
    __attribute__((noinline)) void compute_again(int level, int diagonal) {
        const int margin = costs.lookback();
        auto from = checkpoints.begin();
        while (from + 1 != checkpoints.end() && from[1].level < level - margin) ++from;
        kept_cone = {diagonal, level + margin + 8 * costs.extend, costs.extend, costs.extend};
        fronts.restore(*from, kept_cone.at(from->level - margin));
        first_kept = from->level + 1;
        kept_levels.clear(), kept_rows.clear();
        while (fronts.level < level + margin) fronts.advance(kept_cone.at(fronts.level + 1)), keep_front();
    }

    const Call& call;
    const IntegerScoring& scoring;
    const MatchClasses& classes;
    const Penalties costs;
    Fronts fronts;

    int height = 0, width = 0, most_penalty = 0;
    std::vector<u8> query_classes, target_classes;
    End best{};
    bool is_pruned = false;

    bool keeps_all = false;  // Whether every level is kept. Otherwise those of `kept_cone` from `first_kept` on are.
    int first_kept = 0;
    Cone kept_cone{};
    std::vector<KeptLevel> kept_levels;
    std::vector<int> kept_rows;
    std::vector<Fronts::Checkpoint> checkpoints;
};

}  // namespace gpualign
