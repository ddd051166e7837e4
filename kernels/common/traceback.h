// The rule that picks one alignment among equals, and the walk that writes its CIGAR.
#pragma once
#include "../common/recurrence.h"

namespace gpualign {

enum Move : int { diagonal, insertion, deletion, stop };
enum Operation : u32 { same_letters, other_letters, inserted, deleted };  // = X I D

// A cell's best scores by last move.
struct States {
    int diagonal, insertion, deletion;
};

// Ties go to the diagonal, and then to an insertion. So a margin is negative only if the second move is better.
struct Margins {
    int diagonal_over_gaps, insertion_over_deletion;
};

// Returns the margins for a traceback that entered the cell by `arrival`. Staying in a gap saves opening it.
INLINE Margins margins_of(States cell, int arrival, int open, int extend) {
    if (arrival == insertion) cell.insertion += open - extend;
    if (arrival == deletion) cell.deletion += open - extend;
    return {cell.diagonal - larger(cell.insertion, cell.deletion), cell.insertion - cell.deletion};
}

// The result is negative if the cell scores zero or less, so that a local alignment starts after it.
INLINE int margin_over_stopping(States cell) {
    return larger(cell.diagonal, larger(cell.insertion, cell.deletion)) - 1;
}

// Only the signs count, so that a GPU can keep a bit for each.
INLINE Move choose_move(Margins margins, int over_stopping, int arrival, bool local) {
    if (local && arrival == diagonal && over_stopping < 0) return stop;
    return margins.diagonal_over_gaps >= 0 ? diagonal : margins.insertion_over_deletion >= 0 ? insertion : deletion;
}

// Writes runs of (length << 2 | operation) backwards, so that they end up in reading order.
struct RunWriter {
    u32* end;
    int count = 0;
    u32 run = 0;

    INLINE void add(Operation operation, u32 length) {
        if (length == 0) return;
        if ((run & 3) != operation) flush();
        run = (run | operation) + (length << 2);
    }

    INLINE void flush() {
        if (run >> 2) *(end - ++count) = run;
        run = 0;
    }
};

// Walks back from the end in `result` and fills in the rest. `move_at(i, j, arrival)` reads the table.
template <class MoveAt>
INLINE void trace_back(const IntegerScoring& scoring, const PairItem& item, Query query, const u8* target,
                       MoveAt move_at, u32* runs, PairResult& result) {
    RunWriter cigar{runs + item.runs_end};
    int i = result.query_end, j = result.target_end;
    int move = item.arrival < 0 ? int(diagonal) : int(item.arrival);
    while (i > 0 && j > 0 && (move = move_at(i, j, move)) != stop) {
        if (move == diagonal) {
            const bool same = scoring.row(query[i - 1]).identical >> target[j - 1] & 1;
            cigar.add(same ? same_letters : other_letters, 1);
        } else {
            cigar.add(move == insertion ? inserted : deleted, 1);
        }
        i -= move != deletion;
        j -= move != insertion;
    }
    const bool whole_pair = item.top < 0;
    if (whole_pair && !scoring.free_query_start) cigar.add(inserted, i), i = 0;
    if (whole_pair && !scoring.free_target_start) cigar.add(deleted, j), j = 0;
    cigar.flush();
    result.query_start = i;
    result.target_start = j;
    result.last_move = whole_pair ? int(stop) : move;  // Only a tile's path goes on.
    result.run_count = cigar.count;
}

}  // namespace gpualign
