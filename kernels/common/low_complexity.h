// Finds low-complexity regions, whose windows repeat their words too much. Python's settings make it SEG or DUST.
#pragma once
#include "types.h"

namespace gpualign {

inline constexpr int word_count = 64;

// As REPETITION in backends/preparing.py, which explains the fields.
struct Repetition {
    int word_size, window, trigger, extension, least_at_an_end;
    int weights[word_count];
    int digits[table_side];
};

// The words of one sequence, which has at least one.
class Words {
  public:
    INLINE Words(const Repetition& rule, const u8* letters, int length)
        : rule(rule),
          letters(letters),
          size(rule.word_size),
          count(length - size + 1),
          window(smaller(rule.window, count)) {}

    // Calls `mark(start, end)` for each region whose run of windows starts from `from` and before `to`.
    // It gives up, and returns false, if a run goes on for `patience` windows beyond `to`.
    template <class Mark>
    INLINE bool find_regions(int from, int to, int patience, u8* copies, Mark mark) const {
        const int windows = count - window + 1, extension = rule.extension, trigger = rule.trigger;
        if (from >= windows) return true;
        const int earliest = larger(from - 1, 0);  // The window before tells whether a run is under way.
        int weight = 0, first = -1;
        bool triggered = false;
        for (int word = 0; word < word_count; ++word) copies[word] = 0;
        NOT_UNROLLED
        for (int position = earliest; position < earliest + window - 1; ++position)
            if (const int word = at(position); word >= 0) weight += rule.weights[copies[word]++];
        for (int start = earliest;; ++start) {
            const bool exists = start < windows;
            if (const int word = exists ? at(start + window - 1) : -1; word >= 0)
                weight += rule.weights[copies[word]++];
            if (exists && weight >= extension) {
                if (first < 0) first = start;
                triggered |= weight >= trigger;
            } else {
                if (triggered && first >= from) mark_trimmed(first, start - 1, mark);
                first = -1;
                triggered = false;
            }
            if (!exists || (start + 1 >= to && first < from)) return true;
            if (start - to >= patience) return false;
            if (const int word = at(start); word >= 0) weight -= rule.weights[--copies[word]];
        }
    }

  private:
    // It is negative if a letter is in no word.
    INLINE int at(int position) const {
        const int* digits = rule.digits;
        const u8* own = letters + position;
        return size == 1 ? digits[own[0]] : digits[own[0]] * 16 | digits[own[1]] * 4 | digits[own[2]];
    }

    INLINE bool is_rare(int position, int window_start) const {
        const int word = at(position);
        int copies = 0;
        NOT_UNROLLED
        for (int k = window_start; k < window_start + window; ++k) copies += at(k) == word ? 1 : 0;
        return word < 0 || copies < rule.least_at_an_end;
    }

    template <class Mark>
    INLINE void mark_trimmed(int first_window, int last_window, Mark mark) const {
        int start = first_window, end = last_window + window;
        while (start < end && is_rare(start, first_window)) ++start;
        while (start < end && is_rare(end - 1, last_window)) --end;
        if (start < end) mark(start, end + size - 1);
    }

    const Repetition& rule;
    const u8* letters;
    const int size, count, window;
};

// Does `Words::find_regions` for the letters from `from` to `to` of sequences that lie end to end. `bounds` has each
// sequence's start, and then the last one's end. So the work is shared out evenly, however long the sequences are.
template <class Mark>
INLINE bool find_low_complexity(const Repetition& rule, const u8* letters, const i64* bounds, int sequence_count,
                                i64 from, i64 to, int patience, u8* copies, Mark mark) {
    int sequence = 0;
    for (int beyond = sequence_count; beyond - sequence > 1;) {
        const int middle = sequence + (beyond - sequence) / 2;
        if (bounds[middle] <= from)
            sequence = middle;
        else
            beyond = middle;
    }
    for (; sequence < sequence_count && bounds[sequence] < to; ++sequence) {
        const i64 origin = bounds[sequence], length = bounds[sequence + 1] - origin;
        if (length < rule.word_size) continue;
        const int own_from = int(larger(from - origin, i64(0))), own_to = int(smaller(to - origin, length));
        const auto mark_own = [&](int start, int end) { mark(origin + start, origin + end); };
        if (!Words(rule, letters + origin, int(length)).find_regions(own_from, own_to, patience, copies, mark_own))
            return false;
    }
    return true;
}

}  // namespace gpualign
