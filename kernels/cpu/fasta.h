// FASTA's stages: runs of identical words, the best of them rescored (init1) and joined (initn), and a banded
// alignment around the best (opt) (Pearson and Lipman, 1988).
#pragma once
#include <algorithm>
#include <tuple>

#include "word_scan.h"

namespace gpualign {

struct FastaSettings {
    Cutoff for_region, for_joined, for_banded;
    double letter_cost;  // A run pays this for each letter between two of its words.
    double closest;      // Two words of a run end at most this far apart.
    double join_cost, half_band;
};

// Returns the best local score in a band around `diagonal`, which is the target's position less the query's.
// The band takes `half` diagonals on each side, and `half` is at most 32.
template <bool cheap_open>
int banded_score(const IntegerScoring& scoring, const u8* query, int height, const u8* target, int width, int diagonal,
                 int half) {
    const Recurrence<PlainGaps<PlainMath<int>, true>, cheap_open> rule{{-scoring.open, -scoring.extend, 0}};
    const int shift = diagonal - half;
    Border<int> cells[66] = {};  // By diagonal: the last row's score, and the gap into this row.
    int best = 0;
    for (int i = larger(0, -shift - 2 * half); i < height && i + shift < width; ++i) {
        const int* scores = scoring.row(query[i]).against;
        int across = 0;
        for (int k = larger(0, -i - shift), end = smaller(2 * half + 1, width - i - shift); k < end; ++k) {
            int down = cells[k + 1].gap;
            const int score = rule.advance(cells[k].score, scores[target[i + shift + k]], down, across);
            cells[k] = {score, down};
            best = larger(best, score);
        }
    }
    return best;
}

inline auto banded_for(const IntegerScoring& scoring) {
    return scoring.open < scoring.extend ? banded_score<true> : banded_score<false>;
}

class FastaScanner {
    static constexpr size_t kept_regions = 10;

    struct Run {
        int time = 0, score = 0, start = 0;  // Its last word's time, its score so far, and its start in the target.
        int region = -1;                     // Its place in its query's list, once it is a region.
    };

  public:
    FastaScanner(const Call& call, const WordTable& table, const FastaSettings& settings)
        : call(call),
          scoring(call.scoring),
          table(table),
          settings(settings),
          diagonals(table),
          regions(table.shape.query_count),
          least(table.shape.query_count) {}

    // For each pair that reaches both cutoffs, returns the best region, or the best few if the target is long.
    std::vector<Segment> run(const TargetList& targets) {
        std::vector<Segment> found;
        for (int number = 0; number < targets.count && !call.cancelled(); ++number) {
            target = call.targets + targets.starts[number], length = int(targets.lengths[number]);
            find_runs(targets.seeding + targets.starts[number]);
            for (int query : touched) {
                std::vector<Segment>& own = regions[query];
                const u8* letters = call.queries + table.query_starts[query];
                const int query_length = int(table.query_lengths[query]);
                Segment best = rescore_best(own, letters);
                best.target = number, best.joined = joined_score(own);
                bool passes = best.joined >= settings.for_joined.at(query_length, length);
                if (passes && smaller(query_length, length) > worth_a_band) {
                    const int diagonal = best.target_start - best.query_start, half = int(settings.half_band);
                    passes = banded_for(scoring)(scoring, letters, query_length, target, length, diagonal, half) >=
                             settings.for_banded.at(query_length, length);
                }
                if (passes && length <= long_target) found.push_back(best);
                for (size_t k = 0; passes && length > long_target && k < own.size(); ++k)
                    found.push_back({query, number, own[k].query_start, own[k].target_start, own[k].length,
                                     own[k].score, best.joined});
                own.clear();
            }
            touched.clear();
        }
        return found;
    }

