// Alignments grown from anchors, with gaps, until the score falls too far below its best (Zhang and others, 1998).
// No band or box is fixed beforehand, so an alignment is as long as its letters allow.
#pragma once
#include <algorithm>
#include <unordered_map>
#include <vector>

#include "call.h"

namespace gpualign {

struct GappedSettings {
    i64 trial_drop, drop;  // A cheap trial with the first decides whether an anchor is worth the second.
    i64 gaps_go_right;
    i64 long_alignment, most_layers;  // No anchor is tried between the ends of this many long alignments.
};

struct AnchoredPair {
    i64 query_start, query_length, target_start, target_length;
    i64 first_anchor, anchor_count;
    i64 least;  // The lowest score of an alignment that is kept.
};

// A place between letters, which has this many of each side before it.
struct Point {
    int query, target;
};

// The pairs of letters that earlier alignments hold, filed by square tiles of the table.
class UsedPairs {
    static constexpr int tile_bits = 7;

  public:
    void add(int row, int column) {
        std::vector<Run>& runs = tiles[key(row >> tile_bits, column >> tile_bits)];
        if (!runs.empty() && runs.back().diagonal == column - row) {
            Run& last = runs.back();
            if (row == last.first_row - 1) return void(last.first_row = row);
            if (row == last.last_row + 1) return void(last.last_row = row);
        }
        runs.push_back({column - row, row, row});
    }

    // Calls visit(column) for each used pair of this row from column `low` to `high`.
    template <class Visit>
    void in_row(int row, int low, int high, Visit visit) const {
        for (int tile = low >> tile_bits; tile <= high >> tile_bits; ++tile) {
            const auto found = tiles.find(key(row >> tile_bits, tile));
            if (found == tiles.end()) continue;
            for (const Run& run : found->second) {
                const int column = row + run.diagonal;
                if (run.first_row <= row && row <= run.last_row && low <= column && column <= high) visit(column);
            }
        }
    }

    bool holds(Point pair) const {
        bool is_used = false;
        in_row(pair.query, pair.target, pair.target, [&](int) { is_used = true; });
        return is_used;
    }

  private:
    struct Run {
        int diagonal, first_row, last_row;
    };

    static u64 key(int row, int column) { return u64(row) << 32 | u32(column); }

    std::unordered_map<u64, std::vector<Run>> tiles;
};

// The table that starts at a point and runs one way. Each row holds only the cells within `drop` of the best score.
class DropTable {
    static constexpr int dead = -(1 << 30);
    static constexpr int rows_a_block = 4096;  // Moves are held for one block, and computed again for the others.
    static constexpr u8 insertion_goes_on = 4, deletion_goes_on = 8;

  public:
    enum Move : u8 { diagonal, insertion, deletion };

    // A cell, by its distance from the origin.
    struct Peak {
        int score, row, column;
    };

    explicit DropTable(const Call& call) : call(call) {}

    void set_pair(const AnchoredPair& pair) {
        query = call.queries + pair.query_start, target = call.targets + pair.target_start;
        lengths = {int(pair.query_length), int(pair.target_length)};
    }

    // Returns the best cell, or the first that has `enough`. `direction` is 1 or -1, and `avoided` may be null.
    template <bool traced>
    Peak fill(Point from, int direction, int allowed_drop, const UsedPairs* avoided, int enough = -dead) {
        origin = from, step = direction, drop = allowed_drop, used = avoided;
        height = step > 0 ? lengths.query - origin.query : origin.query;
        width = step > 0 ? lengths.target - origin.target : origin.target;
        start();
        checkpoints.clear();
        while (row.number < height && row.count && row.peak.score < enough && !call.cancelled()) {
            if (traced && row.number % rows_a_block == 0) {
                checkpoints.push_back(row);
                moves_used = 0, move_rows.clear();
            }
            advance<traced>();
        }
        return row.peak;
    }

    // Calls visit(move, letters) for each column of the path, from `end` back to the last one that pairs two letters.
    template <class Visit>
    void trace(Peak end, Visit visit) {
        int i = end.row, j = end.column;
        Move gap = diagonal;  // The gap by which the path leaves the cell, if it does.
        while (i > 0 && j > 0) {
            const u8 stored = moves_at(i, j);
            const bool goes_on = gap != diagonal && stored & (gap == insertion ? insertion_goes_on : deletion_goes_on);
            const Move move = goes_on ? gap : Move(stored & 3);
            visit(move, letters_at(i, j));
            i -= move != deletion;
            j -= move != insertion;
            gap = move;
        }
    }

