// The score of each path without what its local composition explains. A thread takes one path.
#include "../common/local_bias.h"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

// Tallies are indexed by letters, so they cannot live in registers. The spare word puts each thread in its own bank.
struct SharedTallies {
    BiasTallies tallies;
    int spare;
};

extern "C" __global__ void __launch_bounds__(64, 4)
    local_bias(const IntegerScoring* __restrict__ scoring_pointer, const BiasSettings* __restrict__ settings,
               const OddsOfRow* __restrict__ odds, const int* __restrict__ penalties,
               const QueryCodes* __restrict__ queries, const u8* __restrict__ codes, const u32* __restrict__ runs,
               const PairItem* __restrict__ items, const PairResult* __restrict__ ends, int count,
               i64* __restrict__ scores) {
    const int path = blockIdx.x * blockDim.x + threadIdx.x;
    if (path >= count) return;
    const IntegerScoring& scoring = *scoring_pointer;
    const PairItem& pair = items[path];
    BiasTallies& tallies = reinterpret_cast<SharedTallies*>(shared_memory)[threadIdx.x].tallies;
    scores[path] = unbiased_score(*settings, scoring, odds, penalties, Query(scoring, queries, pair.query_start),
                                  int(pair.query_length), codes + pair.target_start, int(pair.target_length),
                                  ends[path], runs + pair.runs_end - ends[path].run_count, tallies);
}

}  // namespace gpualign
