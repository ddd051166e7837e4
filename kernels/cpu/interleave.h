// Turns sequences that lie end to end into columns of letters, one sequence a lane.
#pragma once
#include <cstring>
#include <vector>

#include "simd.h"

namespace gpualign {

struct TargetSpans {
    const i64* starts;
    const i64* lengths;
};

constexpr int square_side = 16;
using SquareRow = u8 __attribute__((vector_size(square_side)));

// Four perfect shuffles of the 256 letters swap the two halves of each one's index.
INLINE void transpose(SquareRow (&square)[square_side]) {
    constexpr int half = square_side / 2;
    UNROLLED
    for (int round = 0; round < 4; ++round) {
        SquareRow dealt[square_side];
        UNROLLED
        for (int k = 0; k < half; ++k) {
            dealt[2 * k] =
                PICK_LANES(square[k], square[k + half], 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
            dealt[2 * k + 1] =
                PICK_LANES(square[k], square[k + half], 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
        }
        UNROLLED
        for (int k = 0; k < square_side; ++k) square[k] = dealt[k];
    }
}

INLINE SquareRow padded_letters(const u8* letters, i64 available) {
    SquareRow row = SquareRow{} + u8(padding);
    if (available >= square_side)
        std::memcpy(&row, letters, square_side);
    else if (available > 0)
        std::memcpy(&row, letters, available);
    return row;
}

// Makes at least `length` columns. Lanes past `count`, and letters past a sequence's end, are padding.
template <class T>
void interleave(const u8* letters, TargetSpans spans, int count, i64 length, std::vector<Vector<T>>& columns) {
    constexpr int lanes = lane_count<T>, group = lanes < square_side ? lanes : square_side;
    columns.resize(length + square_side);
    for (i64 column = 0; column < length; column += square_side) {
        for (int first = 0; first < lanes; first += group) {
            SquareRow square[square_side] = {};
            for (int k = 0, lane = first; k < group; ++k, ++lane)
                square[k] = lane < count
                                ? padded_letters(letters + spans.starts[lane] + column, spans.lengths[lane] - column)
                                : padded_letters(letters, 0);
            transpose(square);
            T* const codes = reinterpret_cast<T*>(&columns[column]) + first;
            UNROLLED
            for (int j = 0; j < square_side; ++j) {
                typedef T Widened __attribute__((vector_size(square_side * sizeof(T))));
                const Widened wide = __builtin_convertvector(square[j], Widened);
                std::memcpy(codes + j * lanes, &wide, group * sizeof(T));
            }
        }
    }
}

}  // namespace gpualign
