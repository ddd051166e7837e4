// Writes the wildcard in place of each marked letter. A thread takes one letter.
#include "../common/types.h"

namespace gpualign {

// `marks` has a byte for each letter, in the words that low_complexity.cu writes.
extern "C" __global__ void mask(const u8* __restrict__ letters, const u32* __restrict__ marks, i64 size, int wildcard,
                                u8* __restrict__ masked) {
    const i64 place = i64(blockIdx.x) * blockDim.x + threadIdx.x;
    if (place < size) masked[place] = reinterpret_cast<const u8*>(marks)[place] ? u8(wildcard) : letters[place];
}

}  // namespace gpualign
