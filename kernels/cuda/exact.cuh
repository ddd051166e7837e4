// Numbers that round as the CPU's do. NVRTC would fuse a plain multiplication with an addition, and CuPy has it flush
// subnormal floats to zero. That even holds for __fmul_rn, so a float takes the one operation that ignores the flag.
#pragma once
#include "../common/types.h"

namespace gpualign {

INLINE float exact_sum(float a, float b) { return __fmaf_ieee_rn(a, 1.0f, b); }
INLINE float exact_product(float a, float b) { return __fmaf_ieee_rn(a, b, -0.0f); }
INLINE double exact_sum(double a, double b) { return __dadd_rn(a, b); }
INLINE double exact_product(double a, double b) { return __dmul_rn(a, b); }

// For floats, the ratio must not be subnormal.
INLINE float root_of_ratio(float a, float b) { return __fsqrt_rn(__fdiv_rn(a, b)); }
INLINE double root_of_ratio(double a, double b) { return __dsqrt_rn(__ddiv_rn(a, b)); }

template <class T>
struct Exact {
    T value;

    Exact() = default;

    template <class Number>
    INLINE Exact(Number number) : value(T(number)) {}

    friend INLINE Exact operator+(Exact a, Exact b) { return exact_sum(a.value, b.value); }
    friend INLINE Exact operator*(Exact a, Exact b) { return exact_product(a.value, b.value); }
    INLINE void operator+=(Exact other) { *this = *this + other; }
};

}  // namespace gpualign
