// Makes the shuffles that follow a recipe.
#pragma once
#include <algorithm>
#include <utility>
#include <vector>

// This comes first, because the generator must see the vector form of wide_product.
#include "instructions.h"

#include "../common/recipes.h"

namespace gpualign {

// One shuffle's random numbers. Each lane generates one block of its words.
class VectorDraws {
    static constexpr u32 lanes = lane_count<u64>;
    static constexpr u32 held = 4 * lanes;

  public:
    void start(u64 shuffle_key, u64 shuffle_number) {
        key = shuffle_key;
        number = shuffle_number;
        position = 0;
    }

    INLINE u32 below(u32 bound) {
        if (position % held == 0) generate();
        const u32 own = u32(position++);
        const u32 word = words[own % held];
        const u64 product = u64(word) * bound;
        if (__builtin_expect(u32(product) < bound, false)) return redraw(bound, word, own);
        return u32(product >> 32);
    }

  private:
    __attribute__((noinline)) u32 redraw(u32 bound, u32 word, u32 own) const {
        return draw_below(bound, word, key, number, own);
    }

    __attribute__((noinline)) void generate() {
        Vector<u64> blocks;
        for (u32 lane = 0; lane < lanes; ++lane) blocks[lane] = lane;
        const auto random = philox(key, Vector<u64>{} + number, blocks + position / 4, 0);
        for (u32 lane = 0; lane < lanes; ++lane)
            for (u32 k = 0; k < 4; ++k) words[4 * lane + k] = u32(random.word[k][lane]);
    }

    u64 key = 0, number = 0, position = 0;
    u32 words[held];
};

// Each step of a circuit waits for the one before, so several circuits take their steps in turn.
template <int... circuit>
void walk_circuits(const Recipe& recipe, const ShuffleItem& item, u8* shuffles, std::vector<u32>& scratch,
                   std::integer_sequence<int, circuit...>) {
    constexpr int together = sizeof...(circuit);
    const size_t slots = 2 * size_t(recipe.exit_count) + recipe.group_count;
    scratch.resize(together * slots);
    const auto circuit_in = [&](u32* own) {
        return Circuit<u32*>(recipe, own, own + recipe.exit_count, own + 2 * size_t(recipe.exit_count));
    };
    Circuit<u32*> circuits[] = {circuit_in(scratch.data() + circuit * slots)...};
    VectorDraws draws[together];
    const u32 root = recipe.largest_group();
    for (i64 done = 0; done < item.count; done += together) {
        u32 vertices[together];
        for (int k = 0; k < together; ++k) {
            draws[k].start(item.key, item.first + done + k);
            circuits[k].start(root, draws[k]);
            vertices[k] = root;
        }
        for (u32 step = 0, steps = recipe.exit_count; step < steps; ++step) {
            UNROLLED
            for (int k = 0; k < together; ++k) vertices[k] = circuits[k].take_step(step, vertices[k], draws[k]);
        }
        for (int k = 0; k < together && done + k < item.count; ++k)
            circuits[k].spell(shuffles + (done + k) * item.length);
    }
}

inline void follow_recipe(const u8* codes, const Recipe& recipe, const ShuffleItem& item, u8* out,
                          std::vector<u32>& scratch) {
    u8* const shuffles = out + item.out;
    for (i64 k = 0; k < item.count; ++k) std::copy_n(codes + item.start, item.length, shuffles + k * item.length);
    if (recipe.is_walk()) {
        walk_circuits(recipe, item, shuffles, scratch, std::make_integer_sequence<int, 4>{});
    } else {
        VectorDraws draws;
        for (i64 k = 0; k < item.count; ++k) {
            draws.start(item.key, item.first + k);
            shuffle_codons(recipe, draws, shuffles + k * item.length);
        }
    }
    for (i64 k = 0; item.is_reversed && k < item.count; ++k) reverse_letters(shuffles + k * item.length, item.length);
}

}  // namespace gpualign
