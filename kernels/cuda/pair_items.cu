// Writes the pair kernel's items for sequences that were made on the device. A thread pairs query k with target k.
#include "../common/types.h"

namespace gpualign {

// `scratch` is that of pairs.cu. The targets lie end to end, so a pair's line of borders starts where its target does.
extern "C" __global__ void pair_items(const i64* __restrict__ query_starts, const i64* __restrict__ query_lengths,
                                      const i64* __restrict__ target_starts, const i64* __restrict__ target_lengths,
                                      int count, PairItem* __restrict__ items, i64* __restrict__ scratch) {
    const i64 k = i64(blockIdx.x) * blockDim.x + threadIdx.x;
    if (k >= count) return;
    items[k] = {query_starts[k], query_lengths[k], target_starts[k], target_lengths[k], -1, -1, -1, -1, -1, -1};
    scratch[2 * k] = target_starts[k];
    scratch[2 * k + 1] = 0;
}

}  // namespace gpualign
