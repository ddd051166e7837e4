// DNA read as protein. A thread writes one letter of each reading, so those of a warp lie side by side.
#include "../common/translation.h"

namespace gpualign {

extern "C" __global__ void translate(const u8* __restrict__ tables, const int* __restrict__ steps, int strand_count,
                                     const u8* __restrict__ bases, i64 size, u8* __restrict__ readings) {
    const i64 place = i64(blockIdx.x) * blockDim.x + threadIdx.x, reading_size = size / codon_size + 1;
    if (place >= reading_size) return;
    NOT_UNROLLED
    for (int strand = 0; strand < strand_count; ++strand)
        translate_place(tables + strand * codon_count, bases, size, steps[strand], place,
                        readings + strand * codon_size * reading_size);
}

}  // namespace gpualign
