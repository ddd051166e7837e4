// A thread draws one tilted shuffle, with what it knows of each letter in registers.
#include "exact.cuh"

#include "../common/tilted_shuffle.h"

namespace gpualign {

extern "C" __global__ void __launch_bounds__(64)
    tilted(const PathChoices* __restrict__ choices, const TiltedRow* __restrict__ rows,
           const TiltedLetters* __restrict__ letters, const u8* __restrict__ pattern,
           const TiltedItem* __restrict__ items, const int* __restrict__ last_cells, u8* __restrict__ shuffles,
           DrawnPath* __restrict__ paths) {
    const TiltedItem item = items[0];
    const i64 k = i64(blockIdx.x) * blockDim.x + threadIdx.x;
    if (k >= item.count) return;
    const TiltedTables tables{choices, rows, letters, pattern};
    paths[k] = draw_tilted_shuffle(tables, item, item.first + k, last_cells[k], shuffles + k * item.length);
}

}  // namespace gpualign
