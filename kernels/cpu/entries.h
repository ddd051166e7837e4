// What Python calls in the SIMD kernels.
#pragma once
#include "byte_pairs.h"
#include "bytes.h"
#include "edit_distance.h"
#include "forward.h"
#include "gapless.h"
#include "lane_pairs.h"
#include "pairs.h"
#include "recipes.h"
#include "scan.h"
#include "short_tables.h"
#include "shuffles.h"
#include "similar_pairs.h"

namespace gpualign {

inline void scan_items(int bits, Bytes scoring, Bytes queries, Bytes targets, Bytes starts, Bytes lengths, Bytes items,
                       Bytes scores, Bytes stop_flag) {
    const auto kernel = bits == 8 ? scan<i8> : bits == 16 ? scan<short> : scan<int>;
    kernel(call_of(scoring, queries, targets, stop_flag), {starts, lengths}, items, items.count<ScanItem>(), scores);
}

inline void gapless_items(Bytes scoring, Bytes queries, Bytes targets, Bytes starts, Bytes lengths, Bytes items,
                          Bytes scores, Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    GaplessScanner(call, {starts, lengths}).run(items, items.count<ScanItem>(), scores);
}

inline void forward_items(int bits, Bytes scoring, Bytes odds, Bytes settings, Bytes queries, Bytes targets,
                          Bytes starts, Bytes lengths, Bytes items, Bytes sums, Bytes exponents, Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    const SumSettings own = *settings.from<SumSettings>(0);
    const auto run_all = [&](auto scanner) {
        for (i64 k = 0; k < items.count<ScanItem>() && !call.cancelled(); ++k)
            scanner.run(*items.from<ScanItem>(k), sums, exponents);
    };
    bits == 32 ? run_all(ForwardScanner<float>(call, odds, own, {starts, lengths}))
               : run_all(ForwardScanner<double>(call, odds, own, {starts, lengths}));
}

inline void pair_items(int detail, int try_bytes, Bytes scoring, Bytes queries, Bytes targets, Bytes borders,
                       Bytes runs, Bytes items, Bytes results, Bytes stop_flag) {
    align_pairs(call_of(scoring, queries, targets, stop_flag), Detail(detail), try_bytes, {borders, runs}, items,
                items.count<PairItem>(), results);
}

inline void lane_pair_items(int detail, Bytes scoring, Bytes classes, Bytes queries, Bytes targets, Bytes runs,
                            Bytes items, Bytes results, Bytes runners_up, Bytes scratch, Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    const auto run_all = [&](auto aligner) {
        constexpr i64 lanes = lane_count<short>;
        for (i64 first = 0, count = items.count<PairItem>(); first < count && !call.cancelled(); first += lanes)
            aligner.run(items.from<PairItem>(first), int(smaller(lanes, count - first)), Detail(detail), runs,
                        results.from<PairResult>(first), runners_up.from<int>(first));
    };
    call.scoring.local ? run_all(LanePairs<true>(call, classes.from<MatchClasses>(0), scratch))
                       : run_all(LanePairs<false>(call, classes.from<MatchClasses>(0), scratch));
}

inline void similar_pair_items(int detail, Bytes scoring, Bytes classes, Bytes queries, Bytes targets, Bytes runs,
                               Bytes items, Bytes budgets, Bytes results, Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    if (!SimilarPairs::suits(call.scoring, *classes.from<MatchClasses>(0))) return;
    SimilarPairs aligner(call, *classes.from<MatchClasses>(0));
    for (i64 k = 0; k < items.count<PairItem>() && !call.cancelled(); ++k)
        *results.from<PairResult>(k) =
            aligner.run(*items.from<PairItem>(k), Detail(detail), *budgets.from<double>(k), runs);
}

// `bits` is 8 or 16 for scores, and 32 or 64 for edit distances.
inline void short_table(int bits, Bytes scoring, Bytes queries, Bytes targets, Bytes starts, Bytes lengths,
                        Bytes query_starts, Bytes query_lengths, Bytes rows, Bytes out, Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    const ShortTable table{
        {query_starts, query_lengths}, {starts, lengths}, rows.count<i64>(), starts.count<i64>(), rows};
    if (bits <= 16) (bits == 8 ? short_scores<i8> : short_scores<short>)(call, table, out);
    if (bits > 16) (bits == 32 ? short_distances<u32> : short_distances<u64>)(call, table, out);
}

inline void shuffle_items(Bytes codes, Bytes items, Bytes out) {
    const ShuffleItem* item = items;
    for (i64 k = 0; k < items.count<ShuffleItem>(); ++k) make_shuffles(codes, item[k], out);
}

inline void recipe_items(Bytes codes, Bytes places, Bytes group_starts, Bytes exits, Bytes items, Bytes out) {
    const RecipeItem* item = items;
    std::vector<u32> scratch;
    for (i64 k = 0; k < items.count<RecipeItem>(); ++k)
        follow_recipe(codes, Recipe(item[k], places, group_starts, exits), item[k].shuffles, out, scratch);
}

// Each of `firsts` is the first of a vector's worth of pairs.
inline void byte_pairs(Bytes scoring, Bytes queries, Bytes query_starts, Bytes query_lengths, Bytes targets,
                       Bytes target_starts, Bytes target_lengths, Bytes firsts, Bytes scores, Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    BytePairs aligner(call);
    for (i64 k = 0; k < firsts.count<i64>() && !call.cancelled(); ++k) {
        const i64 first = *firsts.from<i64>(k);
        const int count = int(smaller<i64>(vector_bytes, scores.count<int>() - first));
        aligner.run({query_starts.from<i64>(first), query_lengths.from<i64>(first)},
                    {target_starts.from<i64>(first), target_lengths.from<i64>(first)}, count, scores.from<int>(first));
    }
}

inline void edit_distances(int highest, Bytes scoring, Bytes queries, Bytes targets, Bytes items, Bytes distances,
                           Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    EditDistance measure(call);
    const PairItem* item = items;
    int* distance = distances;
    for (i64 k = 0; k < items.count<PairItem>(); ++k) distance[k] = measure.run(item[k], highest);
}

}  // namespace gpualign
