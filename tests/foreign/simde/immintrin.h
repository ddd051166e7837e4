// AVX-512 in portable code, from SIMDe.
#pragma once
#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#define __AVX512BW__ 1

// Older versions of SIMDe lack this. The kernels always gather every lane, at offsets in bytes.
#undef _mm512_mask_i32gather_epi32
inline __m512i _mm512_mask_i32gather_epi32(__m512i words, unsigned, __m512i offsets, const unsigned char* bytes, int) {
    for (int lane = 0; lane < 16; ++lane)
        __builtin_memcpy(reinterpret_cast<int*>(&words) + lane, bytes + reinterpret_cast<int*>(&offsets)[lane], 4);
    return words;
}
