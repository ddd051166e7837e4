// Aligns unrelated pairs, or the tiles of a long pair, with a group of threads for each. In 16 bits a thread holds
// two strips of the same table, one in each half of its registers, and the lower strip runs a column behind. Tiles
// and profiles need 32 bits. With TRACE, every cell leaves a byte, and the group's first thread walks these
// into a CIGAR.
//
// The host defines ARITHMETIC, LOCAL, CHEAP_OPEN, ENDS, TRACE and STRIP.
#include "arithmetic.cuh"
#include "moves.cuh"
#include "substitutions.cuh"

namespace gpualign {

using Math = ARITHMETIC;
using Cell = Math::Cell;
using PairStrip = Strip<Math, LOCAL, CHEAP_OPEN, STRIP>;
using Table = Substitutions<Math>;
using Moves = StripMoves<Math, LOCAL, STRIP>;
constexpr int halves = Math::alignments;
constexpr bool packed = halves == 2;
[[maybe_unused]] constexpr int unrolled_steps = packed && !TRACE && !(LOCAL && ENDS) ? 2 : 1;

// Where an item's line of borders and its moves start.
struct Scratch {
    i64 line, moves;
};

// One item, as one thread of its group sees it.
struct Pair {
    const IntegerScoring& scoring;
    const PairItem item;
    const Query query;
    const u8* const target;
    Border<int>* const borders;
    Border<Cell>* const line;  // The row above the current pass, in the high halves. In the end it is the last row.
    Moves* const moves;
    const int group_size, lane;

    const int height = item.query_length, width = item.target_length;
    const int strips = group_size * halves, rows_a_pass = strips * STRIP, steps = width + strips - 1;
    const bool is_tile = !packed && item.top >= 0, writes_borders = !packed && item.right >= 0;
    const bool ends_anywhere = LOCAL && item.arrival < 0;
    const bool ends_in_last_row = !LOCAL && item.arrival < 0 && scoring.free_target_end;
    const bool ends_in_last_column = !LOCAL && item.arrival < 0 && scoring.free_query_end;
    const bool needs_last_row = ends_in_last_row || writes_borders;

    INLINE Border<int> top_at(int column) const {
        return is_tile ? borders[item.top + column] : edge(scoring, scoring.free_target_start, column);
    }

    INLINE Border<int> left_at(int row) const {
        if (row > height || (LOCAL && !is_tile)) return {0, 0};
        return is_tile ? borders[item.left + row] : edge(scoring, scoring.free_query_start, row);
    }

    INLINE Move move_at(int i, int j, int arrival) const {
        const int strip_number = (i - 1) / STRIP, strip = strip_number % strips;
        const i64 step = i64(strip_number / strips) * steps + j - 1 + strip;
        return moves[step * group_size + strip / halves].move(strip % halves, (i - 1) % STRIP, arrival);
    }
};

// A thread's share of one pass over the target. All threads of a warp step together.
class Pass {
  public:
    // `corner` comes in as the cell above the pass's left border, and goes out as that of the next pass.
    INLINE Pass(const Pair& pair, int number, Cell& corner)
        : pair(pair),
          rows_left(pair.height - number * pair.rows_a_pass),
          first_row((number * pair.group_size + pair.lane) * halves * STRIP),
          columns(rows_left > 0 ? pair.width : 0),
          written(pair.moves + i64(number) * pair.steps * pair.group_size + pair.lane) {
#pragma unroll
        for (int row = 0; row < STRIP; ++row) {
            Border<int> left[halves];
#pragma unroll
            for (int half = 0; half < halves; ++half) {
                const int position = first_row + half * STRIP + row;
                left[half] = pair.left_at(position + 1);
                codes[half][row] = Table::code_offset(position < pair.height ? pair.query[position] : padding);
            }
            strip.score[row] = Math::join([&](int half) { return Math::entry(left[half].score); });
            strip.deletion[row] = Math::join([&](int half) { return Math::entry(left[half].gap); });
        }
        strip.bottom = {strip.score[STRIP - 1], 0};
        const Cell above = strip.from_lane_above(pair.group_size).score;
        strip.corner = Math::shift_in(pair.lane == 0 ? corner : above, strip.bottom.score);
        corner = __shfl_sync(whole_warp, strip.bottom.score, pair.group_size - 1, pair.group_size);
    }

    // From the step in which the last strip starts until `unchecked_until`, every strip is inside its table.
    INLINE void run(int warp_steps, int unchecked_until) {
        const bool feeds_line = rows_left > pair.rows_a_pass || pair.needs_last_row;
        const int line_row = smaller(rows_left, pair.rows_a_pass) - 1;
        if (feeds_line && line_row / (halves * STRIP) == pair.lane) fed_row = line_row % (halves * STRIP);
        load_column<true>(-pair.lane * halves);
#pragma unroll 1
        for (int step = 0; step < warp_steps;) {
            if (step < pair.strips - 1 || step >= unchecked_until) {
                take_step<true>(step++);
                continue;
            }
#pragma unroll unrolled_steps
            for (; step < unchecked_until; ++step) take_step<false>(step);
        }
    }

