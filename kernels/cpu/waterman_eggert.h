// The local alignments of one pair, best first, of which no two share an aligned pair of letters (Waterman and
// Eggert, 1987). gpualign/backends/reference/waterman_eggert.py is the same in NumPy.
//
// The table is cut into tiles, and only their borders and best cells are kept. An alignment disturbs the tiles that it
// crosses, and a tile disturbs its neighbours only if its borders change.
#pragma once
#include <algorithm>
#include <queue>
#include <set>
#include <tuple>
#include <vector>

#include "../common/traceback.h"
#include "call.h"
#include "simd.h"

namespace gpualign {

struct FoundAlignments {
    std::vector<PairResult> results;
    std::vector<u32> runs;
};

template <class T>
class WatermanEggert {
    using Lanes = Vector<T>;
    static constexpr int lanes = lane_count<T>;
    static constexpr i64 unreachable = i64(1) << (8 * sizeof(T) - 2);  // No score or cost is as large.

    // The cells along one side of some tiles: their scores, and those of the gaps that cross that side.
    struct Side {
        std::vector<T> scores, gaps;
        explicit Side(i64 size) : scores(size), gaps(size) {}
    };

    struct Tile {
        int best = 0, best_column = 0;
        std::vector<u64> taken;  // A bit for each cell whose letters an earlier alignment has paired.
    };

  public:
    // `tile_width` is a multiple of 64.
    WatermanEggert(const Call& call, int height, int width, int tile_height, int tile_width)
        : call(call),
          rows(call.scoring, false),
          height(height),
          width(width),
          tile_height(tile_height),
          tile_width(tile_width),
          down((height + tile_height - 1) / tile_height),
          across((width + tile_width - 1) / tile_width),
          tiles(i64(down) * across),
          bottoms(i64(down - 1) * across * tile_width),
          rights(i64(across - 1) * height),
          line(tile_width + 1),
          next_scores(tile_width + 1),
          codes(tile_width),
          substitutions(tile_width),
          column_bests(tile_width),
          states(3 * i64(tile_height) * tile_width) {}

    // Finds at most `most` alignments that score `least` or more.
    FoundAlignments run(int least, i64 most) {
        FoundAlignments found;
        std::vector<u32> runs(i64(height) + width);
        for (i64 tile = 0; tile < i64(tiles.size()) && !call.cancelled(); ++tile) refill(tile, least, false);
        while (i64(found.results.size()) < most && !call.cancelled()) {
            while (!disturbed.empty() && !call.cancelled())
                refill(disturbed.extract(disturbed.begin()).value(), least, true);
            const i64 tile = best_tile();
            if (tile < 0 || call.cancelled()) break;
            const PairResult& result = found.results.emplace_back(trace(tile, runs));
            found.runs.insert(found.runs.end(), runs.end() - result.run_count, runs.end());
            take_pairs(result, &runs.back() + 1 - result.run_count);
        }
        return found;
    }

  private:
    static INLINE Lanes load(const T* from) {
        Lanes vector;
        std::memcpy(&vector, from, sizeof vector);
        return vector;
    }

    static INLINE void store(T* to, Lanes vector) { std::memcpy(to, &vector, sizeof vector); }

    T cost_of(i64 letters) const { return T(smaller(letters * call.scoring.extend, unreachable)); }

    // Lets the gap that leaves each lane go on through the lanes above it.
    template <int distance = 1>
    INLINE Lanes extended(Lanes gaps, const Lanes* costs) const {
        gaps = larger(gaps, shift_up<T, distance>(gaps, Lanes{}) - *costs);
        if constexpr (2 * distance < lanes) return extended<2 * distance>(gaps, costs + 1);
        return gaps;
    }

