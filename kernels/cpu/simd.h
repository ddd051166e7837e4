// Lanes of scores, on top of the compiler's vector extensions.
#pragma once
#include <cstring>
#include <utility>

#include "../common/recurrence.h"
#include "instructions.h"

// Lanes of two vectors by their numbers, which count on through the second.
#ifdef __clang__
#define PICK_LANES(first, second, ...) __builtin_shufflevector(first, second, __VA_ARGS__)
#else
#define PICK_LANES(first, second, ...) __builtin_shuffle(first, second, std::decay_t<decltype(first)>{__VA_ARGS__})
#endif

namespace gpualign {

// Sums stop at a byte's minimum, which stands for a local score of zero: the floor costs nothing.
struct SaturatingMath {
    using Cell = Vector<i8>;
    static INLINE Cell add(Cell a, Cell b) { return add_saturating(a, b); }
    static INLINE Cell max(Cell a, Cell b) { return larger(a, b); }
    static INLINE Cell add_max(Cell a, Cell b, Cell c) { return max(add(a, b), c); }
    static INLINE Cell add_floor(Cell a, Cell b, Cell) { return add(a, b); }
};

template <class T>
INLINE Vector<T> broadcast(i64 value) {
    return Vector<T>{} + T(value);
}

template <class T>
INLINE T largest_lane(Vector<T> vector) {
    T lanes[lane_count<T>];
    std::memcpy(lanes, &vector, sizeof lanes);
    T largest = lanes[0];
    for (T value : lanes) largest = larger(largest, value);
    return largest;
}

template <class T, int distance, int... lane>
INLINE Vector<T> shift_up(Vector<T> vector, Vector<T> filler, std::integer_sequence<int, lane...>) {
    return PICK_LANES(filler, vector, (lane_count<T> + lane - distance)...);
}

// Moves every lane up by `distance`; the top lanes of `filler` come in at the bottom.
template <class T, int distance>
INLINE Vector<T> shift_up(Vector<T> vector, Vector<T> filler) {
    return shift_up<T, distance>(vector, filler, std::make_integer_sequence<int, lane_count<T>>{});
}

// One letter's scores against every code, split into planes of bytes for look_up_bytes.
template <class T>
class ScoreRow {
  public:
    void set(int code, int score) {
        for (unsigned plane = 0; plane < sizeof(T); ++plane) planes[plane][code] = u8(score >> 8 * plane);
        fits_a_byte &= score == i8(score);
    }

    INLINE Vector<T> against(Vector<T> codes) const {
        constexpr int spare_bits = 8 * (sizeof(T) - 1);
        if (sizeof(T) == 1 || fits_a_byte)
            return Vector<T>(look_up_bytes(planes[0], Vector<u8>(codes))) << spare_bits >> spare_bits;
        Vector<T> scores{};
        for (unsigned plane = 0; plane < sizeof(T); ++plane) {
            const Vector<T> bytes = Vector<T>(look_up_bytes(planes[plane], Vector<u8>(codes)));
            scores |= (bytes & T(0xFF)) << 8 * plane;
        }
        return scores;
    }

  private:
    u8 planes[sizeof(T)][table_side] = {};
    bool fits_a_byte = true;
};

// A row for each query letter or, `by_target`, for each target letter. Every score is raised by `rise`.
template <class T>
struct ScoreRows {
    ScoreRow<T> of[code_count];

    ScoreRows(const IntegerScoring& scoring, bool by_target, int rise = 0) {
        for (int letter = 0; letter < code_count; ++letter)
            for (int code = 0; code < code_count; ++code) {
                const int score = by_target ? scoring.row(code).against[letter] : scoring.row(letter).against[code];
                of[letter].set(code, rise + score);
            }
    }
};

}  // namespace gpualign
