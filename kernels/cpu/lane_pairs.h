// Aligns many pairs of like size at once, with one pair in each 16-bit lane. Only the low byte of each score is kept.
// That is enough to find the ends and trace back, since Python has checked that neighbouring cells differ by less.
// Outside local mode, values are sloped as SlopedGaps requires.
#pragma once
#include <cstdint>
#include <vector>

#include "call.h"
#include "interleave.h"
#include "match_classes.h"
#include "score_traceback.h"

namespace gpualign {

template <bool local>
class LanePairs {
    using V = Vector<short>;
    static constexpr int lanes = lane_count<short>;
    static constexpr int width = 4;  // The columns of one pass.
    static constexpr int lookahead = 12;
    static constexpr short forbidden = -16384;

    // Where substitution scores come from, quickest first.
    enum class Source { shared_query, classes, table };

    // One lane's table, as ScoreTraceback reads it.
    struct LaneTable {
        const LanePairs& all;
        const int lane;
        const u8 *const query, *const target;

        INLINE const V* words_at(int i, int j) const {
            const u32 column = j - 1;
            return &all.low_bytes[(size_t(column / width) * all.height + i - 1) * 2 + column % width / 2];
        }

        INLINE int low_byte(int i, int j) const {
            if (i == 0) return edge(all.scoring, all.scoring.free_target_start, j).score;
            if (j == 0) return edge(all.scoring, all.scoring.free_query_start, i).score;
            return reinterpret_cast<const u8*>(words_at(i, j))[2 * lane + ((j - 1) & 1)] - (i + j) * all.slope;
        }

        // Returns a cell's score, given one that is near it.
        INLINE int score_near(int i, int j, int near) const { return near + i8(low_byte(i, j) - near); }
        INLINE bool reaches(int i, int j, int score) const { return score_near(i, j, score) >= score; }
        INLINE int match() const { return all.classes->match; }

        INLINE int matches_before(int i, int j) const {
            if (all.source != Source::classes) return 0;
            const int most = smaller(i, j);
            if (most > lookahead) __builtin_prefetch(words_at(i - lookahead, j - lookahead));
            int count = 0;
            while (count < most &&
                   all.classes->of_query[query[i - 1 - count]] == all.classes->of_target[target[j - 1 - count]])
                ++count;
            return count;
        }
    };

  public:
    // `classes` may be null. `scratch` has a byte for each cell of each lane, with some to spare.
    LanePairs(const Call& call, const MatchClasses* classes, u8* scratch)
        : call(call),
          scoring(call.scoring),
          classes(classes),
          rows(scoring, false, 2 * slope),
          low_bytes(reinterpret_cast<V*>(scratch + -std::uintptr_t(scratch) % sizeof(V))) {}

    // Aligns up to `lanes` pairs. If `runners_up` is given, it receives the best score of a local alignment that shares
    // no pair of letters with the one that was traced.
    void run(const PairItem* items, int count, Detail detail, u32* runs, PairResult* results, int* runners_up) {
        load(items, count);
        taken_rows.clear();
        fill(items, count, !local || detail != Detail::score);
        if (call.cancelled()) return;
        for (int lane = 0; lane < count; ++lane) {
            const PairItem& item = items[lane];
            LaneTable table{*this, lane, call.queries + item.query_start, call.targets + item.target_start};
            const End end = !local                    ? border_end(table, item)
                            : detail == Detail::score ? End{peak[lane], 0, 0}
                                                      : local_end(table, item);
            results[lane] =
                detail == Detail::cigar
                    ? ScoreTraceback(scoring, table.query, table.target, table).from(end, runs + item.runs_end)
                    : PairResult{end.score, 0, end.query_end, 0, end.target_end, stop, 0};
        }
        if (!local || !runners_up) return;
        taken_rows.assign(target_codes.size(), broadcast<short>(-1));
        for (int lane = 0; lane < count; ++lane) take_pairs(lane, results[lane], runs + items[lane].runs_end);
        fill(items, count, false);
        for (int lane = 0; lane < count; ++lane) runners_up[lane] = peak[lane];
    }

