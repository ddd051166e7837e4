// What both heuristics share: queries end to end, a table of their words, and a scan of targets through it.
#pragma once
#include <cmath>
#include <utility>
#include <vector>

#include "../common/recurrence.h"
#include "call.h"

namespace gpualign {

// gpualign/scan/words.py builds it.
struct WordTable {
    struct Shape {
        i64 word_size, letter_bits;
        u64 multiplier, shift;  // These hash a word to its bucket. With no shift, each word has its own bucket.
        i64 spacing;            // Queries lie this far apart, and hits that are further apart are unrelated.
        i64 query_count, total_length, largest_bucket;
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

// In a longer target, a query may lie in several places, and only some of it is aligned.
constexpr int long_target = 10000;

// A stretch of one diagonal.
struct Segment {
    int query, target, query_start, target_start, length, score, joined;
};

// The score that chance reaches with a fixed probability grows with the logarithm of the table's area.
struct Cutoff {
    double base, per_log;

    double at(i64 query_length, i64 target_length) const {
        return base + per_log * std::log(1.0 + query_length * target_length);
    }
};

// A word hit: the positions of its last letter, and its distance from the previous hit on the same diagonal.
struct Hit {
    int query_position, target_position, since;
};

constexpr int any_time = 0x7FFFFFFF;

// Finds hits, and keeps a State for each diagonal that a target can touch. A hit's time is its position, counted on
// through all targets. States from earlier targets are then too old to matter, so nothing needs clearing.
template <class State>
class Diagonals {
    static constexpr u32 batch = 512;

  public:
    explicit Diagonals(const WordTable& table) : table(table), spacing(int(table.shape.spacing)) {
        size_t size = 1;
        while (size < size_t(table.shape.total_length + 2 * spacing)) size *= 2;
        times.resize(size), states.resize(size);
        hits.resize(batch + table.shape.largest_bucket);
    }

    // Calls visit(hit, state, time) for each hit that comes at most `closest` after the one before it. Most do not,
    // so they are sifted with no branch to mispredict.
    template <class Visit>
    INLINE void scan(const Call& call, const u8* target, int length, int closest, Visit visit) {
        if (i64(clock) + length + 4 * spacing > 0x7FFFFFFF) {
            clock = 0;
            times.assign(times.size(), 0), states.assign(states.size(), {});
        }
        const int start = clock + 2 * spacing;
        clock = start + length;
        for (Reader reader; reader.position < length && !call.cancelled();) {
            const Hit* const end = table.shape.shift ? gather<true>(reader, target, length, start, closest)
                                                     : gather<false>(reader, target, length, start, closest);
            for (const Hit* hit = hits.data(); hit != end; ++hit) {
                const int time = start + hit->target_position;
                visit(*hit, states[u32(time - hit->query_position) & (states.size() - 1)], time);
            }
        }
    }

  private:
    struct Reader {
        u64 word = 0;
        int position = 0, letters = 0;  // `letters` counts the consecutive letters that may be part of a word.
    };

    template <bool hashed>
    __attribute__((noinline)) Hit* gather(Reader& reader, const u8* target, int length, int start, int closest) {
        const WordTable::Shape shape = table.shape;
        const u64 word_mask = (1ull << shape.word_size * shape.letter_bits) - 1;
        const u32 ring_mask = u32(times.size() - 1), *const firsts = table.firsts;
        const int* const positions = table.positions;
        int* const last_times = times.data();
        Hit *out = hits.data(), *const enough = out + batch;
        auto [word, j, letters] = reader;
        for (; j < length && out < enough; ++j) {
            const int digit = table.digits[target[j]];
            letters = digit < 0 ? 0 : letters + 1;
            word = (word << shape.letter_bits | larger(digit, 0)) & word_mask;
            if (letters < shape.word_size) continue;
            const u64 bucket = hashed ? word * shape.multiplier >> shape.shift : word;
            for (u32 entry = firsts[bucket], end = firsts[bucket + 1]; entry < end; ++entry) {
                if (hashed && table.words[entry] != word) continue;
                const int i = positions[entry], time = start + j;
                const int since = time - std::exchange(last_times[u32(time - i) & ring_mask], time);
                *out = {i, j, since};
                out += since <= closest;
            }
        }
        reader = {word, j, letters};
        return out;
    }

    const WordTable& table;
    const int spacing;
    int clock = 0;
    std::vector<int> times;
    std::vector<State> states;
    std::vector<Hit> hits;
};

}  // namespace gpualign
