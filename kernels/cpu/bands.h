// The segments of a long target, thinned so that a tandem repeat does not give one for each of its diagonals.
#pragma once
#include <unordered_map>

#include "word_scan.h"

namespace gpualign {

// Keeps a query's best segment in each band of diagonals, with the total score of the band's segments.
class Bands {
    static constexpr int width_bits = 4;

  public:
    void add(const Segment& segment, std::vector<Segment>& found) {
        if (segment.target != target) rows = {}, target = segment.target;
        const u32 band = u32(segment.target_start - segment.query_start) >> width_bits;
        const auto [row, is_new] = rows.try_emplace(u64(segment.query) << 32 | band, found.size());
        if (is_new) found.push_back(segment);
        Segment& kept = found[row->second];
        const int total = int(smaller<i64>(i64(kept.total) + segment.score, 0x7FFFFFFF));
        if (segment.score > kept.score) kept = segment;
        kept.total = total;
    }

  private:
    std::unordered_map<u64, size_t> rows;
    int target = -1;
};

}  // namespace gpualign
