// What both heuristics share: queries end to end, a table of their words, and a scan of targets through it.
#pragma once
#include <cmath>
#include <utility>
#include <vector>

#include "../common/recurrence.h"
#include "call.h"

namespace gpualign {

// gpualign/searching/prefilters/words.py builds it.
struct WordTable {
    struct Shape {
        i64 word_size, letter_bits;  // A base takes 2 bits, and an amino acid 5.
        u64 multiplier, shift;       // These hash a word to its bucket. With no shift, each word has its own bucket.
        i64 spacing;                 // Queries lie this far apart, and hits that are further apart are unrelated.
        i64 query_count, total_length, largest_bucket;
        u64 suffix_mask;
    };

    const Shape& shape;
    const i8* digits;     // Each code's value in a word, or -1 if it is in none.
    const u64* suffixes;  // If words are hashed, a bit is set here for the masked low bits of each.
    const u32* firsts;    // Each bucket's first entry.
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
    int total = 0;  // In a long target, the sum of the scores of the segments that this one stands for.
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
    static constexpr u32 batch = 512, sifted_letters = 2048;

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
        for (Reader reader; (reader.position < length || reader.next < reader.end) && !call.cancelled();) {
            const Hit* const end = table.shape.shift ? gather_hashed(reader, target, length, start, closest)
                                                     : gather(reader, target, length, start, closest);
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
        int next = 0, end = 0;          // The sifted words that are yet to be looked up.
    };

    struct Word {
        u64 word;
        int position;
    };

    __attribute__((noinline)) Hit* gather(Reader& reader, const u8* target, int length, int start, int closest) {
        const WordTable::Shape shape = table.shape;
        const u64 word_mask = (1ull << shape.word_size * shape.letter_bits) - 1;
        const u32 ring_mask = u32(times.size() - 1), *const firsts = table.firsts;
        const int* const positions = table.positions;
        int* const last_times = times.data();
        Hit *out = hits.data(), *const enough = out + batch;
        u64 word = reader.word;
        int j = reader.position, letters = reader.letters;
        for (; j < length && out < enough; ++j) {
            const int digit = table.digits[target[j]];
            letters = digit < 0 ? 0 : letters + 1;
            word = (word << shape.letter_bits | larger(digit, 0)) & word_mask;
            if (letters < shape.word_size) continue;
            for (u32 entry = firsts[word], end = firsts[word + 1]; entry < end; ++entry) {
                const int i = positions[entry], time = start + j;
                const int since = time - std::exchange(last_times[u32(time - i) & ring_mask], time);
                *out = {i, j, since};
                out += since <= closest;
            }
        }
        reader = {word, j, letters};
        return out;
    }

    // Few long words are in the table, and one bit rules out most of the others. The bits of a group of letters
    // are fetched together, so that their cache misses overlap.
    template <int letter_bits>
    __attribute__((noinline)) void sift(Reader& reader, const u8* target, int length) {
        const u64 suffix_mask = table.shape.suffix_mask, *const suffixes = table.suffixes;
        const i8* const digits = table.digits;
        const int word_size = int(table.shape.word_size);
        const int stop = int(smaller<i64>(length, i64(reader.position) + sifted_letters));
        u64 word = reader.word, words[64];
        int j = reader.position, letters = reader.letters;
        Word* out = sifted.data();
        while (j < stop) {
            const u8* const group = target + j;
            const i64 room = smaller(64, stop - j);
            i64 count = 0;
#pragma GCC unroll 8
            for (; count < room; ++count) {
                const i64 digit = digits[group[count]];
                if (digit < 0) break;
                words[count] = word = (word << letter_bits) + digit;
                __builtin_prefetch(suffixes + ((word & suffix_mask) >> 6));
            }
            u64 present = 0;  // The last letter has the lowest bit.
#pragma GCC unroll 8
            for (i64 k = 0; k < count; ++k)
                present = 2 * present + (suffixes[(words[k] & suffix_mask) >> 6] >> (words[k] & 63) & 1);
            while (present) {
                const int bit = 63 - __builtin_clzll(present), k = int(count) - 1 - bit;
                present ^= 1ull << bit;
                *out = {words[k], j + k};
                out += letters + k + 1 >= word_size;
            }
            letters = count < room ? 0 : letters + int(count);
            j += int(count) + (count < room);
        }
        reader = {word, j, letters, 0, int(out - sifted.data())};
    }

    __attribute__((noinline)) Hit* gather_hashed(Reader& reader, const u8* target, int length, int start, int closest) {
        const WordTable::Shape shape = table.shape;
        const u64 word_mask = (1ull << shape.word_size * shape.letter_bits) - 1;
        const u32 ring_mask = u32(times.size() - 1);
        const auto bucket_of = [&](int k) { return (sifted[k].word & word_mask) * shape.multiplier >> shape.shift; };
        if (reader.next == reader.end) {
            shape.letter_bits == 2 ? sift<2>(reader, target, length) : sift<5>(reader, target, length);
            // Fetching every bucket first lets the cache misses overlap.
            for (int k = 0; k < reader.end; ++k) {
                const u32 entry = table.firsts[bucket_of(k)];
                __builtin_prefetch(table.words + entry), __builtin_prefetch(table.positions + entry);
            }
        }
        Hit *out = hits.data(), *const enough = out + batch;
        for (; reader.next < reader.end && out < enough; ++reader.next) {
            const u64 word = sifted[reader.next].word & word_mask, bucket = bucket_of(reader.next);
            const int j = sifted[reader.next].position;
            for (u32 entry = table.firsts[bucket], end = table.firsts[bucket + 1]; entry < end; ++entry) {
                *out = {table.positions[entry], j, 0};
                out += table.words[entry] == word;
            }
        }
        Hit* kept = hits.data();
        for (const Hit* hit = kept; hit != out; ++hit) {
            const int i = hit->query_position, j = hit->target_position, time = start + j;
            const u32 diagonal = u32(time - i) & ring_mask;
            const int since = closest == any_time ? any_time : time - std::exchange(times[diagonal], time);
            __builtin_prefetch(&states[diagonal]), __builtin_prefetch(table.owners + i);
            *kept = {i, j, since};
            kept += since <= closest;
        }
        return kept;
    }

    const WordTable& table;
    const int spacing;
    int clock = 0;
    std::vector<int> times;
    std::vector<State> states;
    std::vector<Hit> hits;
    std::vector<Word> sifted = std::vector<Word>(sifted_letters);
};

}  // namespace gpualign
