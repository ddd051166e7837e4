// Many short queries against many short targets, such as barcodes or peptides, with one target in each lane. What a
// group of targets needs is worked out once for all the queries, and results are written a vector at a time.
#pragma once
#include <vector>

#include "call.h"
#include "interleave.h"

namespace gpualign {

struct ShortTable {
    TargetSpans queries, targets;
    i64 query_count, target_count;
    const i64* rows;  // The row of the result that each query fills.

    template <class Out, class V>
    INLINE void write(Out* result, i64 query, i64 first_target, const V& values) const {
        constexpr int lanes = sizeof(V) / sizeof(values[0]);
        typedef Out Converted __attribute__((vector_size(lanes * sizeof(Out))));
        const Converted converted = __builtin_convertvector(values, Converted);
        Out* const to = result + rows[query] * target_count + first_target;
        if (first_target + lanes <= target_count)
            std::memcpy(to, &converted, sizeof converted);
        else
            std::memcpy(to, &converted, (target_count - first_target) * sizeof(Out));
    }
};

// Values start near the bottom of T, and Python has checked the top. Global mode is `sloped`, as SlopedGaps requires.
template <class T, bool sloped>
class ShortScores {
    using V = Vector<T>;
    using Gaps = std::conditional_t<sloped, SlopedGaps<PlainMath<V>, false>, PlainGaps<PlainMath<V>, true>>;
    static constexpr int lanes = lane_count<T>, height = 4, lowest = std::numeric_limits<T>::min();
    typedef int Wide __attribute__((vector_size(lanes * sizeof(int))));

  public:
    explicit ShortScores(const Call& call) : call(call), scoring(call.scoring), rows(scoring, false, 2 * slope) {}

    void run(const ShortTable& table, int* scores) {
        for (i64 first = 0; first < table.target_count && !call.cancelled(); first += lanes) {
            load({table.targets.starts + first, table.targets.lengths + first},
                 int(smaller<i64>(lanes, table.target_count - first)));
            const Wide slopes = __builtin_convertvector(lengths, Wide) * slope;
            for (i64 query = 0; query < table.query_count; ++query) {
                const int length = int(table.queries.lengths[query]);
                const Wide values =
                    __builtin_convertvector(best_of(call.queries + table.queries.starts[query], length), Wide);
                table.write(scores, query, first, values - slopes - (zero + length * slope));
            }
        }
    }

  private:
    void load(TargetSpans targets, int count) {
        const auto [least, most] = std::minmax_element(targets.lengths, targets.lengths + count);
        shortest = int(*least), longest = int(*most);
        for (int lane = 0; lane < lanes; ++lane) lengths[lane] = lane < count ? T(targets.lengths[lane]) : T(0);
        interleave<T>(call.targets, targets, count, longest, columns);
        lookup.resize(code_count * longest), line.resize(longest), may_end.resize(longest);
        for (int j = 0; j < longest; ++j) {
            for (int letter = 0; letter < code_count; ++letter)
                lookup[letter * longest + j] = rows.of[letter].against(columns[j]);
            may_end[j] = scoring.local ? ~V{} : scoring.free_query_end ? lengths == T(j + 1) : V{};
        }
    }

    INLINE Border<V> edge_at(bool is_free, int position) const {
        if (sloped) {
            const int score = zero + (position ? slope - scoring.open : 0);
            return {broadcast<T>(score), broadcast<T>(score + slope - scoring.open)};
        }
        const Border<int> cell = edge(scoring, is_free, position);
        return {broadcast<T>(zero + cell.score), broadcast<T>(zero + cell.gap)};
    }

    INLINE V best_of(const u8* query, int length) {
        zero = lowest + 3 * scoring.open - scoring.lowest +
               (sloped || scoring.local ? 0 : (length + longest) * scoring.extend);
        const V none = broadcast<T>(lowest);
        V best = none;  // GCC 12 crashes on a maximum under a mask, so the mask is applied to an operand.
        for (int j = 0; j < longest; ++j) {
            line[j] = edge_at(scoring.free_target_start, j + 1);
            if (!sloped) best = larger(best, may_end[j] ? line[j].score : none);
        }
        int i = 0;
        for (; i + height <= length; i += height) take_rows<height>(query, i, best);
        for (; i < length; ++i) take_rows<1>(query, i, best);

        // An empty target ends on the left edge, and the others on the last row.
        if (scoring.free_query_end) best = lengths == 0 ? broadcast<T>(zero) : best;
        for (int j = scoring.free_target_end ? 0 : shortest; j <= longest; ++j) {
            const V score = j ? line[j - 1].score : edge_at(scoring.free_query_start, length).score;
            best = larger(best, (scoring.free_target_end ? lengths >= T(j) : lengths == T(j)) ? score : none);
        }
        return best;
    }

