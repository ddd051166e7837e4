// The Python face of the CPU kernels. The build compiles it once for each instruction set.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "entries.h"

namespace nb = nanobind;
using namespace gpualign;

template <>
struct nb::detail::type_caster<Bytes> {
    NB_TYPE_CASTER(Bytes, const_name("numpy.ndarray"))
    make_caster<nb::ndarray<const u8, nb::c_contig, nb::device::cpu>> array;

    template <class Flags>
    bool from_python(handle source, Flags, cleanup_list* cleanup) noexcept {
        // With no flags nothing is converted, so what a kernel writes is never written to a copy.
        if (!array.from_python(source, 0, cleanup)) return false;
        value = {const_cast<u8*>(array.value.data()), array.value.size()};
        return true;
    }
};

NB_MODULE(MODULE_NAME, module) {
    const nb::call_guard<nb::gil_scoped_release> without_gil;
    module.def("scan", scan_jobs, without_gil);
    module.def("pairs", pair_jobs, without_gil);
    module.def("shuffle", shuffle_jobs, without_gil);
    module.def("edit_distances", edit_distances, without_gil);
    module.def("general_table", general_table, without_gil);
    module.def("walk", walk_exits, without_gil);
    module.attr("vector_bytes") = vector_bytes;
#ifdef __x86_64__
    module.attr("has_avx2") = bool(__builtin_cpu_supports("avx2"));
    module.attr("has_avx512bw") = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
#endif
}
