// FASTA's stages: runs of identical words, the best of them rescored (init1) and joined (initn), and a banded
// alignment around the best (opt) (Pearson and Lipman, 1988).
#pragma once
#include <algorithm>
#include <tuple>

#include "word_scan.h"

namespace gpualign {

struct FastaSettings {
    Cutoff for_band, for_alignment;
    double letter_cost;  // Of each letter between two words of a run.
    double join_cost, half_band;
};

class FastaScanner {
    static constexpr size_t kept_regions = 10;

    struct Run {
        int time = 0, score = 0, start = 0;  // Of its last word, so far, and in the target.
        int region = -1;                     // Its place in its query's list, once it has two words.
    };

  public:
    FastaScanner(const Call& call, const WordTable& table, const FastaSettings& settings)
        : call(call),
          scheme(call.scheme),
          table(table),
          settings(settings),
          diagonals(table.shape),
          regions(table.shape.query_count) {}

    // A query's best region in each target, where both cutoffs are reached.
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
                if (best.joined >= settings.for_band.at(query_length, length)) {
                    best.banded = scheme.open < scheme.extend ? banded<true>(letters, query_length, best)
                                                              : banded<false>(letters, query_length, best);
                    if (best.banded >= settings.for_alignment.at(query_length, length)) found.push_back(best);
                }
                own.clear();
            }
            touched.clear();
        }
        return found;
    }

  private:
    void find_runs(const u8* seeding) {
        const int word_size = int(table.shape.word_size), spacing = int(table.shape.spacing);
        const int letter_cost = int(settings.letter_cost);
        int scored = -1, word_score = 0, letter_score = 0;
        diagonals.scan(call, table, seeding, length, [&](Run& run, int i, int j, int time) {
            if (scored != j) {
                scored = j, word_score = 0, letter_score = scheme.table[target[j]][target[j]];
                for (int k = 0; k < word_size; ++k) word_score += scheme.table[target[j - k]][target[j - k]];
            }
            const int since = smaller(time - run.time, spacing + 1);
            const int carried = run.score - larger(0, since - word_size) * letter_cost;
            if (carried <= 0 || since > spacing) {
                run = {time, word_score, j + 1 - word_size, -1};
                return;
            }
            run.time = time, run.score = carried + (since < word_size ? letter_score : word_score);
            note(run, i, j);
        });
    }

    void note(Run& run, int i, int j) {
        const int query = table.owners[i];
        std::vector<Segment>& own = regions[query];
        if (own.empty()) touched.push_back(query);
        if (run.region < 0) {
            run.region = int(own.size());
            own.push_back({query, 0, i - int(table.query_starts[query]) - (j - run.start), run.start, 0, 0, 0, 0});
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
                score = larger(score, 0) + scheme.table[query[i + k]][target[j + k]];
                best_start = score > best ? start : best_start, best_end = score > best ? k + 1 : best_end;
                best = larger(best, score);
            }
            region = {region.query, 0, i + best_start, j + best_start, best_end - best_start, best, 0, 0};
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
                const i64 cost = i64(settings.join_cost) + i64(smaller(std::abs(down - across), 16)) * scheme.extend;
                if (down >= 0 && across >= 0)
                    later->joined = int(larger<i64>(later->joined, earlier->joined + later->score - cost));
            }
            best = larger(best, later->joined);
        }
        return best;
    }

    template <bool cheap_open>
    int banded(const u8* query, int query_length, const Segment& around) const {
        const Recurrence<PlainGaps<PlainMath<int>, true>, cheap_open> rule{{-scheme.open, -scheme.extend, 0}};
        const int half = int(settings.half_band), shift = around.target_start - around.query_start - half;
        Border<int> cells[2 * widest_half_band + 2] =
            {};  // By diagonal: the last row's score, and the gap into this row.
        int best = 0;
        for (int i = larger(0, -shift - 2 * half); i < query_length && i + shift < length; ++i) {
            const int* scores = scheme.table[query[i]];
            int across = 0;
            for (int k = larger(0, -i - shift), end = smaller(2 * half + 1, length - i - shift); k < end; ++k) {
                int down = cells[k + 1].gap;
                const int score = rule.advance(cells[k].score, scores[target[i + shift + k]], down, across);
                cells[k] = {score, down};
                best = larger(best, score);
            }
        }
        return best;
    }

    static constexpr int margin = 8, widest_half_band = 32;

    const Call& call;
    const Scheme& scheme;
    const WordTable& table;
    const FastaSettings settings;
    Diagonals<Run> diagonals;
    std::vector<std::vector<Segment>> regions;
    std::vector<int> touched;
    const u8* target = nullptr;
    int length = 0;
};

}  // namespace gpualign
