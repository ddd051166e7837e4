// What every call into the CPU kernels carries.
#pragma once
#include <type_traits>

#include "../common/types.h"

namespace gpualign {

enum class Detail { score, ends, cigar };

struct Call {
    const IntegerScoring& scoring;
    const u8* queries;
    const u8* targets;
    const volatile u8* stop_flag;  // Python sets it on Ctrl-C, and then discards the results.

    bool cancelled() const { return *stop_flag; }
};

// Calls body(local, cheap_open) with the scoring's choices as compile-time constants.
template <class Body>
void with_recurrence(const IntegerScoring& scoring, Body body) {
    const auto with_gaps = [&](auto local) {
        scoring.open < scoring.extend ? body(local, std::true_type{}) : body(local, std::false_type{});
    };
    scoring.local ? with_gaps(std::true_type{}) : with_gaps(std::false_type{});
}

}  // namespace gpualign
