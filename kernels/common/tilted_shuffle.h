// Draws a shuffle that is likely to align well, and tells how much likelier it is than under the null.
// gpualign/backends/tilted.py states the rule, and backends/reference/tilted.py is the same in NumPy, to the last bit.
// The file that includes this one defines exact_product, which is never fused with an addition.
#pragma once
#include "../common/shuffle.h"

// A GPU must unroll a loop over the letters to keep them in registers. A CPU must not, so that it can use vectors.
#ifdef __CUDACC_RTC__
#define EACH_LETTER(code) UNROLLED for (int code = 0; code < table_side; ++code)
#define square_root sqrtf
#else
#define EACH_LETTER(code) _Pragma("GCC unroll 1") for (int code = 0; code < table_side; ++code)
#define square_root __builtin_sqrtf
#endif

namespace gpualign {

// What a path does at one cell. Each field is a bound that a random word is compared with.
struct PathChoices {
    u32 pair, insertion, deletion;  // Cumulative: how the path leaves this cell for a pair. Above them all, it starts.
    u32 opened_insertion, opened_deletion;
};

// What one position of the query does to each letter that is aligned with it.
struct TiltedRow {
    float chances[table_side];
    float gains[table_side];  // The letter's odds, over the mean odds that the table of choices assumed.
    int scores[table_side];
};

// What the shuffled sequence has of each letter.
struct TiltedLetters {
    float counts[table_side];
    float shares[table_side];      // The chances in a place that is not aligned.
    float fidelities[table_side];  // The mean chance in the places that favour the letter.
};

struct TiltedItem {
    i64 length, key, first, count;
};

struct DrawnPath {
    double weight;  // It is to be multiplied by 2^exponent.
    int exponent;
    int pair_score, pairs, gaps, gap_letters;
    int first_row;
};

struct TiltedTables {
    const PathChoices* choices;  // It has a border above and to the left, at which every path starts.
    const TiltedRow* rows;
    const TiltedLetters* letters;
    const u8* pattern;  // The letters that stay in place, with padding in the other places.
};

// The random words of one shuffle, in turn.
class WordStream {
  public:
    INLINE WordStream(u64 key, u64 number, u32 stream) : key(key), number(number), stream(stream) {}

    INLINE u32 next() {
        if (taken % 4 == 0) words = philox(key, number, taken / 4, stream);
        ++taken;
        const u32 word = u32(words.word[0]);
        UNROLLED
        for (int k = 0; k < 3; ++k) words.word[k] = words.word[k + 1];
        return word;
    }

  private:
    const u64 key, number;
    const u32 stream;
    u32 taken = 0;
    RandomWords<u64> words{};
};

// Walks a path backwards from its last cell. The same words give the same path, so none needs to be stored.
class PathWalk {
  public:
    int row, column;
    int gaps = 0, gap_letters = 0;

    INLINE PathWalk(const PathChoices* choices, int width, int last_cell, WordStream words)
        : row(last_cell / width), column(last_cell % width), choices(choices), width(width), words(words) {}

    // Moves to the pair before this one, or returns false if this is the first.
    INLINE bool to_previous_pair() {
        const PathChoices before = at(row - 1, column - 1);
        const u32 word = words.next();
        if (word >= before.deletion) return false;
        --row;
        --column;
        if (word >= before.pair) cross_gap(word < before.insertion);
        return true;
    }

  private:
    INLINE const PathChoices& at(int i, int j) const { return choices[(i + 1) * (width + 1) + j + 1]; }

    INLINE void cross_gap(bool is_insertion) {
        ++gaps;
        for (bool is_opened = false; !is_opened; ++gap_letters) {
            const PathChoices& cell = at(row, column);
            is_opened = words.next() <= (is_insertion ? cell.opened_insertion : cell.opened_deletion);
            --(is_insertion ? row : column);
        }
    }

    const PathChoices* const choices;
    const int width;
    WordStream words;
};

// The letters that are still to be placed, and what the places that are still empty expect of each.
class LetterSupply {
    static constexpr float favoured_above = 0.3f;
    static constexpr float least_demand = 0.02f;

  public:
    int total = 0;

    INLINE explicit LetterSupply(const TiltedLetters& letters) : letters(letters) {
        for (int code = 0; code < table_side; ++code) total += int(letters.counts[code]);
        EACH_LETTER(code) {
            left[code] = letters.counts[code];
            favouring[code] = demand[code] = 0;
        }
    }

    // Adds an aligned place, or takes one away if `sign` is -1.
    INLINE void expect(const TiltedRow& row, float sign) {
        EACH_LETTER(code) {
            const bool is_favoured = row.chances[code] > favoured_above;
            favouring[code] += is_favoured ? sign : 0;
            demand[code] += is_favoured ? 0 : sign * row.chances[code];
        }
    }

