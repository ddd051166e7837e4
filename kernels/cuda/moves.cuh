// What a traceback needs to know of one column of a thread's strips, in a byte for each cell.
#pragma once
#include "../common/traceback.h"

namespace gpualign {

// A cell's bits hold the signs of its two Margins for each of the three arrivals, and whether its score is positive.
template <class Math, bool local, int height>
struct alignas(height* Math::alignments) StripMoves {
    using Cell = typename Math::Cell;
    static constexpr int rows_a_word = 4 / Math::alignments, bits_a_cell = local ? 7 : 6, positive_bit = 6;

    u32 words[height / rows_a_word];

    static INLINE int first_bit(int row) { return (rows_a_word - 1 - row % rows_a_word) * bits_a_cell; }

    // These are the comparisons of margins_of, made in both halves of a register at once. `saved` is open - extend.
    INLINE void record(int row, Cell score, Cell by_diagonal, Cell by_insertion, Cell by_deletion, Cell saved) {
        const auto note_less = [&](int bit, Cell a, Cell b) {
            u32& word = words[row / rows_a_word];
            word = Math::set_where_less(word, first_bit(row) + bit, a, b);
        };
        const auto note_margins = [&](int arrival, Cell best, Cell insertion, Cell deletion) {
            note_less(2 * arrival + 1, insertion, deletion);
            note_less(2 * arrival, by_diagonal, best);
        };
        const Cell longer_insertion = Math::add(by_insertion, saved), longer_deletion = Math::add(by_deletion, saved);
        if (local) note_less(positive_bit, 0, score);
        note_margins(deletion, Math::max(by_insertion, longer_deletion), by_insertion, longer_deletion);
        note_margins(insertion, Math::max(longer_insertion, by_deletion), longer_insertion, by_deletion);
        note_margins(diagonal, score, by_insertion, by_deletion);
    }

    INLINE Move move(int half, int row, int arrival) const {
        const int bits = words[row / rows_a_word] >> (16 * half + first_bit(row)) & 0xFF;
        const int own = bits >> 2 * arrival;
        return choose_move({-(own & 1), -(own & 2)}, (bits >> positive_bit & 1) - 1, arrival, local);
    }
};

}  // namespace gpualign
