// Levenshtein distance, 64 rows a word (Myers, 1999). Strips of rows cross only the columns that a path within
// a limit could use, and the limit grows until one gets through (Ukkonen, 1985).
#pragma once
#include <algorithm>
#include <cstdlib>
#include <utility>
#include <vector>

#include "call.h"
#include "simd.h"

namespace gpualign {

class EditDistance {
    using Words = Vector<u64>;
    static constexpr int words = lane_count<u64>, strip_height = 64 * words;

    // The rows in which the distance is one more, and one less, than in the row above.
    template <class Word>
    struct Steps {
        Word up = ~Word{}, down{};

        // `rises` and `falls` are the horizontal differences: above the first row on entry, and in the last on exit.
        INLINE void advance(Word equal, Word& rises, Word& falls) {
            const Word vertical = equal | down;
            equal |= falls;
            const Word horizontal = (((equal & up) + up) ^ up) | equal;
            const Word more = down | ~(horizontal | up), less = up & horizontal;
            const Word more_above = more << 1 | rises, less_above = less << 1 | falls;
            rises = more >> 63, falls = less >> 63;
            up = less_above | ~(vertical | more_above), down = more_above & vertical;
        }
    };

  public:
    explicit EditDistance(const Call& call) : call(call) {}

    // Any distance above `highest` is given as highest + 1.
    int run(const PairItem& item, int highest) {
        rows = call.queries + item.query_start, height = int(item.query_length);
        columns = call.targets + item.target_start, width = int(item.target_length);
        const i64 least = std::abs(height - width), most = larger(height, width);
        if (least == most || least > highest) return int(smaller<i64>(least, highest + 1LL));
        for (i64 spare = 512; !call.cancelled();) {
            int rows_done = 0;
            const int limit = int(smaller<i64>(smaller(least + spare, most), highest)),
                      found = within(limit, rows_done);
            if (found >= 0) return found;
            if (limit == highest) return highest + 1;
            spare = i64(spare * std::clamp(1.05 * height / rows_done, 1.5, 4.0));
        }
        return 0;
    }

  private:
    // Returns the distance, or a negative number if it is above the limit.
    int within(int limit, int& row) {
        // `line` holds the differences along the last row. Outside the band they are 1, which can only overestimate.
        line.assign(width + words, 1);
        int first = 0, first_distance = 0, last = 0;
        const auto past_limit = [&](int column, i64 distance) {
            return distance + std::abs(i64(width - column) - (height - row)) > limit;
        };
        for (;;) {
            const int count = smaller(strip_height, height - row);
            u64 equal[code_count][words] = {};
            for (int k = 0; k < count; ++k) equal[rows[row + k]][k / 64] |= 1ull << k % 64;
            row += count;
            if (row == height) return last_strip(equal, count, first, first_distance, limit);

            // A word is a lane, and runs a column behind the one above it.
            Steps<Words> steps;
            Words rises{}, falls{};
            const auto step_to = [&](int lead) __attribute__((always_inline)) {
                Words equals{};
                const bool inside = lead - first >= words && lead < width;
                UNROLLED
                for (int word = 0; word < words; ++word)
                    if (inside || (lead - word >= first && lead - word < width))
                        equals[word] = equal[columns[lead - word]][word];
                rises = shift_up<u64, 1>(rises, broadcast<u64>(line[lead + 1] > 0));
                falls = shift_up<u64, 1>(falls, broadcast<u64>(line[lead + 1] < 0));
                steps.advance(equals, rises, falls);
                return i8((rises - falls)[words - 1]);
            };
            for (int lead = first; lead < first + words - 1; ++lead) step_to(lead);
            int column = first, distance = first_distance += count;
            // To the right of the final diagonal, no cell of a column is within the limit unless the last one is.
            while (column < width && (column <= last || width - column > height - row || !past_limit(column, distance)))
                for (const int pause = smaller(width, column + 32); column < pause; ++column)
                    distance += line[column + 1] = step_to(column + words - 1);
            for (last = column; last >= first && past_limit(last, distance); --last)
                distance -= std::exchange(line[last], 1);
            if (last < first) return -1;
            while (past_limit(first, first_distance)) first_distance += line[++first];
        }
    }

    // The last strip goes word by word, because all differences in its last column are needed at once.
    int last_strip(const u64 (*equal)[words], int count, int first, int distance, int limit) const {
        Steps<u64> steps[words];
        for (int column = first; column < width; ++column) {
            u64 rises = line[column + 1] > 0, falls = line[column + 1] < 0;
            distance += line[column + 1];
            UNROLLED
            for (int word = 0; word < words; ++word)
                if (word * 64 < count) steps[word].advance(equal[columns[column]][word], rises, falls);
        }
        for (int word = 0; word * 64 < count; ++word) {
            const u64 real = ~0ull >> larger(0, 64 * (word + 1) - count);
            distance += __builtin_popcountll(steps[word].up & real) - __builtin_popcountll(steps[word].down & real);
        }
        return distance <= limit ? distance : -1;
    }

    const Call& call;
    const u8 *rows = nullptr, *columns = nullptr;
    int height = 0, width = 0;
    std::vector<i8> line;
};

}  // namespace gpualign
