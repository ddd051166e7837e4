// Tells Python which of a kernel's parameters it may write through, as a bit for each.
#pragma once
#include <type_traits>

template <class... Parameters>
constexpr unsigned long long writable_parameters(void (*)(Parameters...)) {
    unsigned long long bits = 0;
    [[maybe_unused]] unsigned long long next = 1;
    ((bits |= std::is_const_v<std::remove_pointer_t<Parameters>> ? 0 : next, next <<= 1), ...);
    return bits;
}

#define EXPORT_WRITABLE(name) extern "C" const unsigned long long name##_writable = writable_parameters(name);
