// Levenshtein distance, 64 rows a word (Myers, 1999). Strips of rows cross only the columns that a path within
// a limit could use, and the limit grows until one gets through (Ukkonen, 1985).
#pragma once
#include <algorithm>
#include <cstdlib>
#include <utility>
#include <vector>

#include "call.h"

namespace gpualign {

class EditDistance {
    static constexpr int words = 4, strip_height = 64 * words;

    // The rows in which the distance is one more, and one less, than in the row above.
    struct Steps {
        u64 up = ~0ull, down = 0;

        // `rises` and `falls` bring in the step from the previous column along the top, and take out the bottom's.
        INLINE void advance(u64 equal, u64& rises, u64& falls) {
            const u64 vertical = equal | down;
            equal |= falls;
            const u64 horizontal = (((equal & up) + up) ^ up) | equal;
            const u64 more = down | ~(horizontal | up), less = up & horizontal;
            const u64 more_above = more << 1 | rises, less_above = less << 1 | falls;
            rises = more >> 63, falls = less >> 63;
            up = less_above | ~(vertical | more_above), down = more_above & vertical;
        }
    };

  public:
    explicit EditDistance(const Call& call) : call(call) {}

    int run(const PairJob& job) {
        rows = call.queries + job.query_start, height = int(job.query_length);
        columns = call.targets + job.target_start, width = int(job.target_length);
        const i64 least = std::abs(height - width), most = larger(height, width);
        if (least == most) return int(most);
        for (i64 spare = 2 * strip_height; !call.cancelled();) {
            int rows_done = 0;
            const int found = within(int(smaller(least + spare, most)), rows_done);
            if (found >= 0) return found;
            spare = i64(spare * std::clamp(1.05 * height / rows_done, 1.5, 4.0));
        }
        return 0;
    }

  private:
    // Negative if the distance is above the limit.
    int within(int limit, int& row) {
        line.assign(width + 1, 1);  // Steps along the last row computed. Where it was not, they only overestimate.
        int first = 0, first_distance = 0, last = 0;
        const auto hopeless = [&](int column, i64 distance) {
            return distance + std::abs(i64(width - column) - (height - row)) > limit;
        };
        for (;;) {
            const int count = smaller(strip_height, height - row);
            u64 equal[code_count][words] = {};
            for (int k = 0; k < count; ++k) equal[rows[row + k]][k / 64] |= 1ull << k % 64;
            Steps steps[words];
            row += count;
            if (row == height) return last_strip(equal, count, first, first_distance, limit);

            int column = first, distance = first_distance += count;
            // Right of the final diagonal, a column's last cell is its most hopeful.
            while (column < width && (column <= last || width - column > height - row || !hopeless(column, distance)))
                for (const int pause = smaller(width, column + 32); column < pause; ++column)
                    distance += line[column + 1] = advance<words>(steps, equal[columns[column]], line[column + 1]);
            for (last = column; last >= first && hopeless(last, distance); --last)
                distance -= std::exchange(line[last], 1);
            if (last < first) return -1;
            while (hopeless(first, first_distance)) first_distance += line[++first];
        }
    }

    template <int used>
    static INLINE i8 advance(Steps* steps, const u64* equal, i8 top) {
        u64 rises = top > 0, falls = top < 0;
        UNROLLED
        for (int word = 0; word < used; ++word) steps[word].advance(equal[word], rises, falls);
        return i8(rises - falls);
    }

    int last_strip(const u64 (*equal)[words], int count, int first, int distance, int limit) const {
        Steps steps[words];
        for (int column = first; column < width; ++column) {
            distance += line[column + 1];
            count > 128 ? advance<words>(steps, equal[columns[column]], line[column + 1])
                        : advance<2>(steps, equal[columns[column]], line[column + 1]);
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