    // Fills a tile. Its last row is left in `line`, and each row's last cell goes to `leave(row, score, gap)`.
    template <bool keeps_states, class Leave>
    void fill(i64 tile, Leave leave) {
        const i64 tile_row = tile / across, tile_column = tile % across;
        const int top = int(tile_row) * tile_height, left = int(tile_column) * tile_width;
        const int columns = smaller(tile_width, (width - left + lanes - 1) / lanes * lanes);
        const i64 above = (tile_row - 1) * across * tile_width + left, beside = (tile_column - 1) * height;
        line.scores[0] = top && left ? bottoms.scores[above - 1] : 0;
        for (int j = 0; j < columns; ++j) {
            line.scores[j + 1] = top ? bottoms.scores[above + j] : 0;
            line.gaps[j] = top ? bottoms.gaps[above + j] : 0;
            codes[j] = left + j < width ? call.targets[left + j] : padding;
            column_bests[j] = 0;
        }
        const Lanes zero{}, open = broadcast<T>(call.scoring.open);
        Lanes ramp, costs[6];
        for (int lane = 0; lane < lanes; ++lane) ramp[lane] = cost_of(lane + 1);
        for (int k = 0; k < 6; ++k) costs[k] = broadcast<T>(cost_of(1 << k));

        T *before = line.scores.data(), *after = next_scores.data(), *gaps = line.gaps.data();
        T *scores = substitutions.data(), *bests = column_bests.data();
        for (int i = top; i < smaller(height, top + tile_height); ++i, std::swap(before, after)) {
            score_row(tile, i, columns);
            after[0] = left ? rights.scores[beside + i] : 0;
            Lanes carried = broadcast<T>(left ? rights.gaps[beside + i] : 0);
            for (int j = 0; j < columns; j += lanes) {
                const Lanes diagonal = larger(load(before + j) + load(scores + j), zero), insertion = load(gaps + j);
                const Lanes opener = larger(diagonal, insertion);
                const Lanes leaving = larger(extended(larger(opener - open, zero), costs), carried - ramp);
                const Lanes deletion = shift_up<T, 1>(leaving, carried), score = larger(opener, deletion);
                carried = broadcast<T>(leaving[lanes - 1]);
                store(after + j + 1, score);
                store(gaps + j, larger(larger(insertion - costs[0], larger(diagonal, deletion) - open), zero));
                store(bests + j, larger(load(bests + j), score));
                if constexpr (keeps_states) {
                    T* cells = &states[3 * i64(i - top) * tile_width + j];
                    store(cells, diagonal), store(cells + tile_width, insertion);
                    store(cells + 2 * tile_width, deletion);
                }
            }
            leave(i, after[columns], T(carried[0]));
        }
        if (before != line.scores.data()) std::swap(line.scores, next_scores);
    }

    INLINE void score_row(i64 tile, int i, int columns) {
        const u32 code = Query(call.scoring, call.queries, 0)[i];
        ScoreRow<T> of_profile;
        for (int letter = 0; code >= table_side && letter < code_count; ++letter)
            of_profile.set(letter, call.scoring.row(code).against[letter]);
        const ScoreRow<T>& row = code < table_side ? rows.of[code] : of_profile;
        for (int j = 0; j < columns; j += lanes) store(&substitutions[j], row.against(load(&codes[j])));
        const std::vector<u64>& taken = tiles[tile].taken;
        for (int word = 0, words = tile_width / 64; !taken.empty() && word < words; ++word)
            for (u64 bits = taken[i64(i % tile_height) * words + word]; bits; bits &= bits - 1)
                substitutions[64 * word + __builtin_ctzll(bits)] = T(-unreachable);
    }

    static bool changes(T& kept, T fresh) { return std::exchange(kept, fresh) != fresh; }

