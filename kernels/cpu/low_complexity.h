// Finds low-complexity regions, whose windows repeat their words too much. Python's settings make it SEG or DUST.
#pragma once
#include <vector>

#include "../common/types.h"

namespace gpualign {

struct Repetition {
    i64 word_size, window;   // A word is counted in letters, and a window in words. Longer words are DNA.
    i64 trigger, extension;  // A region needs one window of weight `trigger`, and grows over those of `extension`.
    i64 least_at_an_end;     // Its ends are trimmed to words that occur this often in the end's window.
    i64 weights[64];         // What one more copy of a word adds to a window's weight, by the copies before it.
};

// `digits` has each code's value in a word, or -1 if it is in none.
inline void mark_low_complexity(const Repetition& rule, const i8* digits, const u8* letters, i64 length, u8* marks) {
    const i64 count = length - rule.word_size + 1, window = smaller(rule.window, count);
    const auto word_at = [&](i64 position) {
        int word = 0;
        for (int k = 0; k < rule.word_size; ++k) word = word * 4 | digits[letters[position + k]];
        return word < 0 ? -1 : word;
    };
    const auto is_rare = [&](i64 position, i64 window_start) {
        int copies = 0;
        for (i64 k = window_start; k < window_start + window; ++k) copies += word_at(k) == word_at(position);
        return copies < rule.least_at_an_end || word_at(position) < 0;
    };
    const auto mark = [&](i64 first_window, i64 last_window) {
        i64 start = first_window, end = last_window + window;
        while (start < end && is_rare(start, first_window)) ++start;
        while (start < end && is_rare(end - 1, last_window)) --end;
        for (i64 k = start; start < end && k < end + rule.word_size - 1; ++k) marks[k] = 1;
    };
    int copies[64] = {};
    i64 weight = 0, first = -1;
    bool triggered = false;
    for (i64 position = 0; position < count; ++position) {
        if (const int word = position >= window ? word_at(position - window) : -1; word >= 0)
            weight -= rule.weights[--copies[word]];
        if (const int word = word_at(position); word >= 0) weight += rule.weights[copies[word]++];
        const i64 window_start = position + 1 - window;
        if (window_start < 0) continue;
        if (weight >= rule.extension) {
            first = first < 0 ? window_start : first;
            triggered |= weight >= rule.trigger;
        } else {
            if (triggered) mark(first, window_start - 1);
            first = -1, triggered = false;
        }
    }
    if (triggered) mark(first, count - window);
}

}  // namespace gpualign
