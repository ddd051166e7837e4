// The Python bindings of the inner loops that use no SIMD, and so are compiled once.
#include <cstring>

#include "../common/local_bias.h"
#include "binding.h"
#include "blast.h"
#include "fasta.h"
#include "general.h"
#include "low_complexity.h"

using namespace gpualign;

namespace {

void general_table(bool concave, int irregular, double step, bool adjacent, Bytes scoring, Bytes query, Bytes target,
                   Bytes costs, Bytes query_sums, Bytes target_sums, Bytes states, Bytes stop_flag) {
    const Call call = call_of(scoring, query, target, stop_flag);
    const GapCosts gaps{costs, irregular, step};
    const GeneralPair pair{int(query.size), int(target.size), query_sums, target_sums, adjacent};
    if (concave)
        fill_table(call, pair, [&](int last) { return ConcaveGaps(gaps, last); }, states);
    else
        fill_table(call, pair, [&](int) { return AnyGaps(gaps); }, states);
}

template <class Scanner, class Settings>
nb::bytes find_segments(Bytes settings, Bytes scoring, Bytes queries, Bytes shape, Bytes digits, Bytes suffixes,
                        Bytes firsts, Bytes words, Bytes positions, Bytes owners, Bytes query_starts,
                        Bytes query_lengths, Bytes targets, Bytes seeding, Bytes starts, Bytes lengths,
                        Bytes stop_flag) {
    std::vector<Segment> found;
    {
        const nb::gil_scoped_release without_gil;
        const Call call = call_of(scoring, queries, targets, stop_flag);
        const WordTable::Shape* dimensions = shape;
        const WordTable table{*dimensions, digits, suffixes,     firsts,       words,
                              positions,   owners, query_starts, query_lengths};
        found = Scanner(call, table, *static_cast<Settings*>(settings))
                    .run({starts, lengths, starts.count<i64>(), seeding});
    }
    return nb::bytes(found.data(), found.size() * sizeof(Segment));
}

int banded(Bytes packed, Bytes query, Bytes target, int diagonal, int half) {
    const IntegerScoring* scoring = packed;
    return banded_for(*scoring)(*scoring, query, int(query.size), target, int(target.size), diagonal, half);
}

void low_complexity(Bytes rule, Bytes digits, Bytes letters, Bytes starts, Bytes lengths, Bytes marks) {
    const i64 *start = starts, *length = lengths;
    for (i64 k = 0; k < starts.count<i64>(); ++k)
        mark_low_complexity(*static_cast<Repetition*>(rule), digits, letters.data + start[k], length[k],
                            marks.data + start[k]);
}

// Each item is a whole pair, whose CIGAR ends at `runs_end`.
void unbiased_scores(Bytes settings, Bytes packed, Bytes odds, Bytes penalties, Bytes queries, Bytes targets,
                     Bytes runs, Bytes items, Bytes results, Bytes out) {
    const IntegerScoring* scoring = packed;
    const PairItem* pairs = items;
    const PairResult* ends = results;
    const u32* all_runs = runs;
    i64* scores = out;
    BiasTallies tallies;
    for (i64 k = 0; k < items.count<PairItem>(); ++k) {
        const PairItem& pair = pairs[k];
        scores[k] = unbiased_score(*static_cast<BiasSettings*>(settings), *scoring, odds, penalties,
                                   Query(*scoring, queries.data, pair.query_start), int(pair.query_length),
                                   targets.data + pair.target_start, int(pair.target_length), ends[k],
                                   all_runs + pair.runs_end - ends[k].run_count, tallies);
    }
}

}  // namespace

NB_MODULE(_scalar, module) {
    const nb::call_guard<nb::gil_scoped_release> without_gil;
    module.def("general_table", general_table, without_gil);
    module.def("low_complexity", low_complexity, without_gil);
    module.def("unbiased_scores", unbiased_scores, without_gil);
    module.def("banded", banded, without_gil);
    module.def("blast", find_segments<BlastScanner, BlastSettings>);
    module.def("fasta", find_segments<FastaScanner, FastaSettings>);
    module.attr("long_target") = long_target;
}