    void refill(i64 tile, int least, bool disturbs) {
        const i64 tile_row = tile / across, tile_column = tile % across;
        const int left = int(tile_column) * tile_width, columns = smaller(tile_width, width - left);
        bool right_changed = false, bottom_changed = false;
        fill<false>(tile, [&](int i, T score, T gap) {
            if (tile_column + 1 == across) return;
            right_changed |= changes(rights.scores[tile_column * height + i], score);
            right_changed |= changes(rights.gaps[tile_column * height + i], gap);
        });
        for (int j = 0; j < columns && tile_row + 1 < down; ++j) {
            bottom_changed |= changes(bottoms.scores[tile * tile_width + j], line.scores[j + 1]);
            bottom_changed |= changes(bottoms.gaps[tile * tile_width + j], line.gaps[j]);
        }
        if (disturbs && right_changed) disturbed.insert(tile + 1);
        if (disturbs && bottom_changed) disturbed.insert(tile + across);
        if (disturbs && right_changed && bottom_changed) disturbed.insert(tile + across + 1);

        const auto best = std::max_element(column_bests.begin(), column_bests.begin() + columns);
        const int column = left + int(best - column_bests.begin());
        if (*best >= least && (*best != tiles[tile].best || column != tiles[tile].best_column))
            ranking.emplace(*best, -column, -tile);
        tiles[tile].best = *best, tiles[tile].best_column = column;
    }

    // Ties go to the earlier target end, and then to the earlier query end. Outdated entries are dropped on the way.
    i64 best_tile() {
        for (; !ranking.empty(); ranking.pop()) {
            const auto [score, minus_column, minus_tile] = ranking.top();
            if (tiles[-minus_tile].best == score && tiles[-minus_tile].best_column == -minus_column) return -minus_tile;
        }
        return -1;
    }

    i64 tile_of(int row, int column) const { return i64(row / tile_height) * across + column / tile_width; }

    PairResult trace(i64 last_tile, std::vector<u32>& runs) {
        i64 held = -1;
        const auto states_at = [&](int row, int column) {
            if (held != tile_of(row, column)) fill<true>(held = tile_of(row, column), [](int, T, T) {});
            const T* cell = &states[3 * i64(row % tile_height) * tile_width + column % tile_width];
            return States{cell[0], cell[tile_width], cell[2 * tile_width]};
        };
        const auto move_at = [&](int i, int j, int arrival) {
            const States cell = states_at(i - 1, j - 1);
            const Margins margins = margins_of(cell, arrival, call.scoring.open, call.scoring.extend);
            return choose_move(margins, margin_over_stopping(cell), arrival, true);
        };
        const Tile& tile = tiles[last_tile];
        int row = int(last_tile / across) * tile_height;
        while (states_at(row, tile.best_column).diagonal != tile.best) ++row;
        PairResult result{tile.best, 0, row + 1, 0, tile.best_column + 1, 0, 0};
        const PairItem whole{0, height, 0, width, -1, -1, -1, -1, -1, i64(runs.size())};
        trace_back(call.scoring, whole, {call.scoring, call.queries, 0}, call.targets, move_at, runs.data(), result);
        return result;
    }

    void take_pairs(const PairResult& result, const u32* runs) {
        int i = result.query_start, j = result.target_start;
        for (const u32* run = runs; run < runs + result.run_count; ++run)
            for (u32 k = 0, operation = *run & 3; k < *run >> 2; ++k) {
                if (operation < inserted) {
                    std::vector<u64>& taken = tiles[*disturbed.insert(tile_of(i, j)).first].taken;
                    taken.resize(i64(tile_height) * tile_width / 64);
                    taken[(i64(i % tile_height) * tile_width + j % tile_width) / 64] |= u64(1) << j % 64;
                }
                i += operation != deleted, j += operation != inserted;
            }
    }

    const Call& call;
    const ScoreRows<T> rows;
    const int height, width, tile_height, tile_width, down, across;
    std::vector<Tile> tiles;  // Row by row, so that each comes after those that it depends on.
    Side bottoms, rights, line;
    std::vector<T> next_scores, codes, substitutions, column_bests, states;
    std::set<i64> disturbed;
    std::priority_queue<std::tuple<int, int, i64>> ranking;
};

}  // namespace gpualign
