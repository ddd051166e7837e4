// Shuffles, one a lane.
#pragma once
// Before the generator, which must see the vector form of wide_product.
#include "instructions.h"

#include "../common/shuffle.h"

namespace gpualign {

using Words = Vector<u64>;
constexpr int shuffle_lanes = lane_count<u64>;

__attribute__((noinline)) inline Words draw_lane_by_lane(u32 bound, Words words, u64 key, Words numbers, u32 position) {
    for (int lane = 0; lane < shuffle_lanes; ++lane)
        words[lane] = draw_below(bound, u32(words[lane]), key, numbers[lane], position);
    return words;
}

// Places are drawn a run at a time, apart from the moves, which would hold the generator up.
inline void shuffle_in_lanes(const u8* letters, const ShuffleJob job, Words numbers, int used, u8* out) {
    constexpr u32 run = 128;
    Words places[run];
    const auto draw = [&](Words words, u32 bound, u32 position) {
        const Words products = wide_product(words, Words{} + bound);
        const bool may_be_biased = any_true(Vector<i8>(((products & 0xFFFFFFFFu) - bound) & 1ull << 63));
        if (__builtin_expect(may_be_biased, 0)) return draw_lane_by_lane(bound, words, job.key, numbers, position);
        return products >> 32;
    };
    const auto move_run = [=, &places](u32 first, u32 count) __attribute__((noinline)) {
        const u8* const moved = letters + first;
        for (int lane = 0; lane < used; ++lane) {
            u8* const shuffle = out + lane * job.length;
#pragma GCC unroll 4
            for (u32 k = 0; k < count; ++k) insert_letter(shuffle, first + k, u32(places[k][lane]), moved[k]);
        }
    };
    fisher_yates(job, numbers, draw, [&](u32 position, Words place) {
        places[position % run] = place;
        if (position % run == run - 1) move_run(position + 1 - run, run);
    });
    move_run(u32(job.length) / run * run, u32(job.length) % run);
}

inline void make_shuffles(const u8* codes, const ShuffleJob& job, u8* out) {
    for (i64 done = 0; done < job.count; done += shuffle_lanes) {
        Words numbers{};
        for (int lane = 0; lane < shuffle_lanes; ++lane) numbers[lane] = job.first + done + lane;
        const int used = int(smaller<i64>(shuffle_lanes, job.count - done));
        shuffle_in_lanes(codes + job.start, job, numbers, used, out + job.out + done * job.length);
    }
}

}  // namespace gpualign
