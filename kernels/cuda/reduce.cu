// From a scan's scores to a histogram and a list of hits. A thread takes one pair, in its best frame.
#include "../common/types.h"

namespace gpualign {

constexpr int score_bins = 256;  // As in model/score_histogram.py. The last bin takes all higher scores.

struct Hit {
    int query, target, score, frame;
};

// `scores` is [frame][query][target], and `thresholds` is [query][length class]. counts[0] counts the hits, and the
// histogram follows it as [query][length class][bin]. A bin_width of 0 asks for no histogram.
extern "C" __global__ void reduce(const int* __restrict__ scores, const u8* __restrict__ classes,
                                  const int* __restrict__ thresholds, int frame_count, int query_count,
                                  int target_count, int class_count, int bin_width, int selects, u32* counts,
                                  Hit* __restrict__ hits) {
    const i64 pair = i64(blockIdx.x) * blockDim.x + threadIdx.x, pair_count = i64(query_count) * target_count;
    if (pair >= pair_count) return;
    Hit hit{int(pair / target_count), int(pair % target_count), scores[pair], 0};
    // A pair with an unscored frame is listed but not counted, and the host scores it again in a wider type.
    for (int frame = 1; frame < frame_count && hit.score != unscored; ++frame) {
        const int score = scores[frame * pair_count + pair];
        if (score > hit.score || score == unscored) hit.score = score, hit.frame = frame;
    }
    const i64 row = i64(hit.query) * class_count + classes[hit.target];
    if (bin_width && hit.score != unscored)
        atomicAdd(counts + 1 + row * score_bins + smaller(larger(hit.score, 0) / bin_width, score_bins - 1), 1u);
    if (selects && (hit.score == unscored || hit.score >= thresholds[row])) hits[atomicAdd(counts, 1u)] = hit;
}

}  // namespace gpualign
