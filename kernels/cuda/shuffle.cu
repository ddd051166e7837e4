// A block takes one ShuffleItem and a thread makes one shuffle. Swaps land anywhere, so they are done
// in shared memory when the block's shuffles fit there.
#include "../common/shuffle.h"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

INLINE void make_shuffle(const u8* letters, const ShuffleItem& item, u64 number, u8* out) {
    const u32 length = u32(item.length);
    Window window(item, 0);
    for (u32 block = 0; block * 4 < length; ++block) {
        const RandomWords<u64> words = philox(item.key, number, block, 0);
        UNROLLED
        for (u32 k = 0; k < 4; ++k, window.advance()) {
            const u32 position = block * 4 + k;
            if (position >= length) break;
            const u32 place = window.start + draw_below(window.bound, u32(words.word[k]), item.key, number, position);
            insert_letter(out, position, place, letters[position]);
        }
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
