// The Python bindings of the inner loops that use no SIMD, and so are compiled once.
#include <climits>
#include <cstring>

#include "../common/local_bias.h"
#include "../common/low_complexity.h"
#include "../common/translation.h"
#include "binding.h"
#include "blast.h"
#include "fasta.h"
#include "gapped_extension.h"
#include "general.h"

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

nb::tuple extend_with_gaps(Bytes settings, Bytes scoring, Bytes queries, Bytes targets, Bytes anchors, Bytes pairs,
                           Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    GappedExtender extender(call, *static_cast<GappedSettings*>(settings));
    {
        const nb::gil_scoped_release without_gil;
        for (i64 k = 0; k < pairs.count<AnchoredPair>(); ++k) extender.add(*pairs.from<AnchoredPair>(k), anchors);
    }
    const auto bytes_of = [](const auto& items) { return nb::bytes(items.data(), items.size() * sizeof items[0]); };
    return nb::make_tuple(bytes_of(extender.counts), bytes_of(extender.results), bytes_of(extender.runs));
}

int banded(Bytes packed, Bytes query, Bytes target, int diagonal, int half) {
    const IntegerScoring* scoring = packed;
    return banded_for(*scoring)(*scoring, query, int(query.size), target, int(target.size), diagonal, half);
}

void translate(Bytes tables, Bytes steps, Bytes bases, Bytes readings, i64 from, i64 to) {
    const int* step = steps;
    const i64 size = bases.size, strand_size = codon_size * (size / codon_size + 1);
    const u8* codes = bases.data;
    for (i64 strand = 0; strand < steps.count<int>(); ++strand) {
        const u8* table = tables.data + strand * codon_count;
        u8* own = readings.data + strand * strand_size;
        // A step that is known to the compiler saves its multiplications.
        if (step[strand] > 0)
            for (i64 place = from; place < to; ++place) translate_place(table, codes, size, 1, place, own);
        else
            for (i64 place = from; place < to; ++place) translate_place(table, codes, size, -1, place, own);
    }
}

// `masked` starts as a copy of `letters`. Two threads' regions may overlap, so it is written by atomics.
void low_complexity(Bytes rule, Bytes letters, Bytes bounds, Bytes masked, int wildcard, i64 from, i64 to) {
    u8 copies[word_count];
    const auto mark = [&](i64 start, i64 end) {
        for (i64 place = start; place < end; ++place)
            __atomic_store_n(masked.data + place, u8(wildcard), __ATOMIC_RELAXED);
    };
    const Repetition settings = *static_cast<Repetition*>(rule);
    find_low_complexity(settings, letters, bounds, int(bounds.count<i64>() - 1), from, to, INT_MAX, copies, mark);
}

void mask(Bytes marks, int wildcard, Bytes letters) {
    const u8* marked = marks.data;
    u8* own = letters.data;
    for (i64 place = 0, size = letters.size; place < size; ++place)
        own[place] = marked[place] ? u8(wildcard) : own[place];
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
    module.def("translate", translate, without_gil);
    module.def("mask", mask, without_gil);
    module.def("low_complexity", low_complexity, without_gil);
    module.def("unbiased_scores", unbiased_scores, without_gil);
    module.def("banded", banded, without_gil);
    module.def("blast", find_segments<BlastScanner, BlastSettings>);
    module.def("extend_with_gaps", extend_with_gaps);
    module.def("fasta", find_segments<FastaScanner, FastaSettings>);
    module.attr("long_target") = long_target;
}
