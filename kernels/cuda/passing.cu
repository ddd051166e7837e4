// Lists the pairs whose gapless score reaches their threshold, in no fixed order. A thread takes one pair.
#include "../common/types.h"

namespace gpualign {

// `scores` is [query][target, longest first], and `places` says where each target is in that order. The pair of
// query q and target t has the number q * target_count + t.
extern "C" __global__ void passing(const u8* __restrict__ scores, const i64* __restrict__ places,
                                   const float* __restrict__ query_terms, const float* __restrict__ target_terms,
                                   int query_count, int target_count, u32* count, i64* __restrict__ pairs) {
    const i64 pair = i64(blockIdx.x) * blockDim.x + threadIdx.x;
    if (pair >= i64(query_count) * target_count) return;
    const i64 query = pair / target_count, target = pair % target_count;
    const float threshold = smaller(query_terms[query] + target_terms[target], float(gapless_cap));
    if (scores[query * target_count + places[target]] >= threshold) pairs[atomicAdd(count, 1u)] = pair;
}

}  // namespace gpualign
