// Shuffles, with the generator's blocks made many at a time so that the compiler vectorises them.
#pragma once
#include "../common/shuffle.h"

namespace gpualign {

inline void make_shuffles(const u8* codes, const ShuffleJob& job, u8* out) {
    constexpr u32 batch = 32;
    const u64 key = job.key;
    u32 words[4][batch] = {};
    for (i64 k = 0; k < job.count; ++k) {
        const u64 number = job.first + k;
        const auto words_of = [&](u32 block) {
            const u32 slot = block % batch;
            if (slot == 0) {
                for (u32 ahead = 0; ahead < batch; ++ahead) {
                    const RandomWords fresh = philox(key, number, block + ahead, 0);
                    for (int w = 0; w < 4; ++w) words[w][ahead] = fresh.word[w];
                }
            }
            return RandomWords{{words[0][slot], words[1][slot], words[2][slot], words[3][slot]}};
        };
        shuffle_into(out + job.out + k * job.length, codes, job, number, words_of);
    }
}

}  // namespace gpualign
