// The Python bindings of the SIMD kernels. The build compiles it once for each instruction set.
#include "binding.h"
#include "entries.h"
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
        const int height = int(query.size), width = int(target.size);
        found = bits == 16 ? WatermanEggert<short>(call, height, width, tile_height, tile_width).run(least, most)
                           : WatermanEggert<int>(call, height, width, tile_height, tile_width).run(least, most);
    }
    return nb::make_tuple(bytes_of(found.results), bytes_of(found.runs));
}

}  // namespace

NB_MODULE(MODULE_NAME, module) {
    const nb::call_guard<nb::gil_scoped_release> without_gil;
    module.def("scan", scan_jobs, without_gil);
    module.def("gapless", gapless_jobs, without_gil);
    module.def("forward", forward_jobs, without_gil);
    module.def("pairs", pair_jobs, without_gil);
    module.def("lane_pairs", lane_pair_jobs, without_gil);
    module.def("shuffle", shuffle_jobs, without_gil);
    module.def("edit_distances", edit_distances, without_gil);
    module.def("waterman_eggert", waterman_eggert);
    module.attr("vector_bytes") = vector_bytes;
#ifdef __x86_64__
    module.attr("has_avx2") = bool(__builtin_cpu_supports("avx2"));
    module.attr("has_avx512bw") = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
#endif
}
