// The Python bindings of the SIMD kernels. The build compiles it once for each instruction set.
#include <limits.h>
#include <unistd.h>

#include "binding.h"
#include "entries.h"
#include "seeds.h"
#include "sites.h"
#include "tilted.h"
#include "tiny_pair.h"
#include "waterman_eggert.h"

using namespace gpualign;

namespace {

template <class T>
nb::bytes bytes_of(const std::vector<T>& items) {
    return nb::bytes(items.data(), items.size() * sizeof(T));
}

nb::tuple waterman_eggert(int bits, int tile_height, int tile_width, int least, i64 most, Bytes scoring, Bytes query,
                          Bytes target, Bytes stop_flag) {
    FoundAlignments found;
    {
        const nb::gil_scoped_release without_gil;
        const Call call = call_of(scoring, query, target, stop_flag);
        const int height = int(query.size) / (call.scoring.position_specific ? 4 : 1), width = int(target.size);
        found = bits == 16 ? WatermanEggert<short>(call, height, width, tile_height, tile_width).run(least, most)
                           : WatermanEggert<int>(call, height, width, tile_height, tile_width).run(least, most);
    }
    return nb::make_tuple(bytes_of(found.results), bytes_of(found.runs));
}

nb::bytes site_ends(int most, bool allows_gaps, Bytes differs, Bytes query_codes, Bytes queries, Bytes target_codes,
                    Bytes targets, Bytes stop_flag) {
    std::vector<SiteEnd> found;
    {
        const nb::gil_scoped_release without_gil;
        const int query_count = int(queries.count<SiteSpan>());
        const int target_count = int(targets.count<SiteSpan>());
        const SiteCall call{differs, most, query_codes, queries, query_count, target_codes, targets, target_count,
                            stop_flag};
        allows_gaps ? EditSites(call, found).run() : MismatchSites(call, found).run();
    }
    return bytes_of(found);
}

Bytes bytes_in(const nb::bytes& text) { return {static_cast<u8*>(const_cast<void*>(text.data())), text.size()}; }

// A single call. Its arguments are bytes objects, which are quicker to pass than arrays. It returns a PairResult's
// first five fields and the CIGAR's runs, or None if the pair is neither similar nor within `most_cells`.
nb::object one_pair(int detail, double budget_a_cell, double most_budget, bool try_bytes, i64 most_cells,
                    const nb::bytes& scoring, const nb::bytes& classes, const nb::bytes& query,
                    const nb::bytes& target) {
    u8 never = 0;
    const Bytes stop_flag{&never, 1};
    const Call call = call_of(bytes_in(scoring), bytes_in(query), bytes_in(target), stop_flag);
    const i64 height = query.size(), width = target.size();
    PairItem item{0,  height, 0,  width, -1,
                  -1, -1,     -1, -1,    Detail(detail) == Detail::cigar ? 2 * smaller(height, width) + 1 : 0};
    const std::unique_ptr<u32[]> runs(new u32[item.runs_end + 1]);
    PairResult result{unscored, 0, 0, 0, 0, stop, 0};
    if (TinyPair::suits(call.scoring, item)) {
        TinyPair aligner;
        result = aligner.run(call, item, Detail(detail), runs.get());
    } else {
        const Bytes sides[] = {bytes_in(scoring), bytes_in(classes), bytes_in(query), bytes_in(target)};
        const nb::gil_scoped_release without_gil;
        double budget = smaller(budget_a_cell * height * width, most_budget);
        const Bytes cigar{reinterpret_cast<u8*>(runs.get()), 0}, items = Bytes::of(item), results = Bytes::of(result);
        if (sides[1].size)
            similar_pair_items(detail, sides[0], sides[1], sides[2], sides[3], cigar, items, Bytes::of(budget), results,
                               stop_flag);
        if (result.score == unscored && height * width <= most_cells)
            pair_items(detail, try_bytes, sides[0], sides[2], sides[3], {}, cigar, items, results, stop_flag);
    }
    if (result.score == unscored) return nb::none();
    const nb::bytes cigar(runs.get() + item.runs_end - result.run_count, result.run_count * sizeof(u32));
    return nb::make_tuple(result.score, result.query_start, result.query_end, result.target_start, result.target_end,
                          cigar);
}

}  // namespace

NB_MODULE(MODULE_NAME, module) {
    const nb::call_guard<nb::gil_scoped_release> without_gil;
    module.def("scan", scan_items, without_gil);
    module.def("gapless", gapless_items, without_gil);
    module.def("forward", forward_items, without_gil);
    module.def("pairs", pair_items, without_gil);
    module.def("lane_pairs", lane_pair_items, without_gil);
    module.def("similar_pairs", similar_pair_items, without_gil);
    module.def("short_table", short_table, without_gil);
    module.def("one_pair", one_pair);
    module.def("is_a_file_name",
               [](const char* text) { return strnlen(text, PATH_MAX) < PATH_MAX && !access(text, F_OK); });
    module.def("shuffle", shuffle_items, without_gil);
    module.def("recipes", recipe_items, without_gil);
    module.def("byte_pairs", byte_pairs, without_gil);
    module.def("tilted_shuffles", tilted_shuffles, without_gil);
    module.def("edit_distances", edit_distances, without_gil);
    module.def("seed_scores", seed_scores, without_gil);
    module.def("site_ends", site_ends);
    module.def("waterman_eggert", waterman_eggert);
    module.attr("vector_bytes") = vector_bytes;
#ifdef __x86_64__
    module.attr("has_avx2") = bool(__builtin_cpu_supports("avx2"));
    module.attr("has_avx512bw") = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
#endif
}