    INLINE void expect_unaligned(int places) {
        EACH_LETTER(code) demand[code] += exact_product(float(places), letters.shares[code]);
    }

    // Draws an aligned place's letter. `ratio` becomes its chance in a plain shuffle, over its chance here.
    INLINE int draw_aligned(const TiltedRow& row, u32 word, double& ratio) {
        expect(row, -1);
        float weights[table_side];
        EACH_LETTER(code) weights[code] = exact_product(row.chances[code], abundance(code));
        const Pick pick = pick_by(weights, word);
        ratio = double(pick.left) * pick.sum / (double(total) * pick.weight);
        return take(pick.code);
    }

    INLINE int draw_unaligned(u32 word) {
        const float point = float(u64(word) * u32(total) >> 32);
        float sum = 0;
        int code = 0;
        UNROLLED
        for (int k = 0; k < table_side; ++k) {
            sum += left[k];
            code += sum <= point ? 1 : 0;
        }
        return take(code);
    }

  private:
    struct Pick {
        int code;
        float left, weight, sum;
    };

    // Solves demand * x + places * fidelity * x / (1 - fidelity + fidelity * x) = left for x.
    INLINE float abundance(int code) const {
        const float others = larger(demand[code], 0.0f) + least_demand;
        const float hit = letters.fidelities[code];
        const float miss = 1 - hit;
        const float places = favouring[code] + (left[code] <= favouring[code] ? 0.75f : 0);
        const float linear = exact_product(others, miss) + exact_product(places - left[code], hit);
        const float mixed = exact_product(4 * others * hit * left[code], miss);
        const float root = square_root(exact_product(linear, linear) + mixed);
        // Of the two forms of the solution, this takes the one that subtracts nothing.
        const float numerator = linear > 0 ? 2 * left[code] * miss : root - linear;
        return numerator / (linear > 0 ? linear + root : 2 * others * hit);
    }

    INLINE Pick pick_by(const float (&weights)[table_side], u32 word) const {
        float sums[table_side];
        float sum = 0;
        UNROLLED
        for (int k = 0; k < table_side; ++k) sums[k] = sum += weights[k];
        const float point = float(word >> 8) * 0x1p-24f * sum;
        Pick pick{0, 0, 0, sum};
        EACH_LETTER(k) pick.code += sums[k] <= point ? 1 : 0;
        pick.left = entry(left, pick.code);
        pick.weight = entry(weights, pick.code);
        return pick;
    }

    static INLINE float entry(const float (&values)[table_side], int code) {
#ifdef __CUDACC_RTC__
        float found = 0;
        EACH_LETTER(k) found = k == code ? values[k] : found;
        return found;
#else
        return values[code];
#endif
    }

    INLINE int take(int taken) {
        EACH_LETTER(code) left[code] -= code == taken ? 1.0f : 0;
        --total;
        return taken;
    }

    const TiltedLetters& letters;
    float left[table_side];
    float favouring[table_side];  // How many places favour the letter.
    float demand[table_side];     // What the other places expect of it.
};

INLINE void multiply_weight(DrawnPath& path, double factor) {
    path.weight *= factor;
    if (path.weight > 0x1p256) {
        path.weight *= 0x1p-256;
        path.exponent += 256;
    } else if (path.weight < 0x1p-256) {
        path.weight *= 0x1p256;
        path.exponent -= 256;
    }
}

INLINE DrawnPath draw_tilted_shuffle(const TiltedTables& tables, const TiltedItem& item, u64 number, int last_cell,
                                     u8* shuffle) {
    const int length = int(item.length);
    const PathWalk start(tables.choices, length, last_cell, WordStream(item.key, number, 0));
    WordStream words(item.key, number, 1);
    LetterSupply supply(*tables.letters);
    for (int column = 0; column < length; ++column) shuffle[column] = tables.pattern[column];

    PathWalk survey = start;
    int unaligned = supply.total;
    do {
        if (tables.pattern[survey.column] != padding) continue;
        supply.expect(tables.rows[survey.row], 1);
        --unaligned;
    } while (survey.to_previous_pair());
    supply.expect_unaligned(unaligned);

    DrawnPath path{1, 0, 0, 0, survey.gaps, survey.gap_letters, survey.row};
    PathWalk walk = start;
    do {
        const TiltedRow& row = tables.rows[walk.row];
        int code = tables.pattern[walk.column];
        if (code == padding) {
            double ratio;
            code = supply.draw_aligned(row, words.next(), ratio);
            multiply_weight(path, ratio * row.gains[code]);
            shuffle[walk.column] = u8(code);
        }
        path.pair_score += row.scores[code];
        ++path.pairs;
    } while (walk.to_previous_pair());

    for (int column = 0; column < length; ++column)
        if (shuffle[column] == padding) shuffle[column] = u8(supply.draw_unaligned(words.next()));
    return path;
}

}  // namespace gpualign
