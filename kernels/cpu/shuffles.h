// Makes one shuffle in each lane. Random words, draws and swaps have a loop each, so that none stalls the others.
#pragma once
#include <algorithm>
#include <cstring>
#include <vector>

// This comes first, because the generator must see the vector form of wide_product.
#include "instructions.h"

#include "../common/shuffle.h"

namespace gpualign {

// The letters of a sequence that may move, laid end to end.
class Movable {
  public:
    std::vector<u8> letters;
    std::vector<u32> window_edges{0};  // Where each window starts among those letters, and where the last one ends.

    Movable(const u8* sequence, const ShuffleItem& item) : sequence(sequence), length(u32(item.length)) {
        letters.reserve(length);
        for (u32 position = 0; position < length;) {
            const u32 window_end = smaller(length, position + item.window);
            while (position < window_end) position = take_stretch(item, position, window_end);
            if (letters.size() > window_edges.back()) window_edges.push_back(u32(letters.size()));
        }
    }

    // Turns a shuffle of the movable letters into one of the whole sequence, from its end backwards.
    void spread(u8* shuffle) const {
        u32 waiting = u32(letters.size());
        u32 end = length;
        for (auto run = fixed_runs.rbegin(); run != fixed_runs.rend(); ++run) {
            waiting -= end - run->end;
            std::memmove(shuffle + run->end, shuffle + waiting, end - run->end);
            std::memcpy(shuffle + run->start, sequence + run->start, run->end - run->start);
            end = run->start;
        }
    }

  private:
    struct Run {
        u32 start, end;
    };

    // Takes the movable letters from `start` on, and the fixed ones that follow them. Returns where those end.
    u32 take_stretch(const ShuffleItem& item, u32 start, u32 limit) {
        const auto stays = [&](const u8& letter) { return item.stays(letter, u32(&letter - sequence)); };
        const u8* const first_fixed = std::find_if(sequence + start, sequence + limit, stays);
        const u8* const end = std::find_if_not(first_fixed, sequence + limit, stays);
        letters.insert(letters.end(), sequence + start, first_fixed);
        if (end > first_fixed) fixed_runs.push_back({u32(first_fixed - sequence), u32(end - sequence)});
        return u32(end - sequence);
    }

    const u8* const sequence;
    const u32 length;
    std::vector<Run> fixed_runs;
};

// The window of one movable letter after another. `bound` counts its places so far, with the letter's own.
struct Window {
    const u32* end;
    u32 start, bound;

    Window(const std::vector<u32>& edges, u32 position)
        : end(&*std::upper_bound(edges.begin(), edges.end(), position)), start(end[-1]), bound(position - start + 1) {}

    void advance() {
        if (start + bound == *end) {
            start = *end++;
            bound = 0;
        }
        ++bound;
    }
};

class LaneShuffler {
    using Words = Vector<u64>;
    static constexpr u32 run = 128;

  public:
    static constexpr int lanes = lane_count<u64>;

    LaneShuffler(const u8* codes, const ShuffleItem& item) : movable(codes + item.start, item), item(item) {}

    // Makes `count` of the item's shuffles, after those that are `done`.
    void make(i64 done, int count, u8* out) {
        for (int lane = 0; lane < lanes; ++lane) numbers[lane] = item.first + done + lane;
        u8* const shuffles = out + item.out + done * item.length;
        const u32 total = u32(movable.letters.size());
        for (u32 first = 0; first < total; first += run) {
            const u32 length = smaller(run, total - first);
            generate(first, length);
            if (!draw_at_first_attempt(first, length)) draw_lane_by_lane(first, length);
            move(first, length, count, shuffles);
        }
        for (int lane = 0; lane < count; ++lane) movable.spread(shuffles + lane * item.length);
        for (int lane = 0; item.is_reversed && lane < count; ++lane)
            reverse_letters(shuffles + lane * item.length, item.length);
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
        Window window(movable.window_edges, first);
        for (u32 k = 0; k < length; ++k, window.advance()) {
            const Words bound = Words{} + window.bound, products = wide_product(words[k], bound);
            doubts |= (products & 0xFFFFFFFFu) - bound;
            places[k] = (products >> 32) + window.start;
        }
        return !any_true(Vector<i8>(doubts & 1ull << 63));
    }

    __attribute__((noinline)) void draw_lane_by_lane(u32 first, u32 length) {
        Window window(movable.window_edges, first);
        for (u32 k = 0; k < length; ++k, window.advance())
            for (int lane = 0; lane < lanes; ++lane)
                places[k][lane] =
                    window.start + draw_below(window.bound, u32(words[k][lane]), item.key, numbers[lane], first + k);
    }

    __attribute__((noinline)) void move(u32 first, u32 length, int count, u8* shuffle) const {
        const u8* const moved = movable.letters.data() + first;
        const i64 stride = item.length;
        for (int lane = 0; lane < count; ++lane, shuffle += stride) {
#pragma GCC unroll 8
            for (u64 k = 0; k < length; ++k) insert_letter(shuffle, first + k, places[k][lane], moved[k]);
        }
    }

    const Movable movable;
    const ShuffleItem item;
    Words numbers{}, words[run], places[run];
};

inline void make_shuffles(const u8* codes, const ShuffleItem& item, u8* out) {
    LaneShuffler shuffler(codes, item);
    for (i64 done = 0; done < item.count; done += LaneShuffler::lanes)
        shuffler.make(done, int(smaller<i64>(LaneShuffler::lanes, item.count - done)), out);
}

}  // namespace gpualign
