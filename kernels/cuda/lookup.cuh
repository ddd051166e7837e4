// A stretch of the query as scores against each target letter, in shared memory. The lookup of two queries
// interleaves their scores, so that each word is ready for a register.
//
// A thread reads its strip's scores in 16-byte chunks. Hardware serves such reads eight threads at a
// time, so the layout [letter][slot / 8][chunk][slot % 8] gives those eight all 32 banks, whichever
// letters they ask for. A group of four threads has two copies, to fill the eight slots.
#pragma once
#include "wavefront.cuh"

namespace gpualign {

template <class Math, int height, int queries>
class Lookup {
    using Entry = typename Math::Entry;
    static constexpr int targets = Math::alignments / queries;
    static constexpr int per_chunk = sizeof(uint4) / sizeof(Entry) / queries;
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
        : group_size(group_size), slots(larger(group_size, 8)), mine(shared_memory + offset(threadIdx.x % slots)) {}

    // code_at(query, lane, row) gives the query code of a row of a lane's strip. Every thread of the block calls this.
    template <class CodeAt>
    INLINE void fill(const IntegerScoring& scoring, CodeAt code_at) const {
        __syncthreads();
#pragma unroll 1
        for (int place = threadIdx.x; place < slots * height * queries; place += blockDim.x) {
            const int which = place % queries, slot = place / queries / height, row = place / queries % height;
            const int* scores = scoring.row(code_at(which, slot % group_size, row)).against;
#pragma unroll 4
            for (int letter = 0; letter < code_count; ++letter) {
                uint4* chunk = shared_memory + letter * slots * chunks + offset(slot) + row / per_chunk * 8;
                reinterpret_cast<Entry*>(chunk)[row % per_chunk * queries + which] = Math::entry(scores[letter]);
            }
        }
        __syncthreads();
    }

    // In bytes, so that the main loop has only to add it.
    INLINE u32 place_of(int letter) const { return letter * slots * chunks * sizeof(uint4); }

    INLINE Column column(u32 place) const {
        const uint4* scores = reinterpret_cast<const uint4*>(reinterpret_cast<const u8*>(mine) + place);
        Column column;
#pragma unroll
        for (int k = 0; k < chunks; ++k) column.chunk[k] = scores[k * 8];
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
    static INLINE int offset(int slot) { return slot / 8 * 8 * chunks + slot % 8; }

    const int group_size, slots;
    const uint4* const mine;
};

}  // namespace gpualign
