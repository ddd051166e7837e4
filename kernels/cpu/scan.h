// One query against many targets, one target a lane. A pass takes a few target columns down the
// whole query in registers.
#pragma once
#include <algorithm>
#include <limits>
#include <vector>

#include "../common/recurrence.h"
#include "call.h"
#include "simd.h"

namespace gpualign {

struct TargetSpans {
    const i64* starts;
    const i64* lengths;
};

template <class T, bool local, bool cheap_open>
class LaneScanner {
    using V = Vector<T>;
    static constexpr int lanes = lane_count<T>;
    static constexpr int width = vector_registers / 4;  // Columns a pass.
    static constexpr int period = 16;                   // Rows after which the gaps' slope starts again.
    static constexpr bool saturating = local && sizeof(T) < sizeof(int);
    static constexpr int zero = saturating ? std::numeric_limits<T>::min() : 0;
    using Math = LaneMath<T, saturating>;
    using Rule = Recurrence<SlopedGaps<Math, local>, cheap_open>;

    // Every cell opens a gap into the cell below it and the cell beside it, so the gaps that enter
    // every other column show the peak, less `open`. A peak of `open` or less stays hidden.
    static constexpr bool peak_from_gaps = sizeof(T) == 1;

  public:
    LaneScanner(const Call& call, TargetSpans spans)
        : call(call), scheme(call.scheme), spans(spans), rows(scheme, false) {
        for (int k = 0; k < period + width; ++k)
            slope[k] = {broadcast<T>((k + 1) * scheme.extend), broadcast<T>(-k * scheme.extend - scheme.open)};
    }

    // A local score that T cannot give is left as it was. For other modes Python has checked the bounds.
    void run(const ScanJob& job, int* scores) {
        query = call.queries + job.query_start;
        query_length = int(job.query_length);
        lengths = spans.lengths + job.first_target;
        count = int(job.count);
        longest = int(*std::max_element(lengths, lengths + count));
        list_query_letters();
        if (job.first_target != loaded.first_target || job.count != loaded.count) interleave(job);
        start_table();
        for (int column = 0; column < longest && !call.cancelled(); column += width) {
            build_profile(column);
            if constexpr (local)
                pass<false>(column);
            else
                scheme.free_query_ends ? pass<true>(column) : pass<false>(column);
        }
        if (peak_from_gaps)
            for (const Border<V>& cell : left) best = larger(best, as_gap(cell.score));
        const i64 ceiling = std::numeric_limits<T>::max() - scheme.highest - i64(period + width) * scheme.extend;
        for (int lane = 0; lane < count; ++lane) {
            const int peak = best[lane] + (peak_from_gaps ? scheme.open : 0);
            const bool hidden = peak_from_gaps && best[lane] == zero;
            if (!saturating || (peak <= ceiling && !hidden)) scores[job.out + lane] = peak - zero;
        }
    }

  private:
    void list_query_letters() {
        query_letters = 0;
        for (int i = 0; i < query_length; ++i) query_letters |= 1u << query[i];
    }

    void interleave(const ScanJob& job) {
        columns.assign(longest + width, broadcast<T>(padding));
        T* codes = reinterpret_cast<T*>(columns.data());
        constexpr i64 chunk = 256;  // Keeps the scattered writes in the first-level cache.
        for (i64 begin = 0; begin < longest; begin += chunk) {
            for (int lane = 0; lane < count; ++lane) {
                const u8* target = call.targets + spans.starts[job.first_target + lane];
                const i64 end = smaller(begin + chunk, lengths[lane]);
                UNROLLED
                for (i64 j = begin; j < end; ++j) codes[j * lanes + lane] = target[j];
            }
        }
        loaded = job;
    }

    // `distance` is how far up the slope the gap enters.
    Border<V> edge_lanes(bool free_ends, int position, int distance) const {
        if (local) return {broadcast<T>(zero), broadcast<T>(zero)};
        const int score = edge(scheme, free_ends, position).score;
        return {broadcast<T>(score), broadcast<T>(score + distance * scheme.extend)};
    }

    INLINE V as_gap(V score) const { return Math::add(score, slope[0].fall); }

    void start_table() {
        left.resize(query_length);
        for (int i = 0; i < query_length; ++i) left[i] = edge_lanes(scheme.free_query_ends, i + 1, i % period);
        best = edge_lanes(scheme.free_query_ends, query_length, 0).score;
    }

