// The best ungapped local score of one query against many targets, with one target in each 8-bit lane. Sums saturate,
// so the lowest value is the floor of zero and the highest is the cap of 255.
#pragma once
#include <algorithm>
#include <vector>

#include "call.h"
#include "interleave.h"

namespace gpualign {

class GaplessScanner {
    using V = Vector<i8>;
    static constexpr int width = vector_registers == 32 ? 16 : 12;  // The columns of one pass.
    static constexpr i8 zero = -128;

  public:
    GaplessScanner(const Call& call, TargetSpans spans) : call(call), spans(spans) {}

    void run(const ScanJob& job, u8* scores) {
        const TargetSpans own{spans.starts + job.first_target, spans.lengths + job.first_target};
        const int longest = int(*std::max_element(own.lengths, own.lengths + job.count)) + gapless_stride - 1;
        if (job.first_target != loaded) interleave<i8>(call.targets, own, int(job.count), longest + width, columns);
        loaded = job.first_target;
        set_query(job);
        side.assign(codes.size(), broadcast<i8>(zero));
        V peak = broadcast<i8>(zero);
        for (int column = 0; column < longest && !call.cancelled(); column += width) {
            for (u32 rest = letters; rest; rest &= rest - 1) {
                const int letter = __builtin_ctz(rest);
                UNROLLED
                for (int c = 0; c < width; ++c) profile[letter][c] = look_up(letter, columns[column + c]);
            }
            peak = larger(peak, call.scoring.position_specific ? pass<true>(column) : pass<false>(column));
        }
        for (int lane = 0; lane < job.count; ++lane) scores[job.out + lane] = u8(peak[lane] - zero);
    }

  private:
    struct ByteRow {
        u8 against[table_side];
    };

    // The query is padded at its start, so that its last row is one of those that are watched.
    void set_query(const ScanJob& job) {
        const Query query(call.scoring, call.queries, job.query_start);
        const int length = int(job.query_length), lead = -length & (gapless_stride - 1);
        codes.assign(lead + length, padding);
        for (int i = 0; i < length; ++i) codes[lead + i] = query[i];
        letters = 0;
        for (u32 code : codes) {
            if (!call.scoring.position_specific) letters |= 1u << code;
            if (code >= is_known.size()) is_known.resize(code + 1), rows.resize(code + 1);
            if (is_known[code]) continue;
            is_known[code] = true;
            for (int letter = 0; letter < padding; ++letter)  // Padding scores zero, which carries a score on.
                rows[code].against[letter] = u8(call.scoring.row(code).against[letter]);
        }
    }

    INLINE V look_up(u32 code, V targets) const { return V(look_up_bytes(rows[code].against, Vector<u8>(targets))); }

    template <bool position_specific>
    __attribute__((noinline)) V pass(int column) {
        V cells[width], peaks[2], corner = broadcast<i8>(zero);
        const V* const targets = &columns[column];
        std::fill_n(cells, width, corner), std::fill_n(peaks, 2, corner);
        V* edge = side.data();
        for (const u32 *code = codes.data(), *end = code + codes.size(); code < end;) {
            UNROLLED
            for (int row = 0; row < gapless_stride; ++row, ++code, ++edge) {
                const V* const scores = profile[position_specific ? 0 : *code];
                UNROLLED
                for (int c = width - 1; c >= 0; --c)
                    cells[c] = add_saturating(c ? cells[c - 1] : corner,
                                              position_specific ? look_up(*code, targets[c]) : scores[c]);
                corner = std::exchange(*edge, cells[width - 1]);
            }
            UNROLLED
            for (int c = 0; c < width; ++c) peaks[c % 2] = larger_aside<i8>(peaks[c % 2], cells[c]);
        }
        return larger(peaks[0], peaks[1]);
    }

    const Call& call;
    const TargetSpans spans;
    i64 loaded = -1;
    u32 letters = 0;
    std::vector<u32> codes;
    std::vector<ByteRow> rows;
    std::vector<bool> is_known;
    std::vector<V> columns, side;
    V profile[code_count][width];
};

}  // namespace gpualign
