// Picks the scores out of the pair kernel's results, so that nothing else goes back to the host.
#include "../common/types.h"

namespace gpualign {

extern "C" __global__ void pair_scores(const PairResult* __restrict__ results, int count, int* __restrict__ scores) {
    const i64 k = i64(blockIdx.x) * blockDim.x + threadIdx.x;
    if (k < count) scores[k] = results[k].score;
}

}  // namespace gpualign
