// Fisher-Yates from a counter-based generator: shuffle i needs only a key and i.
// gpualign/backends/reference/philox.py is the same in NumPy.
#pragma once
#include "../common/types.h"

namespace gpualign {

// Shuffles `first` to `first + count - 1` of one sequence, written end to end from `out`.
struct ShuffleJob {
    i64 start, length, key, window, first, count, out;
};

struct RandomWords {
    u32 word[4];
};

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). Word p % 4 of block p / 4 serves position p.
INLINE RandomWords philox(u64 key, u64 number, u32 block, u32 attempt) {
    u32 a = block, b = attempt, c = u32(number), d = u32(number >> 32);
    u32 key_low = u32(key), key_high = u32(key >> 32);
    for (int round = 0; round < 10; ++round) {
        const u64 from_a = u64(a) * 0xD2511F53u, from_c = u64(c) * 0xCD9E8D57u;
        a = u32(from_c >> 32) ^ b ^ key_low;
        b = u32(from_c);
        c = u32(from_a >> 32) ^ d ^ key_high;
        d = u32(from_a);
        key_low += 0x9E3779B9u;
        key_high += 0xBB67AE85u;
    }
    return {{a, b, c, d}};
}

// Lemire's unbiased draw from [0, bound), given the position's word of attempt 0.
INLINE u32 draw_below(u32 bound, u32 word, u64 key, u64 number, u32 position) {
    u64 product = u64(word) * bound;
    for (u32 attempt = 1; u32(product) < bound && u32(product) < (0u - bound) % bound; ++attempt) {
        const RandomWords again = philox(key, number, position / 4, attempt);
        // Constant indices keep the words in registers on a GPU.
        const u32 even = position & 2 ? again.word[2] : again.word[0];
        const u32 odd = position & 2 ? again.word[3] : again.word[1];
        product = u64(position & 1 ? odd : even) * bound;
    }
    return u32(product >> 32);
}

// Each letter in turn takes a random place among those of its window so far, whose letter moves to
// its place. `words_of(block)` gives attempt 0, so that a CPU can make many blocks at once.
template <class WordsOf>
INLINE void shuffle_into(u8* out, const u8* codes, const ShuffleJob& job, u64 number, WordsOf words_of) {
    const u8* letters = codes + job.start;
    const u32 length = u32(job.length), window = u32(job.window);
    const u64 key = job.key;
    u32 window_start = 0;
    for (u32 block = 0; block * 4 < length; ++block) {
        const RandomWords words = words_of(block);
        for (u32 k = 0; k < 4; ++k) {
            const u32 position = block * 4 + k;
            if (position >= length) break;
            if (position - window_start == window) window_start = position;
            const u32 place =
                window_start + draw_below(position - window_start + 1, words.word[k], key, number, position);
            out[position] = out[place];
            out[place] = letters[position];
        }
    }
}

}  // namespace gpualign