    // Offers the ends that this pass found, and writes a tile's right border.
    INLINE void finish(End& end, int& highest) const {
#pragma unroll
        for (int half = 0; half < halves; ++half) {
            const int first = first_row + half * STRIP, rows = pair.height - first, score = Math::unpack(peak, half);
            if (rows <= 0) break;
            highest = larger(highest, score);
            // Rows of padding never win, since they only repeat scores that come earlier.
            if (pair.ends_anywhere && score > 0 && ENDS) {
                const int step = packed ? peak_step >> 16 * half & 0xFFFF : peak_step;
                end.consider({score, first + at_peak.row_of(peak, half) + 1, step - pair.lane * halves - half + 1});
            } else if (pair.ends_anywhere) {
                end.consider({score, 0, 0});
            } else if (pair.ends_in_last_column) {
                const Cell best = strip.highest(strip.score[0], rows);
                end.consider({Math::unpack(best, half), first + strip.row_of(best, half) + 1, pair.width});
            } else if (rows <= STRIP) {
                end.consider({Math::unpack(strip.score_at(rows - 1), half), pair.height, pair.width});
            }
        }
#pragma unroll
        for (int row = 0; row < STRIP; ++row)
            if (pair.writes_borders && first_row + row < pair.height)
                pair.borders[pair.item.right + first_row + row + 1] = {int(strip.score[row]), int(strip.deletion[row])};
    }

  private:
    // Loads run a step ahead of their use.
    template <bool checked>
    INLINE void load_column(int column) {
        const bool inside = !checked || u32(column) < u32(columns);
        next_letter = inside ? *letter_ahead : padding;
        if (inside && pair.lane == 0) from_line = *line_ahead;
        ++letter_ahead, ++line_ahead;
    }

    template <bool checked>
    INLINE void take_step(int step) {
        const int column = step - pair.lane * halves;
        Border<Cell> top = strip.from_lane_above(pair.group_size);
        if (pair.lane == 0) top = from_line;
        top = {Math::shift_in(top.score, strip.bottom.score), Math::shift_in(top.gap, strip.bottom.gap)};
        letters[halves - 1] = letters[0], letters[0] = Table::letter_offset(next_letter);
        load_column<checked>(column + 1);
        const u32 inside = Math::join([&](int half) { return -int(u32(column - half) < u32(columns)); });
        if (!checked || inside) {
            const PairStrip before = strip;
            advance<checked>(top);
            if (checked && packed) strip.restore(before, ~inside);
            note_peak(step, checked ? inside : ~0u);
            if (checked)
                feed_line(column);
            else if (fed_row >= 0)
                line_ahead[-1 - halves] = strip.bottom;
        }
        written += pair.group_size;
        // A later lane overwrites what lane 0 has read, and shuffles order no memory. At the end of the step, this
        // barrier also shows the compiler that the warp has come together again.
        __syncwarp(whole_warp);
    }

    template <bool checked>
    INLINE void advance(Border<Cell> top) {
        Cell scores[STRIP];
        if (checked && !packed && pair.scoring.position_specific) {
#pragma unroll
            for (int row = 0; row < STRIP; ++row)
                scores[row] = Table::of_profile(pair.scoring, letters[0], codes[0][row]);
        } else {
#pragma unroll
            for (int row = 0; row < STRIP; ++row)
                scores[row] = Math::join([&](int half) { return Table::at(letters[half], codes[half][row]); });
        }
        Moves moves{};
        strip.advance(
            recurrence, top, [&](int row) { return scores[row]; },
            [&](int row, Cell score, Cell by_diagonal, Cell by_insertion, Cell by_deletion) {
                if (TRACE) moves.record(row, score, by_diagonal, by_insertion, by_deletion, saved);
            });
        if (TRACE) *written = moves;
    }

    // The column with the best score so far is copied, so that its row is sought only once, after the pass.
    INLINE void note_peak(int step, u32 inside) {
        if (LOCAL && ENDS) {
            const Cell highest = strip.highest(peak);
            const u32 improved = Math::less(peak, highest) & inside;
            peak = highest;
            peak_step = blend(improved, packed ? step * 0x10001u : step, peak_step);
#pragma unroll
            for (int row = 0; row < STRIP; ++row)
                at_peak.score[row] = blend(improved, strip.score[row], at_peak.score[row]);
        } else if (LOCAL || packed) {
            peak = strip.watch(peak);
        }
    }

    // The gap is right only if the row ends a strip, as it does wherever a pass or a tile lies below.
    INLINE void feed_line(int column) const {
        const int half = fed_row / STRIP, shift = 16 * (halves - 1 - half);
        if (fed_row >= 0 && u32(column - half) < u32(columns))
            pair.line[column - half] = {Cell(u32(strip.score_at(fed_row % STRIP)) << shift),
                                        Cell(u32(strip.bottom.gap) << shift)};
    }

