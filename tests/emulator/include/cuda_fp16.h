// IEEE half precision, bit for bit on finite values, with rounding to nearest even.
#pragma once
#include "builtins.h"

struct __half {
    unsigned short bits;
};

struct __half2 {
    unsigned bits;
};

// Scaling by 2^112 moves a half's exponent onto a float's.
BUILTIN float half_to_float(unsigned half) {
    return __builtin_bit_cast(float, (half & 0x8000) << 16 | (half & 0x7FFF) << 13) * 0x1p112f;
}

BUILTIN unsigned float_to_half(float value) {
    const unsigned bits = __builtin_bit_cast(unsigned, value * 0x1p-112f), size = bits & 0x7FFFFFFF;
    const unsigned rounded = (size + 0xFFF + (size >> 13 & 1)) >> 13;
    return (bits >> 16 & 0x8000) | (rounded < 0x7C00 ? rounded : 0x7C00);
}

BUILTIN __half __int2half_rn(int value) { return {static_cast<unsigned short>(float_to_half(float(value)))}; }
BUILTIN int __half2int_rn(__half value) { return int(__builtin_rintf(half_to_float(value.bits))); }
BUILTIN unsigned short __half_as_ushort(__half value) { return value.bits; }
BUILTIN __half __ushort_as_half(unsigned short bits) { return {bits}; }

template <class Operation, class... Pairs>
BUILTIN __half2 each_half(Operation operation, Pairs... pairs) {
    return {float_to_half(operation(half_to_float(pairs.bits)...)) |
            float_to_half(operation(half_to_float(pairs.bits >> 16)...)) << 16};
}

BUILTIN __half2 __hadd2(__half2 a, __half2 b) {
    return each_half([](float x, float y) { return x + y; }, a, b);
}

BUILTIN __half2 __hmax2(__half2 a, __half2 b) {
    const auto pick = [](unsigned x, unsigned y) { return (half_to_float(x) > half_to_float(y) ? x : y) & 0xFFFF; };
    return {pick(a.bits, b.bits) | pick(a.bits >> 16, b.bits >> 16) << 16};
}

BUILTIN unsigned __hlt2_mask(__half2 a, __half2 b) {
    const auto less = [](unsigned x, unsigned y) { return half_to_float(x) < half_to_float(y) ? 0xFFFFu : 0; };
    return less(a.bits, b.bits) | less(a.bits >> 16, b.bits >> 16) << 16;
}

BUILTIN __half2 __hfma2_relu(__half2 a, __half2 b, __half2 c) {
    return each_half([](float x, float y, float z) { return x * y + z > 0 ? x * y + z : 0; }, a, b, c);
}
