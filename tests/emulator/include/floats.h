// Floating point as CuPy compiles it. A kernel runs with subnormal numbers flushed to zero, and its compiler fuses
// what it can. The operations here are never fused, and most keep subnormal numbers.
#pragma once
#include <type_traits>

#define FLOAT_HELPER inline __attribute__((always_inline))
// Inlining these would make a kernel several times slower to compile.
#define FLOAT_BUILTIN inline __attribute__((noinline, no_sanitize("thread")))

// While one of these lives, the host's processor flushes subnormal numbers, or keeps them.
class Flushing {
  public:
    explicit Flushing(bool flushes) : before(mode()) { set(flushes ? before | bits : before & ~bits); }
    ~Flushing() { set(before); }

  private:
#ifdef __x86_64__
    static constexpr unsigned long bits = 0x8040;  // For results, and for operands.
    static unsigned long mode() { return __builtin_ia32_stmxcsr(); }
    static void set(unsigned long mode) { __builtin_ia32_ldmxcsr(mode); }
#else
    static constexpr unsigned long bits = 1 << 24;
    static unsigned long mode() {
        unsigned long mode;
        asm volatile("mrs %0, fpcr" : "=r"(mode));
        return mode;
    }
    static void set(unsigned long mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
#endif
    const unsigned long before;
};

// The compiler cannot see through this, nor move it past a change of mode.
template <class T>
FLOAT_HELPER T opaque(T value) {
#ifdef __x86_64__
    asm volatile("" : "+x"(value));
#else
    asm volatile("" : "+w"(value));
#endif
    return value;
}

template <class T, class Operation>
FLOAT_BUILTIN T unflushed(Operation operation, T a, T b, T c) {
    const Flushing mode(false);
    return opaque(operation(opaque(a), opaque(b), opaque(c)));
}

// No sum or product of other numbers is subnormal.
template <class T>
FLOAT_HELPER bool is_tiny(T value) {
    using Bits = std::conditional_t<sizeof(T) == 4, unsigned, unsigned long long>;
    const Bits size = __builtin_bit_cast(Bits, value) << 1;
    constexpr Bits limit = __builtin_bit_cast(Bits, T(sizeof(T) == 4 ? 0x1p-32 : 0x1p-256)) << 1;
    return size - 1 < limit;
}

// Changing the mode is slow, so it is done only for operands that could be or give a subnormal number.
template <class T, class Operation>
FLOAT_HELPER T keeping_subnormals(Operation operation, T a, T b, T c = 0) {
    return is_tiny(a) || is_tiny(b) || is_tiny(c) ? unflushed(operation, a, b, c) : opaque(operation(a, b, c));
}

FLOAT_BUILTIN float __fmaf_ieee_rn(float a, float b, float c) {
    return keeping_subnormals([](float x, float y, float z) { return __builtin_fmaf(x, y, z); }, a, b, c);
}

FLOAT_BUILTIN double __dadd_rn(double a, double b) {
    return keeping_subnormals([](double x, double y, double) { return x + y; }, a, b);
}

FLOAT_BUILTIN double __dmul_rn(double a, double b) {
    return keeping_subnormals([](double x, double y, double) { return x * y; }, a, b);
}

FLOAT_BUILTIN double __ddiv_rn(double a, double b) {
    return unflushed([](double x, double y, double) { return x / y; }, a, b, 0.0);
}

FLOAT_BUILTIN double __dsqrt_rn(double a) {
    return unflushed([](double x, double, double) { return __builtin_sqrt(x); }, a, 0.0, 0.0);
}

// These two flush.
FLOAT_BUILTIN float __fdiv_rn(float a, float b) { return opaque(a / b); }
FLOAT_BUILTIN float __fsqrt_rn(float a) { return opaque(__builtin_sqrtf(a)); }
