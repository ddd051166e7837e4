// The Python bindings of the SIMD kernels. The build compiles it once for each instruction set.
#include "binding.h"
#include "entries.h"

using namespace gpualign;

NB_MODULE(MODULE_NAME, module) {
    const nb::call_guard<nb::gil_scoped_release> without_gil;
    module.def("scan", scan_jobs, without_gil);
    module.def("pairs", pair_jobs, without_gil);
    module.def("shuffle", shuffle_jobs, without_gil);
    module.def("edit_distances", edit_distances, without_gil);
    module.attr("vector_bytes") = vector_bytes;
#ifdef __x86_64__
    module.attr("has_avx2") = bool(__builtin_cpu_supports("avx2"));
    module.attr("has_avx512bw") = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
#endif
}
