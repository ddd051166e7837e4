// Which accesses are ordered before a thread's next one: by barriers, or by fences around an atomic.
//
// Fibers run one at a time, so one clock serves a launch. It ticks at each barrier and fence. An access
// bears the time of its warp's last tick, and precedes a later tick that its thread took part in.
#pragma once
#include <algorithm>
#include <array>
#include <cstdint>
#include <unordered_map>
#include <vector>

constexpr unsigned warp_size = 32, most_warps = 32;
using Time = uint32_t;
using LaneTimes = std::array<Time, warp_size>;

template <class Visit>
void each_lane(unsigned mask, Visit visit) {
    for (; mask; mask &= mask - 1) visit(unsigned(__builtin_ctz(mask)));
}

// Some lanes of one warp, at one time. Warps are numbered through the whole grid.
struct Stamp {
    uint32_t warp, lanes;
    Time time;
};

// What a thread knows from its own block: the last __syncthreads, and when it last heard from each lane.
struct BlockView {
    uint32_t warp;
    Time barrier;
    const LaneTimes& heard_from;

    uint32_t unordered_lanes(Stamp stamp) const {
        if (stamp.warp / most_warps == warp / most_warps && stamp.time < barrier) return 0;
        if (stamp.warp != warp) return stamp.lanes;
        each_lane(stamp.lanes, [&](unsigned lane) { stamp.lanes ^= uint32_t(stamp.time < heard_from[lane]) << lane; });
        return stamp.lanes;
    }
};

// Sets of fences, as a graph of unions. A union costs nothing, and only an access to data that was
// handed over pays for a search. Vector clocks would be copied by every thread at every fence.
class FenceSets {
  public:
    using Set = uint32_t;  // 0 is the empty set.

    Set with_fence(Set earlier, BlockView view, Time time) {
        fences.push_back({view.warp, view.barrier, view.heard_from});
        return add({time, {earlier, 0}, int(fences.size()) - 1, 0});
    }

    Set join(Set a, Set b) {
        if (!b || includes_directly(a, b)) return a;
        if (!a || includes_directly(b, a)) return b;
        return add({std::max(nodes[a].latest, nodes[b].latest), {a, b}, -1, 0});
    }

    uint32_t unordered_lanes(Set set, Stamp stamp) {
        ++searches;
        queue.assign(1, set);
        for (size_t next = 0; next < queue.size() && stamp.lanes; ++next) {
            Node& node = nodes[queue[next]];
            if (node.latest <= stamp.time || node.last_search == searches) continue;
            node.last_search = searches;
            if (node.fence >= 0) stamp.lanes = fences[node.fence].view().unordered_lanes(stamp);
            queue.insert(queue.end(), node.parts, node.parts + 2);
        }
        return stamp.lanes;
    }

  private:
    struct Fence {
        uint32_t warp;
        Time barrier;
        LaneTimes heard_from;

        BlockView view() const { return {warp, barrier, heard_from}; }
    };

    struct Node {
        Time latest;
        Set parts[2];
        int fence;
        uint64_t last_search;
    };

    bool includes_directly(Set whole, Set part) const {
        return whole == part || nodes[whole].parts[0] == part || nodes[whole].parts[1] == part;
    }

    Set add(Node node) {
        nodes.push_back(node);
        return Set(nodes.size() - 1);
    }

    std::vector<Fence> fences;
    std::vector<Node> nodes{Node{}};
    std::vector<Set> queue;
    uint64_t searches = 0;
};

struct GridOrder {
    Time now = 0;
    FenceSets sets;
    std::unordered_map<uint64_t, FenceSets::Set> published;  // By the location of an atomic.
};

// Data passes from a fence, through an atomic and whoever reads it, to the reader's next fence.
class BlockOrder {
  public:
    BlockOrder(GridOrder& grid, unsigned thread_count) : grid(grid), threads(thread_count) {}

    void start(uint32_t block) {
        first_warp = block * most_warps;
        for (Thread& thread : threads) thread.fences = {};
        sync_block();
    }

    Stamp stamp(unsigned thread) const {
        return {first_warp + thread / warp_size, 1u << thread % warp_size, warp_times[thread / warp_size]};
    }

    uint32_t unordered_by_barriers(Stamp earlier, unsigned thread) const {
        const Stamp own = stamp(thread);
        if (earlier.warp == own.warp) earlier.lanes &= ~own.lanes;
        return view(thread).unordered_lanes(earlier);
    }

    uint32_t unordered_lanes(Stamp earlier, unsigned thread) const {
        earlier.lanes = unordered_by_barriers(earlier, thread);
        const FenceSets::Set acquired = threads[thread].fences.acquired;
        return earlier.lanes && acquired ? grid.sets.unordered_lanes(acquired, earlier) : earlier.lanes;
    }

    void sync_block() {
        warp_times.fill(barrier = ++grid.now);
        Fences all{};
        for (const Thread& thread : threads) merge(all, thread.fences);
        for (Thread& thread : threads) thread.fences = all;
    }

    void sync_warp(unsigned warp, unsigned mask) {
        Thread* const lanes = &threads[warp * warp_size];
        const Time time = warp_times[warp] = ++grid.now;
        LaneTimes heard_from{};
        Fences all{};
        each_lane(mask, [&](unsigned lane) {
            merge(all, lanes[lane].fences);
            if (mask == ~0u) return;  // There is no other lane to have heard from.
            for (unsigned k = 0; k < warp_size; ++k) heard_from[k] = std::max(heard_from[k], lanes[lane].heard_from[k]);
        });
        each_lane(mask, [&](unsigned lane) { heard_from[lane] = time; });
        each_lane(mask, [&](unsigned lane) { lanes[lane] = {heard_from, all}; });
    }

    void fence(unsigned thread) {
        Fences& own = threads[thread].fences;
        threads[thread].heard_from[thread % warp_size] = warp_times[thread / warp_size] = ++grid.now;
        own.acquired = grid.sets.join(own.acquired, own.observed);
        own.released = grid.sets.with_fence(own.acquired, view(thread), grid.now);
    }

    void observe(unsigned thread, uint64_t location) {
        FenceSets::Set& observed = threads[thread].fences.observed;
        if (const auto found = grid.published.find(location); found != grid.published.end())
            observed = grid.sets.join(observed, found->second);
    }

    void publish(unsigned thread, uint64_t location) {
        if (const FenceSets::Set released = threads[thread].fences.released)
            grid.published[location] = grid.sets.join(grid.published[location], released);
    }

  private:
    struct Fences {
        FenceSets::Set released;  // What the thread's next atomic passes on.
        FenceSets::Set observed;  // What its atomics have received.
        FenceSets::Set acquired;  // What they had received by its last fence.
    };

    struct Thread {
        LaneTimes heard_from;
        Fences fences;
    };

    BlockView view(unsigned thread) const { return {stamp(thread).warp, barrier, threads[thread].heard_from}; }

    void merge(Fences& all, const Fences& more) {
        all = {grid.sets.join(all.released, more.released), grid.sets.join(all.observed, more.observed),
               grid.sets.join(all.acquired, more.acquired)};
    }

    GridOrder& grid;
    std::vector<Thread> threads;
    std::array<Time, most_warps> warp_times{};
    uint32_t first_warp = 0;
    Time barrier = 0;
};
