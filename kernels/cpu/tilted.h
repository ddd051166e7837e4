// Tilted shuffles, one after another. The compiler puts the letters of each in the lanes of vectors.
#pragma once
#include "bytes.h"

namespace gpualign {

// The build fuses nothing.
INLINE float exact_product(float a, float b) { return a * b; }

}  // namespace gpualign

#include "../common/tilted_shuffle.h"

namespace gpualign {

inline void tilted_shuffles(Bytes choices, Bytes rows, Bytes letters, Bytes pattern, Bytes items, Bytes last_cells,
                            Bytes shuffles, Bytes paths, Bytes stop_flag) {
    const TiltedTables tables{choices, rows, letters, pattern};
    const TiltedItem& item = *items.from<TiltedItem>(0);
    const volatile u8* const is_stopped = stop_flag;
    for (i64 k = 0; k < item.count && !*is_stopped; ++k)
        *paths.from<DrawnPath>(k) = draw_tilted_shuffle(tables, item, item.first + k, *last_cells.from<int>(k),
                                                        shuffles.from<u8>(k * item.length));
}

}  // namespace gpualign
