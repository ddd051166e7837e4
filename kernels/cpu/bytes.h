// Arrays arrive from Python as bytes. Their layouts are the structs of these kernels.
#pragma once
#include <cstddef>

#include "call.h"

namespace gpualign {

struct Bytes {
    u8* data;
    size_t size;

    template <class T>
    static Bytes of(T& item) {
        return {reinterpret_cast<u8*>(&item), sizeof item};
    }

    template <class T>
    operator T*() const {
        return reinterpret_cast<T*>(data);
    }

    // An array that was left empty gives null.
    template <class T>
    T* from(i64 index) const {
        return size ? reinterpret_cast<T*>(data) + index : nullptr;
    }

    template <class T>
    i64 count() const {
        return i64(size / sizeof(T));
    }
};

inline Call call_of(const IntegerScoring* scoring, Bytes queries, Bytes targets, Bytes stop_flag) {
    return {*scoring, queries, targets, stop_flag};
}

}  // namespace gpualign