    const Pair& pair;
    const PairStrip::Rule recurrence = PairStrip::rule_for(pair.scoring);
    const Cell saved = Math::splat(pair.scoring.open - pair.scoring.extend);
    const int rows_left, first_row, columns;
    int fed_row = -1;  // The row of this thread's strips that goes into the line, if any does.
    Moves* written;
    const u8* letter_ahead = pair.target - pair.lane * halves;
    Border<Cell>* line_ahead = pair.line - pair.lane * halves;
    u32 codes[halves][STRIP], letters[halves] = {}, next_letter = padding, peak_step = 0;
    Border<Cell> from_line{};
    PairStrip strip, at_peak{};
    Cell peak = 0;
};

extern "C" __global__ void __launch_bounds__(128, 3)
    pairs(const IntegerScoring* __restrict__ scoring_pointer, const QueryCodes* __restrict__ queries,
          const u8* __restrict__ targets, const PairItem* __restrict__ items, const Scratch* __restrict__ scratch,
          int item_count, int group_size, Border<int>* borders, Border<Cell>* lines, Moves* moves, u32* runs,
          PairResult* results) {
    const IntegerScoring& scoring = *scoring_pointer;
    Table::fill(scoring);
    const int number = (blockIdx.x * blockDim.x + threadIdx.x) / group_size, lane = threadIdx.x % group_size;
    if (warp_uniform(number) >= item_count) return;
    // A group that has no item takes an empty pair, to keep step with its warp.
    const PairItem item = number < item_count ? items[number] : PairItem{0, 0, 0, 0, -1, -1, -1, -1, -1, 0};
    const Scratch own = scratch[smaller(number, item_count - 1)];
    const Pair pair{scoring,
                    item,
                    Query(scoring, queries, item.query_start),
                    targets + item.target_start,
                    borders,
                    lines + own.line,
                    moves + own.moves,
                    group_size,
                    lane};

    Cell corner = Math::splat(pair.top_at(0).score);
    const Border<int> top_right = pair.top_at(pair.width), bottom_left = pair.left_at(pair.height);
#pragma unroll 1
    for (int column = lane; column < pair.width; column += group_size) {
        const Border<int> top = pair.top_at(column + 1);
        pair.line[column] = {Math::splat(top.score), Math::splat(top.gap)};
    }
    __syncwarp(whole_warp);  // A tile may overwrite the borders that it reads.
    if (lane == 0 && pair.writes_borders) borders[item.right] = top_right, borders[item.bottom] = bottom_left;

    End end{pair.ends_anywhere ? 0 : unscored, 0, 0};
    if (!pair.is_tile) end = end_on_edges(scoring, pair.height, pair.width);
    int highest = 0;
    const int warp_height = largest_of_warp(pair.height), warp_steps = largest_of_warp(pair.steps);
    // Only checked steps read a profile, or write a last row that does not end its pass. The warp agrees on these
    // bounds before the loop, since the compiler would otherwise guard every shuffle against divergence.
    const int unchecked_rows = -largest_of_warp((pair.needs_last_row ? pair.rows_a_pass - 1 : 0) - pair.height);
    const int unchecked_until = -largest_of_warp(scoring.position_specific ? 0 : 1 - pair.width);
#pragma unroll 1
    for (int pass_number = 0; pass_number * pair.rows_a_pass < warp_height; ++pass_number) {
        Pass pass(pair, pass_number, corner);
        pass.run(warp_steps, pass_number * pair.rows_a_pass < unchecked_rows ? unchecked_until : 0);
        pass.finish(end, highest);
        __syncwarp(whole_warp);
    }

#pragma unroll 1
    for (int column = lane; pair.needs_last_row && column < pair.width; column += group_size) {
        const Border<Cell> cell = pair.line[column];
        if (pair.writes_borders) borders[item.bottom + column + 1] = {int(cell.score), int(cell.gap)};
        if (pair.ends_in_last_row) end.consider({Math::unpack(cell.score, halves - 1), pair.height, column + 1});
    }
#pragma unroll 1
    for (int distance = group_size / 2; distance > 0; distance /= 2) {
        const auto other = [&](int value) { return __shfl_xor_sync(whole_warp, value, distance); };
        end.consider({other(end.score), other(end.query_end), other(end.target_end)});
        highest = larger(highest, other(highest));
    }
    if (lane != 0 || number >= item_count) return;
    const bool exact = PairStrip::stayed_exact(scoring, highest);
    PairResult result{exact ? end.score : unscored, 0, end.query_end, 0, end.target_end, stop, 0};
    const auto move_at = [&](int i, int j, int arrival) { return pair.move_at(i, j, arrival); };
    if (TRACE && exact) trace_back(scoring, item, pair.query, pair.target, move_at, runs, result);
    results[number] = result;
}

}  // namespace gpualign
