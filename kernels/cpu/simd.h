// The lane type. The compiler's vector extensions do the arithmetic; only table look-ups name an
// instruction set.
#pragma once
#include <cstring>
#include <utility>

#include "../common/types.h"

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace gpualign {

#if defined(__AVX512BW__)
constexpr int vector_bytes = 64, vector_registers = 32;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32, vector_registers = 16;
#elif defined(__aarch64__)
constexpr int vector_bytes = 16, vector_registers = 32;
#else
constexpr int vector_bytes = 16, vector_registers = 16;
#endif

template <class T>
struct VectorOf {
    typedef T type __attribute__((vector_size(vector_bytes)));
};

template <class T>
using Vector = typename VectorOf<T>::type;

template <class T>
constexpr int lane_count = vector_bytes / sizeof(T);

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
#ifdef __clang__
    return __builtin_shufflevector(filler, vector, (lane_count<T> + lane - distance)...);
#else
    return __builtin_shuffle(filler, vector, Vector<T>{(lane_count<T> + lane - distance)...});
#endif
}

// Moves every lane up by `distance`; the top lanes of `filler` come in at the bottom.
template <class T, int distance>
INLINE Vector<T> shift_up(Vector<T> vector, Vector<T> filler) {
    return shift_up<T, distance>(vector, filler, std::make_integer_sequence<int, lane_count<T>>{});
}

// table[code] for each byte, where every code is below 32.
INLINE Vector<u8> look_up_bytes(const u8* table, Vector<u8> codes) {
#if defined(__AVX2__)
    // A byte shuffle reads 16 entries, and gives zero where an index has its top bit set.
    const auto half = [&](const u8* entries, Vector<u8> index) {
        const __m128i row = _mm_loadu_si128(reinterpret_cast<const __m128i*>(entries));
#if defined(__AVX512BW__)
        return Vector<u8>(_mm512_shuffle_epi8(_mm512_maskz_broadcast_i32x4(0xFFFF, row), __m512i(index)));
#else
        return Vector<u8>(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(row), __m256i(index)));
#endif
    };
    return half(table, codes + 0x70) | half(table + 16, codes - 16);
#elif defined(__aarch64__)
    const uint8x16x2_t rows = {{vld1q_u8(table), vld1q_u8(table + 16)}};
    return Vector<u8>(vqtbl2q_u8(rows, uint8x16_t(codes)));
#else
    u8 bytes[vector_bytes];
    std::memcpy(bytes, &codes, sizeof bytes);
    for (u8& byte : bytes) byte = table[byte];
    std::memcpy(&codes, bytes, sizeof bytes);
    return codes;
#endif
}

// One letter's scores against every code, split into planes of bytes for look_up_bytes.
template <class T>
class ScoreRow {
  public:
    void set(int code, int score) {
        for (unsigned plane = 0; plane < sizeof(T); ++plane) planes[plane][code] = u8(score >> 8 * plane);
    }

    INLINE Vector<T> against(Vector<T> codes) const {
        Vector<T> scores{};
        for (unsigned plane = 0; plane < sizeof(T); ++plane) {
            const Vector<T> bytes = Vector<T>(look_up_bytes(planes[plane], Vector<u8>(codes)));
            scores |= (bytes & T(0xFF)) << 8 * plane;
        }
        return scores;
    }

  private:
    u8 planes[sizeof(T)][table_side] = {};
};

// A row for each query letter or, `by_target`, for each target letter.
template <class T>
struct ScoreRows {
    ScoreRow<T> of[code_count];

    ScoreRows(const Scheme& scheme, bool by_target) {
        for (int letter = 0; letter < code_count; ++letter)
            for (int code = 0; code < code_count; ++code)
                of[letter].set(code, by_target ? scheme.table[code][letter] : scheme.table[letter][code]);
    }
};

}  // namespace gpualign
