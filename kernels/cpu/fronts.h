// The fronts of WFA (Marco-Sola and others, 2021): for each penalty, the furthest row that it reaches on each diagonal.
//
// A cell's penalty is how far its score falls short of a match for every two letters. It never falls along a diagonal,
// so a front says of every cell whether its penalty is within that level. A letter of a free overhang costs half a
// match, which gives every mode, the local one too.
#pragma once
#include <algorithm>
#include <memory>
#include <numeric>
#include <vector>

#include "match_classes.h"
#include "simd.h"

namespace gpualign {

// All are counted in `unit` half points.
struct Penalties {
    int unit, mismatch, open, extend, free_letter;

    Penalties(const IntegerScoring& scoring, const MatchClasses& classes)
        : mismatch(2 * (classes.match - classes.mismatch)),
          open(2 * (scoring.open - scoring.extend)),
          extend(2 * scoring.extend + classes.match),
          free_letter(classes.match) {
        unit = std::gcd(std::gcd(mismatch, open), std::gcd(extend, free_letter));
        mismatch /= unit, open /= unit, extend /= unit, free_letter /= unit;
    }

    int lookback() const { return larger(mismatch, open + extend); }
};

// Diagonal k holds the cells (i, i + k).
struct DiagonalSpan {
    int low, high;

    int count() const { return larger(0, high - low + 1); }
    DiagonalSpan within(DiagonalSpan other) const { return {larger(low, other.low), smaller(high, other.high)}; }
};

// The latest levels. It holds the two sequences as classes, each followed by letters that match nothing.
class Fronts {
    using V = Vector<int>;
    static constexpr int lanes = lane_count<int>;

  public:
    static constexpr int nowhere = -(1 << 30);

    // The fronts that the next level needs, and that level.
    struct Checkpoint {
        int level;
        DiagonalSpan last;
        std::vector<DiagonalSpan> spans;
        std::vector<int> rows;
    };

    Fronts(const IntegerScoring& scoring, Penalties costs)
        : scoring(scoring),
          costs(costs),
          guard(costs.lookback() + 1),
          best_mask(mask_for(costs.lookback())),
          gap_mask(mask_for(costs.extend)),
          spans(best_mask + 1 + 2 * (gap_mask + 1)) {
        for (int lane = 0; lane < lanes; ++lane) ramp[lane] = lane;
    }

    const u8 *query = nullptr, *target = nullptr;
    int height = 0, width = 0;
    int level = -1;
    DiagonalSpan span{};  // Those of the last level. Narrowing it drops diagonals from the levels to come.

    // No level may leave `room`.
    void set_room(DiagonalSpan room) {
        this->room = room;
        stride = (room.count() + 2 * (guard + lanes) + 15) / 16 * 16 | 16;  // Rows a page apart would share cache sets.
        if (spans.size() * stride > capacity) cells.reset(), cells.reset(new int[capacity = spans.size() * stride]);
    }

    void restart() {
        level = -1;
        span = starts_within(0).within(room);
        for (size_t row = 0; row < spans.size(); ++row) clear(row, spans[row] = span);
    }

    // Computes the next level, on no diagonal outside `wanted`.
    void advance(DiagonalSpan wanted) {
        const DiagonalSpan starts = starts_within(++level);
        const int by_gaps = larger(0, level - costs.open) / costs.extend;
        span = DiagonalSpan{span.low - 1, span.high + 1}
                   .within({smaller(starts.low, -by_gaps), larger(starts.high, by_gaps)})
                   .within(wanted)
                   .within(room);
        if (level == 0 || scoring.free_query_start || scoring.free_target_start)
            fill<true>(starts);
        else
            fill<false>(starts);
        for (int row : {best_row(level), insertion_row(level), deletion_row(level)}) {
            spans[row] = span;
            int* const front = at(row);
            for (int k = 0; k < guard; k += lanes)
                store(front + span.low - lanes - k, V{} + nowhere), store(front + span.high + 1 + k, V{} + nowhere);
        }
    }

    const int* front() const { return at(best_row(level)); }

    // Returns the highest row + column of the last level.
    int furthest() const {
        V best = V{} + nowhere;
        for (int k = span.low; k <= span.high; k += lanes) {
            const V rows = load(front() + k);
            best = larger(best, ((rows >= 0) & (ramp + k <= span.high)) ? 2 * rows + ramp + k : best);
        }
        return largest_lane<int>(best);
    }

    // Calls visit(i, j) for the cells of the last level with i + j >= least. Outside local mode, only for those on the
    // last row or column.
    template <class Visit>
    void visit_ends(int least, Visit visit) const {
        for (int k = span.low; k <= span.high; k += lanes) {
            const V rows = load(front() + k), diagonals = ramp + k;
            V chosen = (rows >= 0) & (diagonals <= span.high) & (2 * rows + diagonals >= least);
            if (!scoring.local) chosen &= (rows == height) | (rows + diagonals == width);
            if (!any_true(Vector<i8>(chosen))) continue;
            for (int lane = 0; lane < lanes; ++lane)
                if (chosen[lane]) visit(rows[lane], rows[lane] + k + lane);
        }
    }

