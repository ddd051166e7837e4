// Where whole queries end in targets, with at most some mismatches or edits.
#pragma once
#include <vector>

#include "bytes.h"
#include "simd.h"

namespace gpualign {

struct SiteEnd {
    int query, target, end, differences;
};

struct SiteSpan {
    i64 start, length;
};

struct SiteCall {
    const u8* differs;  // [query code][target code], as 0 or 1.
    int most;
    const u8* query_codes;
    const SiteSpan* queries;
    int query_count;
    const u8* target_codes;
    const SiteSpan* targets;
    int target_count;
    const volatile u8* stop_flag;

    const u8* row(int code) const { return differs + code * table_side; }
};

// Each lane counts the mismatches of one start in the target.
class MismatchSites {
  public:
    MismatchSites(const SiteCall& call, std::vector<SiteEnd>& found) : call(call), found(found) {}

    void run() {
        for (int target = 0; target < call.target_count; ++target) {
            const u8* codes = call.target_codes + call.targets[target].start;
            padded.assign(codes, codes + call.targets[target].length);
            padded.resize(padded.size() + vector_bytes);
            for (int query = 0; query < call.query_count && !*call.stop_flag; ++query) scan(query, target);
        }
    }

  private:
    static constexpr int letters_between_checks = 8;
    static constexpr int most_counted = 248;  // A byte holds the count of this many letters.

    const SiteCall& call;
    std::vector<SiteEnd>& found;
    std::vector<u8> padded;

    void scan(int query, int target) {
        const u8* letters = call.query_codes + call.queries[query].start;
        const int length = int(call.queries[query].length);
        if (!length) return;
        const int counted = smaller(length, most_counted);
        const i64 start_count = call.targets[target].length - length + 1;
        for (i64 first = 0; first < start_count; first += vector_bytes) {
            Vector<u8> counts{};
            if (!count(letters, counted, padded.data() + first, counts)) continue;
            for (int lane = 0; lane < vector_bytes && first + lane < start_count; ++lane) {
                const u8* site = padded.data() + first + lane;
                int mismatches = counts[lane];
                for (int at = counted; at < length && mismatches <= call.most; ++at)
                    mismatches += call.row(letters[at])[site[at]];
                if (mismatches <= call.most) found.push_back({query, target, int(first + lane + length), mismatches});
            }
        }
    }

    // Returns false as soon as every lane has too many mismatches.
    INLINE bool count(const u8* letters, int length, const u8* text, Vector<u8>& counts) const {
        const Vector<u8> most = broadcast<u8>(smaller(call.most, most_counted));
        for (int at = 0; at < length;) {
            for (const int stop = smaller(length, at + letters_between_checks); at < stop; ++at) {
                Vector<u8> codes;
                std::memcpy(&codes, text + at, sizeof codes);
                counts += look_up_bytes(call.row(letters[at]), codes);
            }
            if (!any_true(Vector<i8>(counts <= most))) return false;
        }
        return true;
    }
};

// Myers's bit vectors (J ACM 46:395, 1999), with one query in each lane. The queries of a group end in the same row.
// The rows above a shorter one match every letter, so their cells stay at zero.
class EditSites {
  public:
    EditSites(const SiteCall& call, std::vector<SiteEnd>& found) : call(call), found(found) {}

    void run() {
        for (int first = 0; first < call.query_count; first += lanes) {
            prepare(first);
            for (int target = 0; target < call.target_count && !*call.stop_flag; ++target)
                words.size() == 1 ? scan_one_word(first, target) : scan(first, target);
        }
    }

  private:
    using Bits = Vector<u32>;
    using Counts = Vector<int>;
    static constexpr int lanes = lane_count<u32>;
    static constexpr int word_rows = 32;

    // The rows in which a cell is one more, or one less, than its neighbour.
    struct Steps {
        Bits up, down;
    };

    struct Column {
        Steps steps;   // From the cell above.
        Counts edits;  // In the word's last row.
    };

    struct Word {
        Bits matches[table_side];
        Column first;  // Before the target's first letter.
        Column current;
    };

