// Aligns one pair at a time, with the lanes spread over its table. The longer sequence gives the rows, except that
// a profile always does. The rows are cut into slices and each slice into blocks of columns. The forward pass keeps
// a checkpoint for each block, and the traceback recomputes only the blocks that it enters.
#pragma once
#include <vector>

#include "call.h"
#include "striped.h"

namespace gpualign {

struct PairBuffers {
    Border<int>* borders;
    u32* runs;
};

template <class T, bool local, bool cheap_open>
class PairAligner {
    using V = Vector<T>;
    using Striped = StripedRows<T, local, cheap_open>;

    // The two borders that run along one sequence. Each starts at a corner.
    struct Side {
        int length;
        bool free_end;
        std::vector<Border<int>> near, far;
    };

    struct Block {
        int row, column, base, peak;
        size_t checkpoint;
    };

  public:
    PairAligner(const Call& call, Detail detail, PairBuffers buffers)
        : call(call),
          scoring(call.scoring),
          detail(detail),
          buffers(buffers),
          by_query(scoring, false),
          by_target(scoring, true),
          striped(scoring) {}

    // The score is `unscored` if it outgrows T.
    PairResult run(const PairItem& item) {
        plain_edges = local && item.top < 0;
        set_side(query, item.query_length, scoring.free_query_start, scoring.free_query_end, item.left);
        set_side(target, item.target_length, scoring.free_target_start, scoring.free_target_end, item.top);
        const Query query_codes(scoring, call.queries, item.query_start);
        const u8* const target_letters = call.targets + item.target_start;
        transposed = target.length > query.length && !scoring.position_specific;
        row_codes = transposed ? Query(scoring, call.targets, item.target_start) : query_codes;
        column_letters = transposed ? call.queries + item.query_start : target_letters;
        sweep();
        if (call.cancelled() || overflowed()) return {unscored, 0, 0, 0, 0, stop, 0};
        if (item.bottom >= 0) std::copy_n(target.far.begin(), target.length + 1, buffers.borders + item.bottom);
        if (item.right >= 0) std::copy_n(query.far.begin(), query.length + 1, buffers.borders + item.right);
        const End end = item.arrival >= 0 ? last_cell() : local ? local_end() : border_end();
        PairResult result{end.score, 0, end.query_end, 0, end.target_end, stop, 0};
        const auto move_at = [this](int i, int j, int arrival) {
            const States cell = states_at(i, j);
            return choose_move(margins_of(cell, arrival, scoring.open, scoring.extend), margin_over_stopping(cell),
                               arrival, local);
        };
        if (detail == Detail::cigar)
            trace_back(scoring, item, query_codes, target_letters, move_at, buffers.runs, result);
        return result;
    }

  private:
    bool overflowed() const { return sizeof(T) == 1 && peak >= 255; }

    Side& rows() { return transposed ? target : query; }
    Side& columns() { return transposed ? query : target; }

    void set_side(Side& side, i64 length, bool free_start, bool free_end, i64 given_border) {
        side.length = int(length);
        side.free_end = free_end;
        if (side.near.size() <= size_t(length)) side.near.resize(length + 1), side.far.resize(length + 1);
        if (given_border >= 0) {
            std::copy_n(buffers.borders + given_border, length + 1, side.near.begin());
        } else {
            const IntegerScoring& costs = scoring;
            for (int k = 0; k <= length; ++k) side.near[k] = local ? Border<int>{} : edge(costs, free_start, k);
        }
    }

    void select_slice(int row) {
        if (row != slice_row)
            striped.set_rows(row_codes, row, smaller(slice_height, rows().length - row),
                             transposed ? by_query : by_target);
        slice_row = row;
    }

    // Returns the border above the slice that starts at `row`. For a score alone, only the last two are kept.
    Border<int>* line_above(int row) {
        if (row == 0) return columns().near.data();
        if (row >= rows().length) return columns().far.data();
        const size_t line = row / slice_height - 1;
        return &lines[(detail == Detail::score ? line % 2 : line) * (columns().length + 1)];
    }

    void sweep() {
        const int height = rows().length, width = columns().length;
        const int tallest = tallest_slice<T>(scoring), slice_count = larger(1, (height + tallest - 1) / tallest);
        slice_height = ((height + slice_count - 1) / slice_count + 63) / 64 * 64;
        lines.resize(size_t(detail == Detail::score ? 2 : slice_count) * (width + 1));
        blocks.clear();
        checkpoints.clear();
        slice_row = recorded.row = -1;
        peak = 0;
        rows().far[0] = columns().near[width];
        if (height == 0) std::copy_n(columns().near.begin(), width + 1, columns().far.begin());
        for (int row = 0; row < height && !call.cancelled(); row += slice_height) {
            select_slice(row);
            plain_edges ? striped.load_zeros() : striped.load(&rows().near[row + 1]);
            Border<int>*top = line_above(row), *bottom = line_above(row + slice_height);
            bottom[0] = rows().near[smaller(row + slice_height, height)];
            for (int column = 0; column < width; column += block_columns) {
                striped.rebase();
                const size_t checkpoint = checkpoints.size();
                if (detail != Detail::score)
                    checkpoints.insert(checkpoints.end(), striped.column.begin(), striped.column.end());
                const int block_peak = striped.advance(column_letters + column, smaller(block_columns, width - column),
                                                       top + column, bottom + column + 1);
                if (detail != Detail::score) blocks.push_back({row, column, striped.base, block_peak, checkpoint});
                peak = larger(peak, block_peak);
                if (overflowed()) return;
            }
            if (!plain_edges) striped.store(&rows().far[row + 1]);
        }
    }