    Checkpoint checkpoint() const {
        Checkpoint saved{level, span, spans, {}};
        for (size_t row = 0; row < spans.size(); ++row)
            saved.rows.insert(saved.rows.end(), at(row) + spans[row].low,
                              at(row) + spans[row].low + spans[row].count());
        return saved;
    }

    // Restores only the diagonals that are `wanted`.
    void restore(const Checkpoint& saved, DiagonalSpan wanted) {
        level = saved.level, span = saved.last.within(wanted = wanted.within(room));
        const int* rows = saved.rows.data();
        for (size_t row = 0; row < spans.size(); rows += saved.spans[row++].count()) {
            clear(row, wanted);
            const DiagonalSpan kept = spans[row] = saved.spans[row].within(wanted);
            if (kept.count()) std::copy_n(rows + (kept.low - saved.spans[row].low), kept.count(), at(row) + kept.low);
        }
    }

  private:
    static int mask_for(int lookback) { return (2 << (31 - __builtin_clz(lookback))) - 1; }

    static INLINE V load(const int* from) {
        V vector;
        std::memcpy(&vector, from, sizeof vector);
        return vector;
    }

    static INLINE void store(int* to, V vector) { std::memcpy(to, &vector, sizeof vector); }

    int best_row(int of_level) const { return of_level & best_mask; }
    int insertion_row(int of_level) const { return best_mask + 1 + (of_level & gap_mask); }
    int deletion_row(int of_level) const { return insertion_row(of_level) + gap_mask + 1; }
    int* at(size_t row) const { return cells.get() + (i64(row * stride) + guard + lanes - room.low); }
    void clear(size_t row, DiagonalSpan some) {
        std::fill(at(row) + some.low - guard, at(row) + some.high + guard + 1, nowhere);
    }

    // Returns the diagonals on which an alignment can start with at most this penalty.
    DiagonalSpan starts_within(int penalty) const {
        const int letters = costs.free_letter ? penalty / costs.free_letter : -nowhere;
        return {scoring.free_query_start ? -letters : 0, scoring.free_target_start ? letters : 0};
    }

    template <bool may_start>
    void fill(DiagonalSpan starts) {
        const int *const earlier = at(best_row(level - 1)), *const mismatched = at(best_row(level - costs.mismatch));
        const int* const opened = at(best_row(level - costs.open - costs.extend));
        const int* const inserting = at(insertion_row(level - costs.extend));
        const int* const deleting = at(deletion_row(level - costs.extend));
        int *const best = at(best_row(level)), *const insertions = at(insertion_row(level));
        int* const deletions = at(deletion_row(level));
        const u8 *const query = this->query, *const target = this->target;
        const int high = span.high, height = this->height, width = this->width;
        const bool local = scoring.local;
        const V none = V{} + nowhere, ramp = this->ramp;
        for (int k = span.low; k <= high; k += lanes) {
            const V diagonals = ramp + k;
            const V insertion = larger(load(opened + k + 1), load(inserting + k + 1)) + 1;
            const V deletion = larger(load(opened + k - 1), load(deleting + k - 1));
            V rows = larger(larger(load(earlier + k), load(mismatched + k) + 1), larger(insertion, deletion));
            if (may_start) {
                const V start = local ? (starts.high - diagonals) >> 1 : larger(-diagonals, V{});
                rows = larger(rows, ((diagonals >= starts.low) & (diagonals <= starts.high)) ? start : none);
            }
            rows = smaller(rows, smaller(V{} + height, width - diagonals));
            store(insertions + k, insertion), store(deletions + k, deletion);
            store(best + k, rows >= 0 ? rows : none);
        }
        // One diagonal at a time is quicker here than gathering the letters into vectors.
        for (i64 k = span.low; k <= high; ++k)
            if (const i64 row = best[k]; row >= 0) best[k] = int(row + matches_from(query + row, target + row + k));
    }

    static INLINE int matches_from(const u8* query, const u8* target) {
        for (int count = 0;; count += 8) {
            u64 first, second;
            std::memcpy(&first, query + count, 8), std::memcpy(&second, target + count, 8);
            if (__builtin_expect(first != second, true)) return count + unsigned(__builtin_ctzll(first ^ second)) / 8;
        }
    }

    const IntegerScoring& scoring;
    const Penalties costs;
    const int guard;  // A front is flanked by this many cells of `nowhere`, since a later level may be that much wider.
    const int best_mask, gap_mask;
    std::vector<DiagonalSpan> spans;  // Of each row of `cells`.
    DiagonalSpan room{};
    size_t stride = 0, capacity = 0;
    std::unique_ptr<int[]> cells;  // Left unwritten, so that only the diagonals in use take memory.
    V ramp{};
};

}  // namespace gpualign
