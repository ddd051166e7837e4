// The Python face of the CPU kernels. The build compiles it once for each instruction set.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "pairs.h"
#include "scan.h"
#include "shuffles.h"

namespace nb = nanobind;
using namespace gpualign;

namespace {

// Arrays arrive as bytes: their layouts are the structs of common/types.h.
using In = nb::ndarray<const u8, nb::c_contig, nb::device::cpu>;
using Out = nb::ndarray<u8, nb::c_contig, nb::device::cpu>;

template <class T>
const T* items(const In& bytes) {
    return reinterpret_cast<const T*>(bytes.data());
}

template <class T>
T* items(const Out& bytes) {
    return reinterpret_cast<T*>(bytes.data());
}

void scan_jobs(int bits, const In& scheme, const In& queries, const In& targets, const In& starts, const In& lengths,
               const In& jobs, const Out& scores, const In& stop_flag) {
    const Call call{*items<Scheme>(scheme), queries.data(), targets.data(), stop_flag.data()};
    const auto kernel = bits == 8 ? scan<i8> : bits == 16 ? scan<short> : scan<int>;
    kernel(call, {items<i64>(starts), items<i64>(lengths)}, items<ScanJob>(jobs), jobs.size() / sizeof(ScanJob),
           items<int>(scores));
}

void pair_jobs(int detail, bool try_bytes, const In& scheme, const In& queries, const In& targets, const Out& borders,
               const Out& runs, const In& jobs, const Out& results, const In& stop_flag) {
    const Call call{*items<Scheme>(scheme), queries.data(), targets.data(), stop_flag.data()};
    align_pairs(call, Detail(detail), try_bytes, {items<Border<int>>(borders), items<u32>(runs)}, items<PairJob>(jobs),
                jobs.size() / sizeof(PairJob), items<PairResult>(results));
}

void shuffle_jobs(const In& codes, const In& jobs, const Out& out) {
    for (size_t k = 0; k < jobs.size() / sizeof(ShuffleJob); ++k)
        make_shuffles(codes.data(), items<ShuffleJob>(jobs)[k], out.data());
}

}  // namespace

NB_MODULE(MODULE_NAME, module) {
    const nb::call_guard<nb::gil_scoped_release> without_gil;
    module.def("scan", scan_jobs, without_gil);
    module.def("pairs", pair_jobs, without_gil);
    module.def("shuffle", shuffle_jobs, without_gil);
    module.attr("vector_bytes") = vector_bytes;
#ifdef __x86_64__
    module.attr("has_avx2") = bool(__builtin_cpu_supports("avx2"));
    module.attr("has_avx512bw") = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
#endif
}
