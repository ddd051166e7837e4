// The best ungapped local score of one query against many targets, with one target in each 8-bit lane. Sums saturate,
// so the lowest value is the floor of zero. Python gives padding columns a score of zero, which carries a target's
// last column on to a row that is watched.
#pragma once
#include <algorithm>
#include <vector>

#include "call.h"
#include "interleave.h"

namespace gpualign {

class GaplessScanner {
    using V = Vector<i8>;
    static constexpr int width = vector_registers == 32 ? 16 : 12;  // The columns of one pass.
    static constexpr size_t cached_rows = (1 << 17) / vector_bytes;
    static constexpr i8 zero = -128;

  public:
    GaplessScanner(const Call& call, TargetSpans spans) : call(call), spans(spans) {}

    void run(const ScanItem* items, i64 item_count, u8* scores) {
        for (i64 done = 0; done < item_count && !call.cancelled();) {
            const ScanItem& first = items[done];
            const TargetSpans own{spans.starts + first.first_target, spans.lengths + first.first_target};
            const int longest = int(*std::max_element(own.lengths, own.lengths + first.count)) + gapless_stride - 1;
            if (!has_loaded_targets(first))
                interleave<i8>(call.targets, own, int(first.count), longest + width, columns);
            loaded = first;
            // Queries with the same targets share each pass's lookup, as long as their rows stay in the cache.
            codes.clear(), ends.clear();
            letters = 0;
            while (done < item_count && has_loaded_targets(items[done]) && codes.size() < cached_rows)
                add_query(items[done++]);
            sweep(longest);
            for (size_t query = 0; query < ends.size(); ++query)
                for (int lane = 0; lane < first.count; ++lane)
                    scores[(&first)[query].out + lane] = u8(smaller(query_peaks[query][lane] - zero, gapless_cap));
        }
    }

  private:
    // Where a row's scores come from. The letters of sequences share one lookup for each pass.
    enum class Source { letters, positions, positions_at_once };

    struct ByteRow {
        u8 against[table_side];
    };

    bool has_loaded_targets(const ScanItem& item) const {
        return item.first_target == loaded.first_target && item.count == loaded.count;
    }

    // A query is padded at its start, so that its last row is one of those that are watched.
    void add_query(const ScanItem& item) {
        const Query query(call.scoring, call.queries, item.query_start);
        const size_t start = codes.size();
        codes.resize(start + (-item.query_length & (gapless_stride - 1)), padding);
        for (int i = 0; i < item.query_length; ++i) codes.push_back(query[i]);
        ends.push_back(codes.size());
        for (size_t row = start; row < codes.size(); ++row) {
            const u32 code = codes[row];
            if (!call.scoring.position_specific) letters |= 1u << code;
            if (code >= is_known.size()) is_known.resize(code + 1), rows.resize(code + 1);
            if (std::exchange(is_known[code], 1)) continue;
            for (int letter = 0; letter < code_count; ++letter)
                rows[code].against[letter] = u8(call.scoring.row(code).against[letter]);
        }
    }

    void sweep(int longest) {
        side.assign(codes.size(), broadcast<i8>(zero)), query_peaks.assign(ends.size(), broadcast<i8>(zero));
        for (int column = 0; column < longest && !call.cancelled(); column += width) {
            for (u32 rest = letters; rest; rest &= rest - 1) {
                const int letter = __builtin_ctz(rest);
                UNROLLED
                for (int c = 0; c < width; ++c) lookup[letter][c] = look_up(letter, columns[column + c]);
            }
            for (size_t query = 0, start = 0; query < ends.size(); start = ends[query++]) {
                const V peak = (this->*pass_for_scoring)(column, start, ends[query]);
                query_peaks[query] = larger(query_peaks[query], peak);
            }
        }
    }

    INLINE V look_up(u32 code, V targets) const { return V(look_up_bytes(rows[code].against, Vector<u8>(targets))); }

    template <Source source>
    INLINE V scores_at(u32 code, const V* targets, int c) const {
        if constexpr (source == Source::letters) return lookup[code][c];
        if constexpr (source == Source::positions) return look_up(code, targets[c]);
        return V(look_up_at_once(rows[code].against, Vector<u8>(targets[c])));
    }

    // These maxima do not wait for the peak so far.
    static INLINE V largest_of_four(const V* cells) {
        return larger_aside<i8>(larger_aside<i8>(cells[0], cells[1]), larger_aside<i8>(cells[2], cells[3]));
    }

    template <Source source>
    __attribute__((noinline)) V pass(int column, size_t first_row, size_t last_row) {
        V cells[width], peaks[2], corner = broadcast<i8>(zero);
        V targets[width];  // With a copy on the stack, the loop needs no register for their addresses.
        std::copy_n(&columns[column], width, targets);
        std::fill_n(cells, width, corner), std::fill_n(peaks, 2, corner);
        V* edge = side.data() + first_row;
        for (const u32 *code = codes.data() + first_row, *end = codes.data() + last_row; code < end;) {
            UNROLLED
            for (int row = 0; row < gapless_stride; ++row, ++code, ++edge) {
                UNROLLED
                for (int c = width - 1; c >= 0; --c)
                    cells[c] = add_saturating(c ? cells[c - 1] : corner, scores_at<source>(*code, targets, c));
                corner = std::exchange(*edge, cells[width - 1]);
            }
            // GCC would pass UNROLLED on from this loop to the outer one, and the code would outgrow the cache.
            for (int c = 0; c < width; c += 4) peaks[c / 4 % 2] = larger(peaks[c / 4 % 2], largest_of_four(cells + c));
        }
        return larger(peaks[0], peaks[1]);
    }

    const Call& call;
    const TargetSpans spans;
    V (GaplessScanner::*const pass_for_scoring)(int, size_t, size_t) =
        !call.scoring.position_specific ? &GaplessScanner::pass<Source::letters>
        : can_look_up_at_once()         ? &GaplessScanner::pass<Source::positions_at_once>
                                        : &GaplessScanner::pass<Source::positions>;
    ScanItem loaded{};
    u32 letters = 0;
    std::vector<u32> codes;    // Those of the queries in hand, end to end.
    std::vector<size_t> ends;  // Where each of those queries ends.
    std::vector<ByteRow> rows;
    std::vector<u8> is_known;
    std::vector<V> columns, side, query_peaks;
    V lookup[code_count][width];
};

}  // namespace gpualign
