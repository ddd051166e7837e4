// What both heuristics share: queries end to end, a table of their words, and a scan of targets through it.
#pragma once
#include <cmath>
#include <vector>

#include "../common/recurrence.h"
#include "call.h"

namespace gpualign {

// gpualign/scan/words.py builds it.
struct WordTable {
    struct Shape {
        i64 word_size, letter_bits;
        u64 multiplier, shift;  // From a word to its bucket. With no shift, each word has its own.
        i64 spacing;            // Between queries: hits further apart than this have nothing to do with each other.
        i64 query_count, total_length;
    };

    const Shape& shape;
    const i8* digits;   // Each code's value in a word, or -1 if it is in none.
    const u32* firsts;  // Each bucket's first entry.
    const u64* words;
    const int* positions;
    const int* owners;  // The query at each position.
    const i64* query_starts;
    const i64* query_lengths;
};

struct TargetList {
    const i64* starts;
    const i64* lengths;
    i64 count;
    const u8* seeding;  // The letters that words are read from. They may be masked.
};

// A stretch of one diagonal.
struct Segment {
    int query, target, query_start, target_start, length, score, joined, banded;
};

// The score that chance reaches with a fixed probability grows with the logarithm of the table's area.
struct Cutoff {
    double base, per_log;

    double at(i64 query_length, i64 target_length) const {
        return base + per_log * std::log(1.0 + query_length * target_length);
    }
};

// One State for each diagonal that a target can touch. Time runs on from target to target, so that what an earlier
// one left is merely old, and nothing needs clearing.
template <class State>
class Diagonals {
  public:
    explicit Diagonals(const WordTable::Shape& shape) : spacing(int(shape.spacing)) {
        size_t size = 1;
        while (size < size_t(shape.total_length + 2 * spacing)) size *= 2;
        states.resize(size);
    }

    // Calls hit(state, query position, target position, time) for the last letter of each word that the table has.
    template <class Hit>
    INLINE void scan(const Call& call, const WordTable& table, const u8* target, int length, Hit hit) {
        if (i64(clock) + length + 4 * spacing > 0x7FFFFFFF) clock = 0, states.assign(states.size(), {});
        const int start = clock + 2 * spacing;
        clock = start + length;
        const WordTable::Shape shape = table.shape;
        const u64 word_mask = (1ull << shape.word_size * shape.letter_bits) - 1;
        State* const ring = states.data();
        const u32 ring_mask = u32(states.size() - 1);
        const u32* const firsts = table.firsts;
        const int* const positions = table.positions;
        u64 word = 0;
        for (int j = 0, first_whole = int(shape.word_size) - 1; j < length; ++j) {
            const int digit = table.digits[target[j]];
            if (digit < 0) first_whole = j + int(shape.word_size);
            word = (word << shape.letter_bits | (digit & 31 >> (5 - shape.letter_bits))) & word_mask;
            if (j < first_whole) continue;
            if (j % 4096 == 0 && call.cancelled()) return;
            const u64 bucket = word * shape.multiplier >> shape.shift;
            for (u32 entry = firsts[bucket], end = firsts[bucket + 1]; entry < end; ++entry) {
                if (shape.shift && table.words[entry] != word) continue;
                const int i = positions[entry];
                hit(ring[u32(start + j - i) & ring_mask], i, j, start + j);
            }
        }
    }

  private:
    const int spacing;
    int clock = 0;
    std::vector<State> states;
};

}  // namespace gpualign
