// BLAST's first stages: word hits, two on a diagonal, and ungapped extension (Altschul and others, 1997).
#pragma once
#include "word_scan.h"

namespace gpualign {

struct BlastSettings {
    Cutoff cutoff;
    double xdrop, two_hits, every_segment;
    double least_leftwards;  // A second hit that gains less than this towards the first is extended no further.
};

class BlastScanner {
    struct State {
        int extended_until = 0;
        int run_start = 0, run_end = 0;  // The times of the first and last in a run of hits that overlap.
    };

  public:
    BlastScanner(const Call& call, const WordTable& table, const BlastSettings& settings)
        : call(call),
          table(table),
          settings(settings),
          xdrop(int(settings.xdrop)),
          diagonals(table),
          best_of(table.shape.query_count, -1),
          cutoffs(table.shape.query_count) {}

    // Returns segments that reach the cutoff. Only a query's best one in each target is kept, unless the target is
    // long or `every_segment` is set.
    std::vector<Segment> run(const TargetList& targets) {
        const int word_size = int(table.shape.word_size), window = int(table.shape.spacing);
        const bool two_hits = settings.two_hits;
        for (number = 0; number < targets.count && !call.cancelled(); ++number) {
            target = call.targets + targets.starts[number], length = int(targets.lengths[number]);
            const auto visit = [&](const Hit& hit, State& state, int time) {
                if (two_hits && hit.since < word_size) {
                    state.run_start = state.run_end == time - hit.since ? state.run_start : time - hit.since;
                    state.run_end = time;
                    if (time - state.run_start < word_size) return;
                }
                if (time - word_size >= state.extended_until)
                    state.extended_until = time + extend(hit.query_position, hit.target_position) - hit.target_position;
            };
            diagonals.scan(call, targets.seeding + targets.starts[number], length, two_hits ? window : any_time, visit);
        }
        return std::move(found);
    }

  private:
    // Extends the word that ends at i and j both ways, until the score drops by xdrop. Returns the end in the target.
    __attribute__((noinline)) int extend(int i, int j) {
        const int query = table.owners[i], query_start = int(table.query_starts[query]);
        const int query_length = int(table.query_lengths[query]);
        const auto go = [&](int offset, int step, int room, int& taken) {
            int best = 0;
            for (int k = 1, score = 0; k <= room && score > best - xdrop; ++k, offset += step) {
                score += call.scoring.row(call.queries[i + offset]).against[target[j + offset]];
                taken = score > best ? k : taken;
                best = larger(best, score);
            }
            return best;
        };
        int left = 0, right = 0;
        int score = go(0, -1, smaller(i - query_start, j) + 1, left);
        if (score < least_leftwards) return j;
        score += go(1, 1, smaller(query_start + query_length - i, length - j) - 1, right);
        if (cutoffs[query].target != number) cutoffs[query] = {number, settings.cutoff.at(query_length, length)};
        if (score >= cutoffs[query].score)
            keep({query, number, i + 1 - left - query_start, j + 1 - left, left + right, score, 0});
        return j + right;
    }

    void keep(const Segment& segment) {
        i64& best = best_of[segment.query];
        if (settings.every_segment || length > long_target || best < 0 || found[best].target != number) {
            best = found.size();
            found.push_back(segment);
        } else if (segment.score > found[best].score) {
            found[best] = segment;
        }
    }

    struct Known {
        int target = -1;
        double score = 0;
    };

    const Call& call;
    const WordTable& table;
    const BlastSettings settings;
    const int xdrop, least_leftwards = int(settings.least_leftwards);
    Diagonals<State> diagonals;
    std::vector<i64> best_of;
    std::vector<Known> cutoffs;
    std::vector<Segment> found;
    const u8* target = nullptr;
    int number = 0, length = 0;
};

}  // namespace gpualign
