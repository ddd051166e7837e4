// CUDA's atomics and its fence, for the host compiler. Each takes just the types that CUDA's does.
#pragma once
#include "builtins.h"

template <class T, class Update>
BUILTIN T atomic_update(T* at, Update update) {
    using Bits = std::conditional_t<sizeof(T) == 4, unsigned, unsigned long long>;
    const T old = __builtin_bit_cast(T, Bits(emulator_begin_atomic(at, sizeof(T))));
    emulator_end_atomic(at, sizeof(T), __builtin_bit_cast(Bits, T(update(old))));
    return old;
}

#define ATOMIC(name, T, result) \
    BUILTIN T name(T* at, T value) { return atomic_update(at, [=]([[maybe_unused]] T old) { return result; }); }

#define ORDERING_ATOMICS(T)                         \
    ATOMIC(atomicMax, T, old > value ? old : value) \
    ATOMIC(atomicMin, T, old < value ? old : value)

#define INTEGER_ATOMICS(T)                                                               \
    ORDERING_ATOMICS(T)                                                                  \
    ATOMIC(atomicAdd, T, old + value)                                                    \
    ATOMIC(atomicAnd, T, old & value)                                                    \
    ATOMIC(atomicOr, T, old | value)                                                     \
    ATOMIC(atomicExch, T, value)                                                         \
    BUILTIN T atomicCAS(T* at, T expected, T value) {                                    \
        return atomic_update(at, [=](T old) { return old == expected ? value : old; }); \
    }

INTEGER_ATOMICS(int)
INTEGER_ATOMICS(unsigned)
INTEGER_ATOMICS(unsigned long long)
ORDERING_ATOMICS(long long)
ATOMIC(atomicAdd, float, old + value)
ATOMIC(atomicExch, float, value)

#undef INTEGER_ATOMICS
#undef ORDERING_ATOMICS
#undef ATOMIC

BUILTIN void __threadfence() { emulator_fence(); }
BUILTIN void __nanosleep(unsigned) {}
