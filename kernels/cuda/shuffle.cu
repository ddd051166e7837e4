// Makes permutations, within windows if there are any.
#include "staging.cuh"

namespace gpualign {

INLINE u32 next_movable(const u8* letters, const ShuffleItem& item, u32 source) {
    while (source < u32(item.length) && item.stays(letters[source], source)) ++source;
    return source;
}

// Shuffles the letters that may move into the start of `out`, and returns their number.
INLINE u32 shuffle_movable(const u8* letters, const ShuffleItem& item, u64 number, u8* out) {
    const u32 length = u32(item.length);
    u32 source = next_movable(letters, item, 0);
    u32 window_end = 0;  // In `letters`.
    u32 position = 0;    // In `out`, as is the window's start.
    u32 window_start = 0;
    while (source < length) {
        const RandomWords<u64> words = philox(item.key, number, position / 4, 0);
        UNROLLED
        for (u32 k = 0; k < 4; ++k, ++position) {
            if (source >= length) break;
            if (source >= window_end) {
                window_start = position;
                window_end = source - source % item.window + item.window;
            }
            const u32 drawn = draw_below(position - window_start + 1, u32(words.word[k]), item.key, number, position);
            insert_letter(out, position, window_start + drawn, letters[source]);
            source = next_movable(letters, item, source + 1);
        }
    }
    return position;
}

INLINE void make_shuffle(const u8* letters, const ShuffleItem& item, u64 number, u8* out) {
    u32 waiting = shuffle_movable(letters, item, number, out);
    // Going backwards, no letter is overwritten before it has moved. Those before the first fixed one are in place.
    for (u32 end = u32(item.length); end > waiting; --end) {
        const u8 letter = letters[end - 1];
        out[end - 1] = item.stays(letter, end - 1) ? letter : out[--waiting];
    }
}

extern "C" __global__ void shuffle(const u8* __restrict__ codes, const ShuffleItem* __restrict__ items,
                                   int shared_bytes, u8* __restrict__ letters, i64* __restrict__ starts,
                                   i64* __restrict__ lengths) {
    const ShuffleItem item = items[blockIdx.x];
    write_shuffles(item, shared_bytes, letters, starts, lengths,
                   [&](u64 number, u8* out) { make_shuffle(codes + item.start, item, number, out); });
}

}  // namespace gpualign
