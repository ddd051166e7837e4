// A block takes one ShuffleItem and a thread makes one shuffle. Swaps land anywhere, so they are done
// in shared memory when the block's shuffles fit there.
#include "../common/shuffle.h"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

INLINE u32 next_movable(const u8* letters, const ShuffleItem& item, u32 source) {
    while (source < u32(item.length) && item.stays(letters[source])) ++source;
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
        out[end - 1] = item.stays(letter) ? letter : out[--waiting];
    }
}

extern "C" __global__ void shuffle(const u8* __restrict__ codes, const ShuffleItem* __restrict__ items,
                                   int shared_bytes, u8* __restrict__ letters, i64* __restrict__ starts,
                                   i64* __restrict__ lengths) {
    const ShuffleItem item = items[blockIdx.x];
    const i64 stride = ((item.length + 3) / 4 | 1) * 4;  // An odd number of words spreads over the banks.
    const bool staged = stride * item.count <= shared_bytes;
    u8* const stage = reinterpret_cast<u8*>(shared_memory);
    if (threadIdx.x < item.count) {
        starts[item.place + threadIdx.x] = item.out + threadIdx.x * item.length;
        lengths[item.place + threadIdx.x] = item.length;
        u8* const out = staged ? stage + threadIdx.x * stride : letters + item.out + threadIdx.x * item.length;
        make_shuffle(codes + item.start, item, item.first + threadIdx.x, out);
    }
    if (!staged) return;
    __syncthreads();
    for (int k = 0; k < item.count; ++k)
        for (int position = threadIdx.x; position < item.length; position += blockDim.x)
            letters[item.out + k * item.length + position] = stage[k * stride + position];
}

}  // namespace gpualign