  private:
    struct Cell {
        int score, insertion;  // The second is as it enters the next row.
    };

    struct Row {
        int number, first, count;  // `first` is the column of the first live cell.
        int skipped;               // The dead cells before it.
        Peak peak;                 // The best of all rows so far.
        std::vector<Cell> cells;
    };

    struct MoveRow {
        size_t offset;
        int first;
    };

    Point letters_at(int i, int j) const {
        if (step > 0) return {origin.query + i - 1, origin.target + j - 1};
        return {origin.query - i, origin.target - j};
    }

    // The most cells that a gap keeps alive.
    int gap_room() const { return drop / call.scoring.extend + 2; }

    void start() {
        const int open = call.scoring.open, extend = call.scoring.extend;
        row.number = row.first = row.skipped = 0;
        row.peak = {0, 0, 0};
        row.cells.assign(1, {0, -open});
        for (int score = -open; score >= -drop && int(row.cells.size()) <= width; score -= extend)
            row.cells.push_back({score, score - open});
        row.count = int(row.cells.size());
    }

    template <bool traced>
    void advance() {
        const int open = call.scoring.open, extend = call.scoring.extend, first = row.first;
        const int i = ++row.number, room = smaller(row.count + gap_room(), width - first + 1);
        if (int(row.cells.size()) <= row.skipped + row.count) row.cells.resize(row.skipped + row.count + 1);
        if (int(spare.size()) <= room) spare.resize(room + 1);
        Cell *const above = row.cells.data() + row.skipped, *const out = spare.data();
        above[row.count] = {dead, dead};
        const int below_live = smaller(row.count + 1, room);
        const Point letters = letters_at(i, first);
        if (used && below_live > 1) {
            const int near = letters.target + step, far = letters.target + step * (below_live - 1);
            used->in_row(letters.query, smaller(near, far), larger(near, far),
                         [&](int column) { above[(column - near) * step].score = dead; });
        }
        u8* own_moves = nullptr;
        if (traced) {
            if (moves.size() < moves_used + room) moves.resize(2 * (moves_used + room));
            move_rows.push_back({moves_used, first});
            own_moves = moves.data() + moves_used;
        }

        const int* const against = call.scoring.row(query[letters.query]).against;
        int across = dead, highest = dead;
        const auto put = [&](int k, int paired, int down) {
            const int score = larger(larger(paired, down), across);
            if (traced) {
                const int move = (score != paired) << (score != down);
                own_moves[k] = u8(move | (down - extend > score - open) * insertion_goes_on |
                                  (across - extend > score - open) * deletion_goes_on);
            }
            out[k] = {score, larger(down - extend, score - open)};
            across = larger(across - extend, larger(paired, down) - open);
            highest = larger(highest, score);
        };
        put(0, dead, above[0].insertion);
        const u8* letter = target + letters.target;
        for (int k = 1, stride = step; k < below_live; ++k)
            put(k, above[k - 1].score + against[*(letter += stride)], above[k].insertion);
        if (highest > row.peak.score) {
            const Cell* best = std::find_if(out, out + below_live, [&](Cell own) { return own.score == highest; });
            row.peak = {highest, i, first + int(best - out)};
        }

        const int floor = row.peak.score - drop;
        int end = below_live, begin = 0;
        for (; end < room && across >= floor; ++end) put(end, dead, dead);
        moves_used += traced ? end : 0;
        while (end > 0 && out[end - 1].score < floor) --end;
        while (begin < end && out[begin].score < floor) ++begin;
        row.first += begin, row.skipped = begin, row.count = end - begin;
        row.cells.swap(spare);
    }

    u8 moves_at(int i, int j) {
        if (i <= checkpoints.back().number) {
            while (i <= checkpoints.back().number) checkpoints.pop_back();
            row = checkpoints.back();
            moves_used = 0, move_rows.clear();
            while (row.number < i) advance<true>();
        }
        const MoveRow& own = move_rows[i - 1 - checkpoints.back().number];
        return moves[own.offset + (j - own.first)];
    }

    const Call& call;
    const u8 *query = nullptr, *target = nullptr;
    Point lengths{}, origin{};
    int step = 1, drop = 0, height = 0, width = 0;
    const UsedPairs* used = nullptr;
    Row row{};
    std::vector<Cell> spare;
    std::vector<Row> checkpoints;
    std::vector<u8> moves;
    size_t moves_used = 0;
    std::vector<MoveRow> move_rows;
};

// Turns each pair's anchors, best first, into alignments that share no pair of letters.
class GappedExtender {
  public:
    struct Count {
        int alignments, skipped_anchors;
    };