    // Takes some rows across all columns. `line` holds the row above them.
    template <int count>
    INLINE void take_rows(const u8* query, int first_row, V& best) {
        Recurrence<Gaps, false> rule;
        rule.open = broadcast<T>(slope - scoring.open), rule.zero = broadcast<T>(scoring.local ? zero : lowest);
        if constexpr (!sloped) rule.extend = broadcast<T>(-scoring.extend);
        const V* substitution[count];
        V left[count], deletion[count], above_left = edge_at(scoring.free_query_start, first_row).score;
        UNROLLED
        for (int row = 0; row < count; ++row) {
            const Border<V> cell = edge_at(scoring.free_query_start, first_row + row + 1);
            substitution[row] = lookup.data() + query[first_row + row] * longest;
            left[row] = cell.score, deletion[row] = cell.gap;
        }
        Border<V>* const cells = line.data();
        const V* const ends = may_end.data();
        for (int j = 0, width = longest; j < width; ++j) {
            V diagonal = std::exchange(above_left, cells[j].score), insertion = cells[j].gap, peak = best;
            UNROLLED
            for (int row = 0; row < count; ++row) {
                diagonal =
                    std::exchange(left[row], rule.advance(diagonal, substitution[row][j], deletion[row], insertion));
                peak = larger(peak, left[row]);
            }
            cells[j] = {left[count - 1], insertion};
            if (!sloped) best = (peak & ends[j]) | (best & ~ends[j]);
        }
    }

    const Call& call;
    const IntegerScoring& scoring;
    const int slope = sloped ? scoring.extend : 0;
    const ScoreRows<T> rows;
    int shortest = 0, longest = 0, zero = 0;
    V lengths{};
    std::vector<V> columns, lookup, may_end;  // `may_end` is true where any cell of a column may end an alignment.
    std::vector<Border<V>> line;
};

template <class T>
void short_scores(const Call& call, const ShortTable& table, int* scores) {
    const IntegerScoring& scoring = call.scoring;
    if (scoring.free_query_start || scoring.free_query_end || scoring.free_target_start || scoring.free_target_end)
        ShortScores<T, false>(call).run(table, scores);
    else
        ShortScores<T, true>(call).run(table, scores);
}

// Levenshtein distances below 256, by Myers's bit vectors. A Word has a bit for each letter of a target.
template <class Word>
void short_distances(const Call& call, const ShortTable& table, u8* distances) {
    using V = Vector<Word>;
    constexpr int lanes = lane_count<Word>, together = 2, bits = 8 * sizeof(Word);
    const auto ones_in = [](V word) __attribute__((always_inline)) {
        word -= word >> 1 & Word(0x5555555555555555);
        word = (word & Word(0x3333333333333333)) + (word >> 2 & Word(0x3333333333333333));
        return (word + (word >> 4)) & Word(0x0F0F0F0F0F0F0F0F);  // A count for each byte.
    };
    for (i64 first = 0; first < table.target_count && !call.cancelled(); first += together * lanes) {
        V equal[code_count][together] = {}, real[together] = {};
        for (int k = 0; k < smaller<i64>(together * lanes, table.target_count - first); ++k)
            for (int j = 0; j < table.targets.lengths[first + k]; ++j) {
                equal[call.targets[table.targets.starts[first + k] + j]][k / lanes][k % lanes] |= Word(1) << j;
                real[k / lanes][k % lanes] |= Word(1) << j;
            }
        for (i64 query = 0; query < table.query_count; ++query) {
            const u8* const letters = call.queries + table.queries.starts[query];
            const int length = int(table.queries.lengths[query]);
            V up[together], down[together] = {};
            std::fill_n(up, together, ~V{});
            for (int i = 0; i < length; ++i) {
                UNROLLED
                for (int k = 0; k < together; ++k) {
                    const V same = equal[letters[i]][k], level = (((same & up[k]) + up[k]) ^ up[k]) | same | down[k];
                    const V more = down[k] | ~(level | up[k]), less = up[k] & level, more_above = (more + more) | 1;
                    up[k] = (less + less) | ~(level | more_above), down[k] = more_above & level;
                }
            }
            for (int k = 0; k < together && first + k * lanes < table.target_count; ++k) {
                V change = ones_in(up[k] & real[k]) + ones_in(~(down[k] & real[k]));
                for (int shift = bits / 2; shift >= 8; shift /= 2) change += change >> shift;
                table.write(distances, query, first + k * lanes, change + Word(length - bits));
            }
        }
    }
}

}  // namespace gpualign
