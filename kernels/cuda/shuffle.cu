// A block takes one ShuffleJob and a thread makes one shuffle. Swaps land anywhere, so they are done
// in shared memory when the block's shuffles fit there.
#include "../common/shuffle.h"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

extern "C" __global__ void shuffle(const u8* __restrict__ codes, const ShuffleJob* __restrict__ jobs, int shared_bytes,
                                   u8* __restrict__ letters, i64* __restrict__ starts, i64* __restrict__ lengths) {
    const ShuffleJob job = jobs[blockIdx.x];
    const i64 stride = ((job.length + 3) / 4 | 1) * 4;  // An odd number of words spreads over the banks.
    const bool staged = stride * job.count <= shared_bytes;
    u8* const stage = reinterpret_cast<u8*>(shared_memory);
    if (threadIdx.x < job.count) {
        starts[job.place + threadIdx.x] = job.out + threadIdx.x * job.length;
        lengths[job.place + threadIdx.x] = job.length;
        const u64 number = job.first + threadIdx.x;
        u8* const out = staged ? stage + threadIdx.x * stride : letters + job.out + threadIdx.x * job.length;
        fisher_yates(
            job, number,
            [&](u64 word, u32 bound, u32 position) { return draw_below(bound, word, job.key, number, position); },
            [&](u32 position, u32 place) { insert_letter(out, position, place, codes[job.start + position]); });
    }
    if (!staged) return;
    __syncthreads();
    for (int k = 0; k < job.count; ++k)
        for (int position = threadIdx.x; position < job.length; position += blockDim.x)
            letters[job.out + k * job.length + position] = stage[k * stride + position];
}

}  // namespace gpualign
