// One pair so small that setting up vectors would take longer than filling its table cell by cell.
#pragma once
#include "call.h"
#include "score_traceback.h"

namespace gpualign {

class TinyPair {
    static constexpr int most_cells = 2048;

  public:
    static bool suits(const IntegerScoring& scoring, const PairItem& item) {
        return (item.query_length + 1) * (item.target_length + 1) <= most_cells && scoring.open >= scoring.extend;
    }

    PairResult run(const Call& call, const PairItem& item, Detail detail, u32* runs) {
        const IntegerScoring& scoring = call.scoring;
        const u8 *const query = call.queries + item.query_start, *const target = call.targets + item.target_start;
        const int height = int(item.query_length), width = int(item.target_length);
        stride = height + 1;
        const End end = scoring.local ? fill<true>(scoring, query, height, target, width)
                                      : fill<false>(scoring, query, height, target, width);
        if (detail != Detail::cigar) return {end.score, 0, end.query_end, 0, end.target_end, stop, 0};
        return ScoreTraceback(scoring, query, target, *this).from(end, runs + item.runs_end);
    }

    // These three are for ScoreTraceback.
    bool reaches(int i, int j, int score) const { return scores[j * stride + i] >= score; }
    int matches_before(int, int) const { return 0; }
    int match() const { return 1; }

  private:
    // Cells are taken in the order of the rule for ties, so the first best end is the right one.
    template <bool local>
    End fill(const IntegerScoring& scoring, const u8* query, int height, const u8* target, int width) {
        const Recurrence<PlainGaps<PlainMath<int>, local>, false> rule{{-scoring.open, -scoring.extend, 0}};
        End end{local ? 0 : unscored, 0, 0};
        for (int i = 0; i <= height; ++i) {
            const Border<int> left = edge(scoring, scoring.free_query_start, i);
            scores[i] = left.score, deletions[i] = left.gap;
        }
        for (int j = 1; j <= width; ++j) {
            int* const column = scores + j * stride;
            auto [top, insertion] = edge(scoring, scoring.free_target_start, j);
            column[0] = top;
            for (int i = 1; i <= height; ++i) {
                const int substitution = scoring.row(query[i - 1]).against[target[j - 1]];
                column[i] = rule.advance(column[i - 1 - stride], substitution, deletions[i], insertion);
                if (local && column[i] > end.score) end = {column[i], i, j};
            }
        }
        for (int j = scoring.free_target_end ? 0 : width; !local && j <= width; ++j)
            end.consider({scores[j * stride + height], height, j});
        for (int i = 0; !local && scoring.free_query_end && i < height; ++i)
            end.consider({scores[width * stride + i], i, width});
        return end;
    }

    int stride, scores[most_cells], deletions[most_cells];
};

}  // namespace gpualign
