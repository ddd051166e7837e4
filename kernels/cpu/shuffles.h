// Makes one shuffle in each lane. Random words, draws and swaps have a loop each, so that none stalls the others.
#pragma once
// This comes first, because the generator must see the vector form of wide_product.
#include "instructions.h"

#include "../common/shuffle.h"

namespace gpualign {

class LaneShuffler {
    using Words = Vector<u64>;
    static constexpr u32 run = 128;

  public:
    static constexpr int lanes = lane_count<u64>;

    LaneShuffler(const u8* codes, const ShuffleItem& item) : letters(codes + item.start), item(item) {}

    // Makes `count` of the item's shuffles, after those that are `done`.
    void make(i64 done, int count, u8* out) {
        for (int lane = 0; lane < lanes; ++lane) numbers[lane] = item.first + done + lane;
        for (u32 first = 0; first < item.length; first += run) {
            const u32 length = smaller(run, u32(item.length) - first);
            generate(first, length);
            if (!draw_at_first_attempt(first, length)) draw_lane_by_lane(first, length);
            move(first, length, count, out + item.out + done * item.length);
        }
    }

  private:
    // Two blocks at a time, since each is one long chain of products.
    void generate(u32 first, u32 length) {
        const u64 key = item.key;
        const Words number = numbers;
        for (u32 k = 0; k < length; k += 8) {
            const u32 block = (first + k) / 4;
            const RandomWords<Words> one = philox(key, number, block, 0), next = philox(key, number, block + 1, 0);
            UNROLLED
            for (int w = 0; w < 4; ++w) words[k + w] = one.word[w], words[k + 4 + w] = next.word[w];
        }
    }

    // Returns false if a draw might have to be rejected.
    bool draw_at_first_attempt(u32 first, u32 length) {
        Words doubts{};
        Window window(item, first);
        for (u32 k = 0; k < length; ++k, window.advance()) {
            const Words bound = Words{} + window.bound, products = wide_product(words[k], bound);
            doubts |= (products & 0xFFFFFFFFu) - bound;
            places[k] = (products >> 32) + window.start;
        }
        return !any_true(Vector<i8>(doubts & 1ull << 63));
    }

    __attribute__((noinline)) void draw_lane_by_lane(u32 first, u32 length) {
        Window window(item, first);
        for (u32 k = 0; k < length; ++k, window.advance())
            for (int lane = 0; lane < lanes; ++lane)
                places[k][lane] =
                    window.start + draw_below(window.bound, u32(words[k][lane]), item.key, numbers[lane], first + k);
    }

    __attribute__((noinline)) void move(u32 first, u32 length, int count, u8* shuffle) const {
        const u8* const moved = letters + first;
        const i64 stride = item.length;
        for (int lane = 0; lane < count; ++lane, shuffle += stride) {
#pragma GCC unroll 8
            for (u64 k = 0; k < length; ++k) insert_letter(shuffle, first + k, places[k][lane], moved[k]);
        }
    }

    const u8* const letters;
    const ShuffleItem item;
    Words numbers{}, words[run], places[run];
};

inline void make_shuffles(const u8* codes, const ShuffleItem& item, u8* out) {
    LaneShuffler shuffler(codes, item);
    for (i64 done = 0; done < item.count; done += LaneShuffler::lanes)
        shuffler.make(done, int(smaller<i64>(LaneShuffler::lanes, item.count - done)), out);
}

}  // namespace gpualign