  private:
    void load(const PairItem* items, int count) {
        i64 starts[2][lanes], lengths[2][lanes];
        bool shares_query = true;
        height = longest = 0;
        for (int lane = 0; lane < count; ++lane) {
            const PairItem& item = items[lane];
            starts[0][lane] = item.query_start, lengths[0][lane] = item.query_length;
            starts[1][lane] = item.target_start, lengths[1][lane] = item.target_length;
            height = larger(height, int(item.query_length)), longest = larger(longest, int(item.target_length));
            shares_query &= item.query_start == items->query_start && item.query_length == items->query_length;
        }
        interleave<short>(call.queries, {starts[0], lengths[0]}, count, height, query_codes);
        interleave<short>(call.targets, {starts[1], lengths[1]}, count, longest + width, target_codes);
        shared_query = call.queries + items->query_start;
        source = shares_query ? Source::shared_query : Source::table;
        if (!classes || !have_classes(query_codes, height, classes->of_query) ||
            !have_classes(target_codes, longest, classes->of_target))
            return;
        source = Source::classes;
        for (int i = 0; i < height; ++i) query_codes[i] = class_of(query_codes[i], classes->of_query);
        for (int j = 0; j < longest + width; ++j) target_codes[j] = class_of(target_codes[j], classes->of_target);
    }

    static INLINE V class_of(V codes, const u8* classes) { return V(look_up_bytes(classes, Vector<u8>(codes))) & 0xFF; }

    static bool have_classes(const std::vector<V>& codes, int count, const u8* classes) {
        V seen{};
        for (int k = 0; k < count; ++k) seen |= class_of(codes[k], classes);
        return !any_true(Vector<i8>(seen));
    }

    INLINE Border<V> edge_lanes(bool is_free, int position) const {
        const Border<int> cell = edge(scoring, is_free, position);
        return {broadcast<short>(cell.score + position * slope), broadcast<short>(cell.gap + (position + 1) * slope)};
    }

    void fill(const PairItem* items, int count, bool keeps_scores) {
        const size_t words_a_pass = keeps_scores ? 2 * size_t(height) : 0;
        left.resize(height);
        for (int i = 0; i < height; ++i) left[i] = edge_lanes(scoring.free_query_start, i + 1);
        peak = peak_column = V{};
        for (int column = 0; column < longest && !call.cancelled(); column += width) {
            if (source == Source::shared_query)
                for (int letter = 0; letter < code_count; ++letter)
                    for (int c = 0; c < width; ++c)
                        lookup[letter][c] = rows.of[letter].against(target_codes[column + c]);
            const V highest = pass(column, &low_bytes[column / width * words_a_pass], 2 * keeps_scores);
            peak_column = highest > peak ? broadcast<short>(column) : peak_column;
            peak = larger(peak, highest);
            for (int lane = 0; !local && lane < count; ++lane)
                if (const int row = int(items[lane].query_length);
                    row && items[lane].target_length / width == column / width + 1)
                    next_to_last[lane] = left[row - 1].score[lane] - (row + column + width) * slope;
        }
    }

    // Returns the highest local score in these columns.
    __attribute__((noinline)) V pass(int column, V* out, int stride) {
        Recurrence<std::conditional_t<local, PlainGaps<PlainMath<V>, true>, SlopedGaps<PlainMath<V>, false>>, false>
            rule{};
        rule.open = broadcast<short>(slope - scoring.open);
        if constexpr (local) rule.extend = broadcast<short>(-scoring.extend);
        const V match = broadcast<short>(classes ? classes->match + 2 * slope : 0);
        const V mismatch = broadcast<short>(classes ? classes->mismatch + 2 * slope : 0);
        const Source source = this->source;
        const V *const queries = query_codes.data(), *const taken = taken_rows.empty() ? nullptr : &taken_rows[column];
        Border<V>* const side = left.data();
        V corner = edge_lanes(scoring.free_target_start, column).score, highest{};
        V above[width], insertion[width], letters[width];
        UNROLLED
        for (int c = 0; c < width; ++c) {
            const Border<V> top = edge_lanes(scoring.free_target_start, column + c + 1);
            above[c] = top.score, insertion[c] = top.gap, letters[c] = target_codes[column + c];
        }
        for (int i = 0, end = height; i < end; ++i, out += stride) {
            V substitution[width];
            if (source == Source::classes) {
                UNROLLED
                for (int c = 0; c < width; ++c) substitution[c] = queries[i] == letters[c] ? match : mismatch;
            } else {
                const V* scores = source == Source::shared_query ? lookup[shared_query[i]] : look_up(i, column);
                UNROLLED
                for (int c = 0; c < width; ++c) substitution[c] = scores[c];
            }
            if (local && taken) {
                UNROLLED
                for (int c = 0; c < width; ++c)
                    substitution[c] = taken[c] == short(i) ? broadcast<short>(forbidden) : substitution[c];
            }
            V diagonal = std::exchange(corner, side[i].score), deletion = side[i].gap;
            UNROLLED
            for (int c = 0; c < width; ++c) {
                const V score = rule.advance(diagonal, substitution[c], insertion[c], deletion);
                diagonal = std::exchange(above[c], score);
                if (local) highest = larger_aside<short>(highest, score);
            }
            side[i] = {above[width - 1], deletion};
            out[0] = (above[0] & 0xFF) | above[1] << 8, out[1] = (above[2] & 0xFF) | above[3] << 8;
        }
        return highest;
    }