    std::vector<Count> counts;  // One for each pair.
    std::vector<PairResult> results;
    std::vector<u32> runs;

    GappedExtender(const Call& call, const GappedSettings& settings) : call(call), settings(settings), table(call) {}

    void add(const AnchoredPair& pair, const Point* anchors) {
        table.set_pair(pair);
        used = {}, long_ones.clear();
        Count count{0, 0};
        for (i64 k = 0; k < pair.anchor_count && !call.cancelled(); ++k) {
            const Point anchor = anchors[pair.first_anchor + k];
            if (used.holds(anchor) || !passes_trial(anchor, int(pair.least))) continue;
            if (is_crowded(anchor)) {
                ++count.skipped_anchors;
                continue;
            }
            // An anchor may lead to a better alignment nearby, and then still have one of its own.
            while (!used.holds(anchor) && align(pair, anchor)) ++count.alignments;
        }
        counts.push_back(count);
    }

  private:
    enum Operation : u8 { match, mismatch, inserted, deleted };  // As in a CIGAR.

    bool passes_trial(Point anchor, int least) {
        const int drop = int(settings.trial_drop);
        const int lacking = least - table.fill<false>(anchor, 1, drop, nullptr, least).score;
        return lacking <= 0 || table.fill<false>(anchor, -1, drop, nullptr, lacking).score >= lacking;
    }

    bool is_crowded(Point anchor) const {
        const auto spans = [&](const PairResult& own) {
            return own.query_start <= anchor.query && anchor.query < own.query_end &&
                   own.target_start <= anchor.target && anchor.target < own.target_end;
        };
        return std::count_if(long_ones.begin(), long_ones.end(), spans) >= settings.most_layers;
    }

    // Finds one end from the anchor, and the path from that end. So the path need not pass through the anchor.
    bool align(const AnchoredPair& pair, Point anchor) {
        const int step = settings.gaps_go_right ? -1 : 1, drop = int(settings.drop);
        const DropTable::Peak back = table.fill<false>(anchor, -step, drop, &used);
        const Point origin{anchor.query - step * back.row, anchor.target - step * back.column};
        const DropTable::Peak end = table.fill<true>(origin, step, drop, &used);
        if (call.cancelled()) return false;

        // The path's first columns may lose more than they gain, so only its best tail is kept.
        const u8 *const query = call.queries + pair.query_start, *const target = call.targets + pair.target_start;
        int score = 0, best = 0;
        size_t kept = 0;
        DropTable::Move last = DropTable::diagonal;
        path.clear();
        table.trace(end, [&](DropTable::Move move, Point letters) {
            Operation operation = move == DropTable::insertion ? inserted : deleted;
            if (move == DropTable::diagonal) {
                const TableRow& scores = call.scoring.row(query[letters.query]);
                score += scores.against[target[letters.target]];
                operation = scores.identical >> target[letters.target] & 1 ? match : mismatch;
            } else {
                score -= move == last ? call.scoring.extend : call.scoring.open;
            }
            last = move;
            path.push_back(operation);
            if (score > best) best = score, kept = path.size();
        });
        if (best < pair.least) return false;
        path.resize(kept);
        keep({origin.query + step * end.row, origin.target + step * end.column}, -step, best);
        return true;
    }

    // Records `path`, which runs from `from` in the direction `step`.
    void keep(Point from, int step, int score) {
        const size_t first_run = runs.size();
        const int behind = step < 0 ? 1 : 0;
        Point to = from;
        for (const Operation operation : path) {
            if (operation < inserted) used.add(to.query - behind, to.target - behind);
            if (operation != deleted) to.query += step;
            if (operation != inserted) to.target += step;
            if (runs.size() == first_run || (runs.back() & 3) != operation) runs.push_back(operation);
            runs.back() += 1 << 2;
        }
        if (step < 0) {
            std::reverse(runs.begin() + first_run, runs.end());
            std::swap(from, to);
        }
        results.push_back({score, from.query, to.query, from.target, to.target, 0, int(runs.size() - first_run)});
        if (i64(path.size()) >= settings.long_alignment) long_ones.push_back(results.back());
    }

    const Call& call;
    const GappedSettings settings;
    DropTable table;
    UsedPairs used;
    std::vector<PairResult> long_ones;
    std::vector<Operation> path;
};

}  // namespace gpualign
