// Marks low-complexity regions. A thread takes those whose run of windows starts in its own piece of the letters.
#include "../common/low_complexity.h"

extern __shared__ uint4 shared_memory[];

namespace gpualign {

// Counts are indexed by words, so they cannot live in registers. The spare word puts each thread in its own bank.
struct SharedCopies {
    u8 copies[word_count];
    int spare;
};

// `marks` has a byte for each letter, and starts as zeros. Two threads' regions may overlap, so it is set by atomics.
extern "C" __global__ void low_complexity(const Repetition* __restrict__ rule, const u8* __restrict__ letters,
                                          const i64* __restrict__ bounds, int sequence_count, int piece_size,
                                          int patience, u32* marks, u32* given_up) {
    const i64 from = (i64(blockIdx.x) * blockDim.x + threadIdx.x) * piece_size;
    if (from >= bounds[sequence_count]) return;
    u8* copies = reinterpret_cast<SharedCopies*>(shared_memory)[threadIdx.x].copies;
    const auto mark = [&](i64 start, i64 end) {
        NOT_UNROLLED
        for (i64 place = start; place < end; ++place) atomicOr(marks + (place >> 2), 1u << 8 * (place & 3));
    };
    if (!find_low_complexity(*rule, letters, bounds, sequence_count, from, from + piece_size, patience, copies, mark))
        atomicOr(given_up, 1u);
}

}  // namespace gpualign
