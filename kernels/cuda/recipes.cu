// Makes the shuffles that follow a recipe.
#include "../common/recipes.h"
#include "staging.cuh"

namespace gpualign {

// One shuffle's random numbers. The words move up a place at each draw, which keeps them in registers.
class ThreadDraws {
  public:
    INLINE ThreadDraws(u64 key, u64 number) : key(key), number(number) {}

    INLINE u32 below(u32 bound) {
        if (position % 4 == 0) words = philox(key, number, position / 4, 0);
        const u32 word = u32(words.word[0]);
        words = {{words.word[1], words.word[2], words.word[3], 0}};
        return draw_below(bound, word, key, number, position++);
    }

  private:
    const u64 key, number;
    u32 position = 0;
    RandomWords<u64> words{};
};

// A thread's share of its block's scratch. The threads' slots alternate, so that a warp fills them in one access.
struct ThreadSlots {
    u32* first;
    i64 stride;

    INLINE u32& operator[](u32 index) const { return first[index * stride]; }
    INLINE ThreadSlots from(u32 index) const { return {first + index * stride, stride}; }
};

INLINE void walk_circuit(const Recipe& recipe, ThreadSlots unused, ThreadDraws& draws, u8* shuffle) {
    const ThreadSlots taken = unused.from(recipe.exit_count);
    Circuit<ThreadSlots> circuit(recipe, unused, taken, taken.from(recipe.exit_count));
    u32 vertex = recipe.largest_group();
    circuit.start(vertex, draws);
    for (u32 step = 0; step < recipe.exit_count; ++step) vertex = circuit.take_step(step, vertex, draws);
    circuit.spell(shuffle);
}

extern "C" __global__ void recipes(const u8* __restrict__ codes, const u32* __restrict__ places,
                                   const u32* __restrict__ group_starts, const u16* __restrict__ exits,
                                   const RecipeItem* __restrict__ items, const i64* __restrict__ scratch_starts,
                                   u32* scratch, int shared_bytes, u8* __restrict__ letters, i64* __restrict__ starts,
                                   i64* __restrict__ lengths) {
    const ShuffleItem item = items[blockIdx.x].shuffles;
    const Recipe recipe(items[blockIdx.x], places, group_starts, exits);
    write_shuffles(item, shared_bytes, letters, starts, lengths, [&](u64 number, u8* shuffle) {
        for (u32 position = 0; position < u32(item.length); ++position)
            shuffle[position] = codes[item.start + position];
        ThreadDraws draws(item.key, number);
        if (recipe.is_walk())
            walk_circuit(recipe, {scratch + scratch_starts[blockIdx.x] + threadIdx.x, item.count}, draws, shuffle);
        else
            shuffle_codons(recipe, draws, shuffle);
    });
}

}  // namespace gpualign
