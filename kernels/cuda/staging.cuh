// A block takes one ShuffleItem and a thread makes one shuffle. Its letters land anywhere, so they are written to
// shared memory first when the block's shuffles fit there.
#pragma once
#include "../common/shuffle.h"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

// `make(number, out)` writes one shuffle.
template <class Make>
INLINE void write_shuffles(const ShuffleItem& item, int shared_bytes, u8* letters, i64* starts, i64* lengths,
                           Make make) {
    const i64 stride = ((item.length + 3) / 4 | 1) * 4;  // An odd number of words spreads over the banks.
    const bool staged = stride * item.count <= shared_bytes;
    u8* const stage = reinterpret_cast<u8*>(shared_memory);
    if (threadIdx.x < item.count) {
        starts[item.place + threadIdx.x] = item.out + threadIdx.x * item.length;
        lengths[item.place + threadIdx.x] = item.length;
        u8* const out = staged ? stage + threadIdx.x * stride : letters + item.out + threadIdx.x * item.length;
        make(item.first + threadIdx.x, out);
        if (item.is_reversed) reverse_letters(out, item.length);
    }
    if (!staged) return;
    __syncthreads();
    for (int k = 0; k < item.count; ++k)
        for (int position = threadIdx.x; position < item.length; position += blockDim.x)
            letters[item.out + k * item.length + position] = stage[k * stride + position];
}

}  // namespace gpualign
