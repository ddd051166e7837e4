// A scoring with only a match and a mismatch. gpualign/model/match_classes.py builds it.
#pragma once
#include "../common/types.h"

namespace gpualign {

struct MatchClasses {
    static constexpr u8 needs_the_table = 128;  // This bit is set in the class of a letter that has other scores.

    int match, mismatch;
    u8 of_query[table_side], of_target[table_side];  // Two letters match if their classes are equal.
};

}  // namespace gpualign
