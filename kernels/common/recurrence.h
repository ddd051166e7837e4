// Gotoh's recurrence, once for every kernel, and the edges of its table.
#pragma once
#include "../common/types.h"

namespace gpualign {

// Arithmetic on a type that has the operators. CUDA's packed types bring their own.
template <class T>
struct PlainMath {
    using Cell = T;
    static INLINE Cell add(Cell a, Cell b) { return a + b; }
    static INLINE Cell max(Cell a, Cell b) { return larger(a, b); }
    static INLINE Cell add_max(Cell a, Cell b, Cell c) { return max(a + b, c); }
    static INLINE Cell add_floor(Cell a, Cell b, Cell zero) { return max(a + b, zero); }
};

// Gaps that are held as their scores.
template <class Arithmetic, bool local>
struct PlainGaps {
    using Math = Arithmetic;
    using Cell = typename Math::Cell;
    Cell open, extend;  // Negated, so that they are added.
    Cell zero;          // A local score's floor, in the kernel's own offset.

    // Flooring the gaps floors every cell, since a cell is at least the gaps that enter it.
    INLINE Cell opened(Cell from) const { return local ? Math::add_floor(from, open, zero) : Math::add(from, open); }
    INLINE Cell extended_or_opened(Cell gap, Cell from) const { return Math::add_max(gap, extend, opened(from)); }

    INLINE Cell best(Cell diagonal, Cell substitution, Cell early, Cell late) const {
        return Math::max(Math::add_max(diagonal, substitution, early), late);
    }
};

// Here every value is raised by (row + column) * extend, so that extending a gap changes nothing. Substitutions
// must be raised by 2 * extend. A `floored` cell keeps the gaps that leave it at zero or more. That also floors the
// cells below it and beside it, so a local table needs it only in every other column.
template <class Arithmetic, bool floored>
struct SlopedGaps {
    using Math = Arithmetic;
    using Cell = typename Math::Cell;
    Cell open;  // extend - open
    Cell zero;  // The value that stands for zero on the next anti-diagonal.

    INLINE Cell opened(Cell from) const { return floored ? Math::add_floor(from, open, zero) : Math::add(from, open); }
    INLINE Cell extended_or_opened(Cell gap, Cell from) const { return Math::max(gap, opened(from)); }

    INLINE Cell best(Cell diagonal, Cell substitution, Cell early, Cell late) const {
        return Math::add_max(diagonal, substitution, Math::max(early, late));
    }
};

// `cheap_open` is for open < extend, where one long gap must not pass as several short ones.
template <class Gaps, bool cheap_open>
struct Recurrence : Gaps {
    using Math = typename Gaps::Math;
    using Cell = typename Math::Cell;

    // Returns a cell's score. The gaps come in as they enter the cell, and go out as they enter the
    // next cell on their way. The two directions are interchangeable, but `late` has the shorter
    // path to the result: give it the gap that the previous call produced.
    INLINE Cell advance(Cell diagonal, Cell substitution, Cell& early, Cell& late) const {
        const Cell score = this->best(diagonal, substitution, early, late);
        leave(score, Math::add(diagonal, substitution), early, late);
        return score;
    }

    INLINE void leave(Cell score, Cell by_diagonal, Cell& early, Cell& late) const {
        const Cell opens_early = cheap_open ? Math::max(by_diagonal, late) : score;
        const Cell opens_late = cheap_open ? Math::max(by_diagonal, early) : score;
        early = this->extended_or_opened(early, opens_early);
        late = this->extended_or_opened(late, opens_late);
    }
};

// The cell `position` letters along the table's top or left edge.
INLINE Border<int> edge(const IntegerScoring& scoring, bool is_free, int position) {
    if (scoring.local) return {0, 0};
    // Padding may lie beyond the range that Python has checked; unsigned arithmetic wraps harmlessly.
    const u32 cost = is_free || position == 0 ? 0 : scoring.open + u32(position - 1) * scoring.extend;
    return {int(0u - cost), int(0u - cost - scoring.open)};
}

// A cell where an alignment may end. Ties go to the earlier target end, then the earlier query end.
struct End {
    int score, query_end, target_end;

    INLINE void consider(const End& other) {
        const bool earlier =
            other.target_end != target_end ? other.target_end < target_end : other.query_end < query_end;
        if (other.score > score || (other.score == score && earlier)) *this = other;
    }
};

}  // namespace gpualign
