// DNA read as protein. `CodonWork` in backends/preparing.py describes the layout.
#pragma once
#include "types.h"

namespace gpualign {

inline constexpr int codon_size = 3;
inline constexpr int codon_count = table_side * table_side * table_side;

// Writes letter `place` of each of a strand's three readings. A `step` of -1 reads the bases from the last one back.
INLINE void translate_place(const u8* table, const u8* bases, i64 size, int step, i64 place, u8* readings) {
    const i64 first = codon_size * place, left = size - first, reading_size = size / codon_size + 1;
    const i64 origin = step > 0 ? first : left - 1;
    int codon = 0;
    UNROLLED
    for (int k = 0; k < 2 * codon_size - 1; ++k) {
        codon = (codon * table_side + (k < left ? bases[origin + k * step] : 0)) & (codon_count - 1);
        if (const int phase = k + 1 - codon_size; phase >= 0)
            readings[phase * reading_size + place] = k < left ? table[codon] : 0;
    }
}

}  // namespace gpualign