    End end_at(int score, int row, int column) const {
        return transposed ? End{score, column, row} : End{score, row, column};
    }

    End last_cell() const { return {target.far[target.length].score, query.length, target.length}; }

    End border_end() const {
        End end = last_cell();
        for (int j = 0; target.free_end && j < target.length; ++j) end.consider({target.far[j].score, query.length, j});
        for (int i = 0; query.free_end && i < query.length; ++i) end.consider({query.far[i].score, i, target.length});
        return end;
    }

    End local_end() {
        if (peak == 0 || detail == Detail::score) return {peak, 0, 0};
        End end{peak, query.length, target.length};
        for (const Block& block : blocks) {
            End with_first_cell = end;
            with_first_cell.consider(end_at(block.peak, block.row + 1, block.column + 1));
            const bool may_win =
                with_first_cell.query_end != end.query_end || with_first_cell.target_end != end.target_end;
            if (may_win) find_peak(block, end);
        }
        return end;
    }

    void find_peak(const Block& block, End& end) {
        const int count = smaller(block_columns, columns().length - block.column);
        record(block, count);
        const T wanted = T(peak - block.base);
        for (int j = 0; j < count; ++j) {
            const auto* cells = &states[j * striped.depth];
            V highest = cells[0].diagonal;
            for (int k = 1; k < striped.depth; ++k) highest = larger(highest, cells[k].diagonal);
            if (largest_lane<T>(highest) != wanted) continue;
            int lane = 0, k = 0;
            while (highest[lane] != wanted) ++lane;
            while (cells[k].diagonal[lane] != wanted) ++k;
            const int row = block.row + lane * striped.depth + k;
            if (row < rows().length) end.consider(end_at(peak, row + 1, block.column + j + 1));
        }
    }

    void record(const Block& block, int count) {
        select_slice(block.row);
        striped.base = block.base;
        std::copy_n(&checkpoints[block.checkpoint], striped.depth, striped.column.begin());
        if (states.size() < size_t(count * striped.depth)) states.resize(count * striped.depth);
        striped.advance(column_letters + block.column, count, line_above(block.row) + block.column, states.data());
        recorded = block;
    }

    INLINE States states_at(int i, int j) {
        const int row = (transposed ? j : i) - 1, column = (transposed ? i : j) - 1;
        if (recorded.row < 0 || u32(row - recorded.row) >= u32(slice_height) ||
            u32(column - recorded.column) >= u32(block_columns)) {
            const int blocks_across = (columns().length + block_columns - 1) / block_columns;
            record(blocks[row / slice_height * blocks_across + column / block_columns], column % block_columns + 1);
        }
        const u32 lane = u32(row - recorded.row) / striped.depth, k = u32(row - recorded.row) % striped.depth;
        const auto& cell = states[(column - recorded.column) * striped.depth + k];
        const int down = cell.down[lane] + recorded.base, across = cell.across[lane] + recorded.base;
        return {cell.diagonal[lane] + recorded.base, transposed ? across : down, transposed ? down : across};
    }

    const Call& call;
    const IntegerScoring& scoring;
    const Detail detail;
    const PairBuffers buffers;
    const ScoreRows<T> by_query, by_target;

    Side query{}, target{};
    bool transposed = false;
    Query row_codes{};
    const u8* column_letters = nullptr;
    bool plain_edges = false;  // A whole local table starts from zeros, and its far borders are not needed.
    int slice_height = 0, slice_row = -1, peak = 0;
    Striped striped;
    std::vector<Border<int>> lines;
    std::vector<Block> blocks;
    std::vector<Border<V>> checkpoints;
    Block recorded{};  // The block whose cells are in `states`.
    std::vector<typename Striped::Recorded> states;
};

inline void align_pairs(const Call& call, Detail detail, bool try_bytes, PairBuffers buffers, const PairItem* items,
                        i64 item_count, PairResult* results) {
    with_recurrence(call.scoring, [&](auto is_local, auto is_cheap_open) {
        constexpr bool local = decltype(is_local)::value, cheap_open = decltype(is_cheap_open)::value;
        const auto run_rest = [&](auto aligner) {
            for (i64 k = 0; k < item_count && !call.cancelled(); ++k)
                if (results[k].score == unscored) results[k] = aligner.run(items[k]);
        };
        for (i64 k = 0; k < item_count; ++k) results[k].score = unscored;
        if constexpr (local)
            if (try_bytes) run_rest(PairAligner<i8, local, cheap_open>(call, detail, buffers));
        if (tallest_slice<short>(call.scoring) >= 128)
            run_rest(PairAligner<short, local, cheap_open>(call, detail, buffers));
        else
            run_rest(PairAligner<int, local, cheap_open>(call, detail, buffers));
    });
}

}  // namespace gpualign
