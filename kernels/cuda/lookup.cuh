// A stretch of the query as scores against each target letter, in shared memory. The lookup of two queries
// interleaves their scores, so that each word is ready for a register. lookups.cu lays it out in global memory, and
// each block copies it from there.
//
// A thread reads its strip's scores in 16-byte chunks. Hardware serves such reads eight threads at a
// time, so the layout [letter][slot / 8][chunk][slot % 8] gives those eight all 32 banks, whichever
// letters they ask for. A group of four threads has two copies, to fill the eight slots.
#pragma once
#include "wavefront.cuh"

namespace gpualign {

constexpr int slots_served = 8;
constexpr int words_a_chunk = sizeof(uint4) / sizeof(u32);

template <class Math, int height, int queries>
class Lookup {
    static constexpr int targets = Math::alignments / queries;
    static constexpr int per_chunk = words_a_chunk * Math::alignments / queries;
    static constexpr int chunks = (height + per_chunk - 1) / per_chunk;

  public:
    // One letter's scores for this thread's strip.
    struct Column {
        uint4 chunk[chunks];

        INLINE u32 word(int index) const {
            const uint4& words = chunk[index / 4];
            return index % 4 == 0 ? words.x : index % 4 == 1 ? words.y : index % 4 == 2 ? words.z : words.w;
        }
    };

    INLINE explicit Lookup(int group_size)
        : slots(larger(group_size, slots_served)), mine(shared_memory + offset(threadIdx.x % slots)) {}

    // Copies one of the lookups that lookups.cu has laid out. Every thread of the block calls this.
    INLINE void load(const uint4* __restrict__ lookups, i64 number) const {
        const int size = code_count * slots * chunks;
        __syncthreads();
#pragma unroll 4
        for (int place = threadIdx.x; place < size; place += blockDim.x)
            shared_memory[place] = lookups[number * size + place];
        __syncthreads();
    }

    // In bytes, so that the main loop has only to add it.
    INLINE u32 place_of(int letter) const { return letter * slots * chunks * sizeof(uint4); }

    INLINE Column column(u32 place) const {
        const uint4* scores = reinterpret_cast<const uint4*>(reinterpret_cast<const u8*>(mine) + place);
        Column column;
#pragma unroll
        for (int k = 0; k < chunks; ++k) column.chunk[k] = scores[k * slots_served];
        return column;
    }

    // A row's score against the letter of each alignment in the register.
    static INLINE typename Math::Cell substitution(const Column (&columns)[targets], int row) {
        if constexpr (targets == 1)
            return columns[0].word(row);
        else
            return __byte_perm(columns[0].word(row / 2), columns[1].word(row / 2), row % 2 ? 0x7632 : 0x5410);
    }

  private:
    static INLINE int offset(int slot) { return slot / slots_served * slots_served * chunks + slot % slots_served; }

    const int slots;
    const uint4* const mine;
};

}  // namespace gpualign