    const SiteCall& call;
    std::vector<SiteEnd>& found;
    std::vector<Word> words;
    Counts limits;  // Below zero in a lane that has no query.

    void prepare(int first) {
        const int count = smaller(lanes, call.query_count - first);
        i64 longest = 1;
        for (int lane = 0; lane < count; ++lane) longest = larger(longest, call.queries[first + lane].length);
        words.assign((longest + word_rows - 1) / word_rows, Word{});
        limits = broadcast<int>(-1);
        for (int lane = 0; lane < lanes; ++lane) {
            const SiteSpan query = call.queries[first + smaller(lane, count - 1)];
            if (lane < count && query.length) limits[lane] = call.most;
            fill(lane, query);
        }
    }

    void fill(int lane, SiteSpan query) {
        const i64 rows = i64(words.size()) * word_rows;
        for (i64 row = 0; row < rows; ++row) {
            Word& word = words[row / word_rows];
            const u32 bit = u32(1) << row % word_rows;
            const i64 position = row - (rows - query.length);
            const u8* differs = position < 0 ? nullptr : call.row(call.query_codes[query.start + position]);
            for (int code = 0; code < table_side; ++code)
                if (!differs || !differs[code]) word.matches[code][lane] |= bit;
            if (differs) {
                word.first.steps.up[lane] |= bit;
                word.first.edits[lane] = int(position + 1);
            }
        }
    }

    // Moves a word on by one letter. `carry` is the step along the row above it. Returns that along its last row.
    static INLINE Steps advance(Column& column, Bits matches, Steps carry) {
        const Steps vertical = column.steps;
        const Bits free_from_above = matches | carry.down;
        const Bits level = (((free_from_above & vertical.up) + vertical.up) ^ vertical.up) | free_from_above;
        const Steps across{vertical.down | ~(level | vertical.up), vertical.up & level};
        const Steps above{across.up << 1 | carry.up, across.down << 1 | carry.down};
        const Bits free_from_left = matches | vertical.down;
        column.steps = {above.down | ~(free_from_left | above.up), above.up & free_from_left};
        const Steps last{across.up >> (word_rows - 1), across.down >> (word_rows - 1)};
        column.edits += Counts(last.up - last.down);
        return last;
    }

    // The highest that a word's cells can be, below a row with these edits.
    static INLINE Column rising_from(Counts edits) { return Column{Steps{~Bits{}, Bits{}}, edits + word_rows}; }

    INLINE bool any_within(Counts edits) const { return any_true(Vector<i8>(edits <= limits)); }

    __attribute__((noinline)) void report(Counts edits, int first, int target, i64 end) {
        for (int lane = 0; lane < lanes; ++lane)
            if (edits[lane] <= limits[lane]) found.push_back({first + lane, target, int(end), edits[lane]});
    }

    void scan_one_word(int first, int target) {
        const u8* codes = call.target_codes + call.targets[target].start;
        const i64 length = call.targets[target].length;
        const Word& word = words[0];
        Column column = word.first;
        for (i64 at = 0; at < length; ++at) {
            advance(column, word.matches[codes[at]], Steps{});
            if (any_within(column.edits)) report(column.edits, first, target, at + 1);
        }
    }

    // Only the words down to the last that can hold a cell within the limit are computed, as Ukkonen proposed.
    void scan(int first, int target) {
        const u8* codes = call.target_codes + call.targets[target].start;
        const i64 length = call.targets[target].length;
        for (Word& word : words) word.current = word.first;
        size_t active = words.size();
        for (i64 at = 0; at < length && !*call.stop_flag; ++at) {
            while (active > 1 && !any_within(words[active - 1].current.edits - (word_rows - 1))) --active;
            const Counts edge = words[active - 1].current.edits;
            if (active < words.size() && any_within(edge)) words[active++].current = rising_from(edge);
            Steps carry{};
            for (size_t word = 0; word < active; ++word)
                carry = advance(words[word].current, words[word].matches[codes[at]], carry);
            const Counts edits = words.back().current.edits;
            if (active == words.size() && any_within(edits)) report(edits, first, target, at + 1);
        }
    }
};

}  // namespace gpualign