  private:
    void find_runs(const u8* seeding) {
        const int word_size = int(table.shape.word_size), letter_cost = int(settings.letter_cost);
        const auto own_score = [&](int last, int letters) {
            int score = 0;
            for (int j = last; j > last - letters; --j) score += scoring.row(target[j]).against[target[j]];
            return score;
        };
        for (size_t query = 0; query < least.size(); ++query)
            least[query] = int(settings.for_region.at(table.query_lengths[query], length));
        diagonals.scan(call, seeding, length, int(settings.closest), [&](const Hit& hit, Run& run, int time) {
            const int j = hit.target_position, before = j - hit.since;
            const int cost = larger(0, hit.since - word_size) * letter_cost;
            if (run.time != time - hit.since || run.score <= cost)
                run = {0, own_score(before, word_size), before + 1 - word_size, -1};
            run.time = time;
            run.score += own_score(j, smaller(hit.since, word_size)) - cost;
            if (run.score >= least[table.owners[hit.query_position]]) note(run, hit.query_position, j);
        });
    }

    void note(Run& run, int i, int j) {
        const int query = table.owners[i];
        std::vector<Segment>& own = regions[query];
        if (own.empty()) touched.push_back(query);
        if (run.region < 0) {
            run.region = int(own.size());
            own.push_back({query, 0, i - int(table.query_starts[query]) - (j - run.start), run.start, 0, 0, 0});
        }
        if (Segment& region = own[run.region]; run.score > region.score)
            region.score = run.score, region.length = j + 1 - run.start;
    }

    // Leaves the best few regions, each widened and trimmed to its best stretch under the matrix.
    Segment rescore_best(std::vector<Segment>& own, const u8* query) const {
        const auto better = [](const Segment& a, const Segment& b) {
            return std::tie(b.score, a.target_start, a.query_start) < std::tie(a.score, b.target_start, b.query_start);
        };
        if (own.size() > kept_regions) {
            std::nth_element(own.begin(), own.begin() + kept_regions, own.end(), better);
            own.resize(kept_regions);
        }
        for (Segment& region : own) {
            const int query_length = int(table.query_lengths[region.query]), i = region.query_start,
                      j = region.target_start;
            const int first = -smaller(margin, smaller(i, j));
            const int last = smaller(region.length + margin, smaller(query_length - i, length - j));
            int best = 0, best_start = 0, best_end = 0;
            for (int k = first, start = first, score = 0; k < last; ++k) {
                start = score > 0 ? start : k;
                score = larger(score, 0) + scoring.row(query[i + k]).against[target[j + k]];
                best_start = score > best ? start : best_start, best_end = score > best ? k + 1 : best_end;
                best = larger(best, score);
            }
            region = {region.query, 0, i + best_start, j + best_start, best_end - best_start, best, 0};
        }
        return *std::min_element(own.begin(), own.end(), better);
    }

    // A join costs at least the gap between its diagonals. As in FASTA, the letters that it skips are free.
    int joined_score(std::vector<Segment>& own) const {
        std::sort(own.begin(), own.end(),
                  [](const Segment& a, const Segment& b) { return a.target_start < b.target_start; });
        int best = 0;
        for (auto later = own.begin(); later != own.end(); ++later) {
            later->joined = later->score;
            for (auto earlier = own.begin(); earlier != later; ++earlier) {
                const int down = later->query_start - earlier->query_start - earlier->length;
                const int across = later->target_start - earlier->target_start - earlier->length;
                const i64 cost = i64(settings.join_cost) + i64(smaller(std::abs(down - across), 16)) * scoring.extend;
                if (down >= 0 && across >= 0)
                    later->joined = int(larger<i64>(later->joined, earlier->joined + later->score - cost));
            }
            best = larger(best, later->joined);
        }
        return best;
    }

    static constexpr int margin = 8;
    // In a table with shorter sides, the SIMD scan gives the exact score sooner than a band gives its own.
    static constexpr int worth_a_band = 2000;

    const Call& call;
    const IntegerScoring& scoring;
    const WordTable& table;
    const FastaSettings settings;
    Diagonals<Run> diagonals;
    std::vector<std::vector<Segment>> regions;
    std::vector<int> least;  // For each query, the score that makes a run a region in this target.
    std::vector<int> touched;
    const u8* target = nullptr;
    int length = 0;
};

}  // namespace gpualign
