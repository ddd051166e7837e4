// Fisher-Yates from a counter-based generator: shuffle i needs only a key and i.
// The letters that may move are shuffled as if the fixed ones were not there, and are then spread around those.
// gpualign/backends/reference/philox.py is the same in NumPy.
#pragma once
#include "../common/types.h"

namespace gpualign {

// Shuffles `first` to `first + count - 1` of one sequence, written end to end from `out`.
struct ShuffleItem {
    i64 start, length, key;
    u32 window;  // A letter moves only within its stretch of this many positions.
    u32 fixed;   // A bit for each code that stays in its place.
    u32 keep_ends;    // This many letters stay in place at each end.
    u32 is_reversed;  // Whether each shuffle is written backwards.
    i64 first, count, out;
    i64 place;  // The index of the first shuffle among all those of a call.

    INLINE bool stays(u8 letter, u32 position) const {
        return (fixed >> letter & 1) || position < keep_ends || position + keep_ends >= u32(length);
    }
};

// A Word is a u64 or a vector of them. Only its low 32 bits count.
template <class Word>
struct RandomWords {
    Word word[4];
};

INLINE u64 wide_product(u64 a, u64 b) { return u64(u32(a)) * u32(b); }

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). Word p % 4 of block p / 4 serves position p.
template <class Word, class Block>
INLINE RandomWords<Word> philox(u64 key, Word number, Block block, u32 attempt) {
    const Word none{};
    Word a = none + block, b = none + attempt, c = number, d = number >> 32;
    u32 key_low = u32(key), key_high = u32(key >> 32);
    UNROLLED
    for (int round = 0; round < 10; ++round) {
        const Word from_a = wide_product(a, none + 0xD2511F53u), from_c = wide_product(c, none + 0xCD9E8D57u);
        a = (from_c >> 32) ^ (b ^ key_low);
        b = from_c;
        c = (from_a >> 32) ^ (d ^ key_high);
        d = from_a;
        key_low += 0x9E3779B9u;
        key_high += 0xBB67AE85u;
    }
    return {{a, b, c, d}};
}

// Lemire's unbiased draw from [0, bound), given the position's word of attempt 0.
INLINE u32 draw_below(u32 bound, u32 word, u64 key, u64 number, u32 position) {
    u64 product = u64(word) * bound;
    for (u32 attempt = 1; u32(product) < bound && u32(product) < (0u - bound) % bound; ++attempt) {
        const RandomWords<u64> again = philox(key, number, position / 4, attempt);
        // Constant indices keep the words in registers on a GPU.
        const u32 even = position & 2 ? again.word[2] : again.word[0];
        const u32 odd = position & 2 ? again.word[3] : again.word[1];
        product = u64(position & 1 ? odd : even) * bound;
    }
    return u32(product >> 32);
}

// Each letter in turn takes a random place in its window, up to its own position. The letter that held the place
// moves to that position.
template <class Index>
INLINE void insert_letter(u8* shuffle, Index position, Index place, u8 letter) {
    shuffle[position] = shuffle[place];
    shuffle[place] = letter;
}

INLINE void reverse_letters(u8* letters, i64 length) {
    for (i64 front = 0, back = length - 1; front < back; ++front, --back) {
        const u8 letter = letters[front];
        letters[front] = letters[back];
        letters[back] = letter;
    }
}

}  // namespace gpualign
