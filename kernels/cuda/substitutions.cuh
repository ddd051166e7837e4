// The substitution matrix in shared memory, for kernels in which every thread has its own query letters.
//
// In 16 bits, each lane of a warp has its own copy in its own bank, so that reads never conflict. In 32 bits those
// copies would not fit, so there is one, and an odd stride spreads it over the banks.
#pragma once
#include "wavefront.cuh"

namespace gpualign {

template <class Math>
class Substitutions {
    using Entry = typename Math::Entry;
    static constexpr bool packed = Math::alignments == 2;
    static constexpr int words_a_letter = packed ? code_count / 2 * warp_size : table_side + 1;

  public:
    // Every thread of the block calls this.
    static INLINE void fill(const IntegerScoring& scoring) {
        constexpr int per_letter = packed ? words_a_letter / 4 : code_count;
#pragma unroll 1
        for (int k = threadIdx.x; k < code_count * per_letter; k += blockDim.x) {
            const int letter = k / per_letter, place = k % per_letter;
            const auto score = [&](int code) { return scoring.row(code).against[letter]; };
            if constexpr (packed) {
                const int code = place / (warp_size / 4) * 2;
                const u32 word = Math::join([&](int half) { return Math::entry(score(code + half)); });
                shared_memory[k] = {word, word, word, word};
            } else {
                reinterpret_cast<int*>(shared_memory)[letter * words_a_letter + place] = score(place);
            }
        }
        __syncthreads();
    }

    // A score's address is the sum of these two offsets, in bytes.
    static INLINE u32 letter_offset(u32 letter) { return letter * words_a_letter * 4; }

    static INLINE u32 code_offset(u32 code) {
        return packed ? (code / 2 * warp_size + threadIdx.x % warp_size) * 4 + code % 2 * 2 : code * 4;
    }

    static INLINE Entry at(u32 letter_offset, u32 code_offset) {
        const u8* const table = reinterpret_cast<const u8*>(shared_memory);
        return *reinterpret_cast<const Entry*>(table + letter_offset + code_offset);
    }

    // The rows of a profile do not fit in shared memory, so they are read through the cache. Only 32 bits do this.
    static INLINE int of_profile(const IntegerScoring& scoring, u32 letter_offset, u32 code_offset) {
        return scoring.row(code_offset / 4).against[letter_offset / (words_a_letter * 4)];
    }
};

}  // namespace gpualign
