// The few operations that the compiler's vector extensions lack, for each instruction set.
#pragma once
#include <algorithm>
#include <limits>

#include "../common/types.h"

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace gpualign {

#if defined(__AVX512BW__)
constexpr int vector_bytes = 64, vector_registers = 32;
using Native = __m512i;
#define X86(operation) _mm512_##operation
#elif defined(__AVX2__)
constexpr int vector_bytes = 32, vector_registers = 16;
using Native = __m256i;
#define X86(operation) _mm256_##operation
#elif defined(__SSE2__)
constexpr int vector_bytes = 16, vector_registers = 16;
using Native = __m128i;
#define X86(operation) _mm_##operation
#else
constexpr int vector_bytes = 16, vector_registers = 32;
#endif

template <class T>
struct VectorOf {
    typedef T type __attribute__((vector_size(vector_bytes)));
};

template <class T>
using Vector = typename VectorOf<T>::type;

template <class T>
constexpr int lane_count = vector_bytes / sizeof(T);

INLINE Vector<i8> add_saturating(Vector<i8> a, Vector<i8> b) {
#if defined(X86)
    return Vector<i8>(X86(adds_epi8)(Native(a), Native(b)));
#elif defined(__aarch64__)
    return Vector<i8>(vqaddq_s8(int8x16_t(a), int8x16_t(b)));
#else
    for (int k = 0; k < vector_bytes; ++k)
        a[k] = i8(std::clamp<int>(a[k] + b[k], std::numeric_limits<i8>::min(), std::numeric_limits<i8>::max()));
    return a;
#endif
}

// Gives the same result as `larger`, with more latency. Intel's cores run 512-bit maxima on one of their two vector
// units, and this runs on the other.
template <class T>
INLINE Vector<T> larger_aside(Vector<T> a, Vector<T> b) {
#if defined(__AVX512BW__)
    const Native x = Native(a), y = Native(b);
    if (sizeof(T) == 1) return Vector<T>(_mm512_mask_blend_epi8(_mm512_cmpge_epi8_mask(y, x), x, y));
    if (sizeof(T) == 2) return Vector<T>(_mm512_mask_blend_epi16(_mm512_cmpge_epi16_mask(y, x), x, y));
#endif
    return larger(a, b);
}

// Multiplies the low 32 bits of each lane into 64.
INLINE Vector<u64> wide_product(Vector<u64> a, Vector<u64> b) {
#if defined(__AVX512BW__)
    return Vector<u64>(_mm512_maskz_mul_epu32(0xFF, Native(a), Native(b)));
#elif defined(X86)
    return Vector<u64>(X86(mul_epu32)(Native(a), Native(b)));
#elif defined(__aarch64__)
    return Vector<u64>(vmull_u32(vmovn_u64(uint64x2_t(a)), vmovn_u64(uint64x2_t(b))));
#else
    return (a & 0xFFFFFFFFu) * (b & 0xFFFFFFFFu);
#endif
}

// Whether any byte has its top bit set, as those of a true comparison have.
INLINE bool any_true(Vector<i8> mask) {
#if defined(__AVX512BW__)
    return _mm512_movepi8_mask(Native(mask));
#elif defined(X86)
    return X86(movemask_epi8)(Native(mask));
#else
    return (Vector<u64>(mask)[0] | Vector<u64>(mask)[1]) & 0x8080808080808080u;
#endif
}

// Bit k is set if byte k has its top bit set.
INLINE u64 true_lanes(Vector<i8> mask) {
#if defined(__AVX512BW__)
    return _mm512_movepi8_mask(Native(mask));
#elif defined(X86)
    return u32(X86(movemask_epi8)(Native(mask)));
#else
    if (!any_true(mask)) return 0;
    u64 lanes = 0;
    for (int k = 0; k < vector_bytes; ++k) lanes |= u64(u8(mask[k]) >> 7) << k;
    return lanes;
#endif
}

// A segment is 16 bytes of a vector. This reads each one from a place of its own.
INLINE Vector<i8> load_segments(const u8* const* parts) {
#if defined(__AVX2__)
    const auto part = [&](int k) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(parts[k])); };
#endif
#if defined(__AVX512BW__)
    Native all = _mm512_maskz_broadcast_i32x4(0xFFFF, part(0));
    UNROLLED
    for (int k = 1; k < 4; ++k) all = _mm512_mask_broadcast_i32x4(all, __mmask16(0xF << 4 * k), part(k));
    return Vector<i8>(all);
#elif defined(__AVX2__)
    return Vector<i8>(_mm256_set_m128i(part(1), part(0)));
#else
    Vector<i8> all;
    __builtin_memcpy(&all, parts[0], sizeof all);
    return all;
#endif
}

