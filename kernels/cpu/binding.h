// Lets nanobind pass a NumPy array as Bytes.
#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "bytes.h"

namespace nb = nanobind;

template <>
struct nb::detail::type_caster<gpualign::Bytes> {
    NB_TYPE_CASTER(gpualign::Bytes, const_name("numpy.ndarray"))
    make_caster<nb::ndarray<const gpualign::u8, nb::c_contig, nb::device::cpu>> array;

    template <class Flags>
    bool from_python(handle source, Flags, cleanup_list* cleanup) noexcept {
        // With no flags nothing is converted, so what a kernel writes is never written to a copy.
        if (!array.from_python(source, 0, cleanup)) return false;
        value = {const_cast<gpualign::u8*>(array.value.data()), array.value.size()};
        return true;
    }
};