    INLINE const V* look_up(int i, int column) {
        const short *query = reinterpret_cast<short*>(&query_codes[i]),
                    *targets = reinterpret_cast<short*>(&target_codes[column]);
        short* const scores = reinterpret_cast<short*>(lookup[0]);
#pragma GCC unroll 1
        for (int lane = 0; lane < lanes; ++lane) {
            const int* against = scoring.row(query[lane]).against;
            UNROLLED
            for (int c = 0; c < width; ++c)
                scores[c * lanes + lane] = short(against[targets[c * lanes + lane]] + 2 * slope);
        }
        return lookup[0];
    }

    // The scores along the last row and the last column follow from their differences.
    End border_end(const LaneTable& table, const PairItem& item) const {
        const int last_row = int(item.query_length), last_column = int(item.target_length);
        End end{unscored, 0, 0};
        int j = scoring.free_target_end || !last_row ? 0 : last_column / width * width;
        int score = j ? next_to_last[table.lane] : edge(scoring, scoring.free_query_start, last_row).score;
        for (; j < last_column; score = table.score_near(last_row, ++j, score))
            if (scoring.free_target_end) end.consider({score, last_row, j});
        end.consider({score, last_row, last_column});
        for (int i = last_row - 1; scoring.free_query_end && i >= 0; --i)
            end.consider({score = table.score_near(i, last_column, score), i, last_column});
        return end;
    }

    End local_end(const LaneTable& table, const PairItem& item) const {
        const int best = peak[table.lane];
        for (int j = peak_column[table.lane] + 1; best > 0 && j <= item.target_length; ++j)
            for (int i = 1, score = 0; i <= item.query_length; ++i)
                if ((score = table.score_near(i, j, score)) == best) return {best, i, j};
        return {0, 0, 0};
    }

    void take_pairs(int lane, const PairResult& result, const u32* runs_end) {
        int i = result.query_start, j = result.target_start;
        for (const u32* run = runs_end - result.run_count; run < runs_end; ++run)
            for (u32 k = 0, operation = *run & 3; k < *run >> 2; ++k) {
                if (operation < inserted) taken_rows[j][lane] = short(i);
                i += operation != deleted, j += operation != inserted;
            }
    }

    const Call& call;
    const IntegerScoring& scoring;
    const MatchClasses* const classes;
    const int slope = local ? 0 : scoring.extend;
    const ScoreRows<short> rows;
    V* const low_bytes;  // [pass][row][two columns]

    int height = 0, longest = 0;
    Source source = Source::table;
    const u8* shared_query = nullptr;
    std::vector<V> query_codes, target_codes;
    std::vector<V> taken_rows;  // For each column, the row that it may not be paired with.
    std::vector<Border<V>> left;
    V lookup[code_count][width];
    V peak{}, peak_column{};  // The best local score, and the first column of the first pass that reaches it.
    int next_to_last[lanes];  // The score in each lane's last row, after the last pass that is all inside its table.
};

}  // namespace gpualign