    void build_profile(int column) {
        V codes[width];
        std::copy_n(&columns[column], width, codes);
        for (u32 letters = query_letters; letters; letters &= letters - 1) {
            const int letter = __builtin_ctz(letters);
            const ScoreRow<T> row = rows.of[letter];
            UNROLLED
            for (int c = 0; c < width; ++c) profile[letter][c] = row.against(codes[c]);
        }
    }

    template <bool column_peaks>
    __attribute__((noinline)) void pass(int column) {
        V above[width], insertion[width], peak[width];
        UNROLLED
        for (int c = 0; c < width; ++c) {
            const Border<V> top = edge_lanes(scheme.free_target_ends, column + c + 1, c);
            above[c] = peak[c] = top.score;
            insertion[c] = top.gap;
        }
        V corner = edge_lanes(scheme.free_target_ends, column, 0).score;
        V overall = best;
        Border<V>* side = left.data();
        const u8* letter = query;
        const Slope* step = slope;

        // Rows taken together run a column apart, so that the processor always has independent cells.
        const auto take_rows = [&](auto row_count) __attribute__((always_inline)) {
            constexpr int height = decltype(row_count)::value;
            V diagonal[height], deletion[height];
            const V* const substitution[] = {profile[letter[0]], profile[letter[height - 1]]};
            UNROLLED
            for (int k = 0; k < (width + height - 1) * height; ++k) {
                const int row = k % height, c = k / height - row;
                if (c < 0 || c >= width) continue;
                if (c == 0) diagonal[row] = corner, corner = side[row].score, deletion[row] = side[row].gap;
                const Rule rule{{step[row + c].rise, step[row + c].fall, broadcast<T>(zero)}};
                if (peak_from_gaps && c % 2 == 0)
                    overall = larger(overall, rule.score_of(larger(insertion[c], deletion[row])));
                const V score = rule.advance(diagonal[row], substitution[row][c], insertion[c], deletion[row]);
                diagonal[row] = std::exchange(above[c], score);
                if (local && !peak_from_gaps) overall = larger(overall, score);
                if (column_peaks) peak[c] = larger(peak[c], score);
                if (c == width - 1) side[row] = {score, Math::add(deletion[row], back_by_width)};
            }
            letter += height, side += height, step += height;
        };
        for (int rest = query_length; rest > 0; rest -= period, step = slope) {
            const Slope* const last = slope + smaller(rest, period) - 1;
            while (step < last) take_rows(std::integral_constant<int, 2>{});
            if (step == last) take_rows(std::integral_constant<int, 1>{});
            UNROLLED
            for (int c = 0; c < width; ++c) insertion[c] = Math::add(insertion[c], back_by_period);
        }
        UNROLLED
        for (int c = 0; peak_from_gaps && c < width; c += 2) overall = larger(overall, as_gap(above[c]));
        best = overall;
        if (local) return;
        UNROLLED
        for (int c = 0; c < width; ++c) note_ends(column + c + 1, above[c], column_peaks ? peak[c] : above[c]);
    }

    // Offers a column's last cell to the targets that reach it, and `final` to those that end in it.
    INLINE void note_ends(int column, V last_cell, V final) {
        if (column > longest) return;
        const auto reached = columns[column - 1] != T(padding);
        const V offer = columns[column] == T(padding) ? final : last_cell;
        best = reached ? (scheme.free_target_ends ? larger(best, offer) : offer) : best;
    }

    const Call& call;
    const Scheme& scheme;
    const TargetSpans spans;
    const ScoreRows<T> rows;
    const V back_by_width = broadcast<T>(-width * scheme.extend),
            back_by_period = broadcast<T>(-period * scheme.extend);
    struct Slope {
        V rise, fall;
    } slope[period + width];  // By row in the period plus column in the pass.

    const u8* query = nullptr;
    const i64* lengths = nullptr;
    int query_length = 0, count = 0, longest = 0;
    u32 query_letters = 0;
    ScanJob loaded{0, 0, -1, 0, 0};  // Whose targets `columns` holds.
    std::vector<V> columns;
    std::vector<Border<V>> left;
    V profile[code_count][width];
    V best{};
};

template <class T>
void scan(const Call& call, TargetSpans spans, const ScanJob* jobs, i64 job_count, int* scores) {
    with_recurrence(call.scheme, [&](auto local, auto cheap_open) {
        if constexpr (decltype(local)::value || sizeof(T) > 1) {
            LaneScanner<T, decltype(local)::value, decltype(cheap_open)::value> scanner(call, spans);
            for (i64 k = 0; k < job_count && !call.cancelled(); ++k) scanner.run(jobs[k], scores);
        }
    });
}

}  // namespace gpualign