// Within each segment, takes bytes from `a` and `b` in turn, out of their lower or their upper halves.
template <bool upper>
INLINE Vector<i8> zip_segments(Vector<i8> a, Vector<i8> b) {
#if defined(X86)
    return Vector<i8>(upper ? X86(unpackhi_epi8)(Native(a), Native(b)) : X86(unpacklo_epi8)(Native(a), Native(b)));
#elif defined(__aarch64__)
    return Vector<i8>(upper ? vzip2q_s8(int8x16_t(a), int8x16_t(b)) : vzip1q_s8(int8x16_t(a), int8x16_t(b)));
#else
    Vector<i8> zipped;
    for (int k = 0; k < vector_bytes; ++k) zipped[k] = (k % 2 ? b : a)[k / 2 + (upper ? 8 : 0)];
    return zipped;
#endif
}

// It is kept out of line, since a kernel that holds many copies of it takes minutes to compile.
__attribute__((noinline)) inline Vector<u8> look_up_each(const u8* table, Vector<u8> codes) {
    u8* const bytes = reinterpret_cast<u8*>(&codes);
    for (int k = 0; k < vector_bytes; ++k) bytes[k] = table[bytes[k]];
    return codes;
}

// table[code] for each byte, where every code is below 32.
INLINE Vector<u8> look_up_bytes(const u8* table, Vector<u8> codes) {
#if defined(__AVX2__)
    // A byte shuffle reads 16 entries, and gives zero where an index has its top bit set.
    const auto half = [&](const u8* entries, Vector<u8> index) {
        const __m128i row = _mm_loadu_si128(reinterpret_cast<const __m128i*>(entries));
#if defined(__AVX512BW__)
        return Vector<u8>(_mm512_shuffle_epi8(_mm512_maskz_broadcast_i32x4(0xFFFF, row), Native(index)));
#else
        return Vector<u8>(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(row), Native(index)));
#endif
    };
    return half(table, codes + 0x70) | half(table + 16, codes - 16);
#elif defined(__aarch64__)
    const uint8x16x2_t rows = {{vld1q_u8(table), vld1q_u8(table + 16)}};
    return Vector<u8>(vqtbl2q_u8(rows, uint8x16_t(codes)));
#else
    return look_up_each(table, codes);
#endif
}

// Whether `look_up_at_once` may be called. Only later processors with AVX-512 have its instruction.
inline bool can_look_up_at_once() {
#if defined(__AVX512BW__)
    return __builtin_cpu_supports("avx512vbmi");
#else
    return false;
#endif
}

// Does what look_up_bytes does, with one shuffle and not two.
INLINE Vector<u8> look_up_at_once(const u8* table, Vector<u8> codes) {
#if defined(__AVX512BW__)
    const __m256i row = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(table));
    const Native entries = _mm512_maskz_broadcast_i64x4(0xFF, row);
    Native found;
    // Its intrinsic would need a flag that lets the compiler use such instructions anywhere.
    asm("vpermb %2, %1, %0" : "=v"(found) : "v"(Native(codes)), "v"(entries));
    return Vector<u8>(found);
#else
    return look_up_bytes(table, codes);
#endif
}

// table[code] for each byte, where every code is below 16.
INLINE Vector<i8> look_up_in_segment(const i8* table, Vector<i8> codes) {
#if defined(__AVX2__)
    const __m128i row = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table));
#endif
#if defined(__AVX512BW__)
    return Vector<i8>(_mm512_shuffle_epi8(_mm512_maskz_broadcast_i32x4(0xFFFF, row), Native(codes)));
#elif defined(__AVX2__)
    return Vector<i8>(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(row), Native(codes)));
#elif defined(__aarch64__)
    return Vector<i8>(vqtbl1q_s8(vld1q_s8(table), uint8x16_t(codes)));
#else
    return Vector<i8>(look_up_each(reinterpret_cast<const u8*>(table), Vector<u8>(codes)));
#endif
}

// table[code] for each lane, where every code is below 32.
INLINE Vector<float> look_up_floats(const float* table, Vector<int> codes) {
#if defined(__AVX512BW__)
    return Vector<float>(_mm512_permutex2var_ps(_mm512_loadu_ps(table), Native(codes), _mm512_loadu_ps(table + 16)));
#elif defined(__AVX2__)
    const auto eighth = [&](int k) { return _mm256_permutevar8x32_ps(_mm256_loadu_ps(table + 8 * k), Native(codes)); };
    const __m256 odd = __m256(codes << 28), high = __m256(codes << 27);
    return _mm256_blendv_ps(_mm256_blendv_ps(eighth(0), eighth(1), odd), _mm256_blendv_ps(eighth(2), eighth(3), odd),
                            high);
#else
    return Vector<float>{table[codes[0]], table[codes[1]], table[codes[2]], table[codes[3]]};
#endif
}

}  // namespace gpualign
