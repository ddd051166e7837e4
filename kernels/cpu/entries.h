// What Python calls. Arrays arrive as bytes, and their layouts are the structs of common/types.h.
#pragma once
#include "edit_distance.h"
#include "general.h"
#include "pairs.h"
#include "scan.h"
#include "shuffles.h"

namespace gpualign {

struct Bytes {
    u8* data;
    size_t size;

    template <class T>
    operator T*() const {
        return reinterpret_cast<T*>(data);
    }

    template <class T>
    i64 count() const {
        return i64(size / sizeof(T));
    }
};

inline Call call_of(const Scheme* scheme, Bytes queries, Bytes targets, Bytes stop_flag) {
    return {*scheme, queries, targets, stop_flag};
}

inline void scan_jobs(int bits, Bytes scheme, Bytes queries, Bytes targets, Bytes starts, Bytes lengths, Bytes jobs,
                      Bytes scores, Bytes stop_flag) {
    const auto kernel = bits == 8 ? scan<i8> : bits == 16 ? scan<short> : scan<int>;
    kernel(call_of(scheme, queries, targets, stop_flag), {starts, lengths}, jobs, jobs.count<ScanJob>(), scores);
}

inline void pair_jobs(int detail, int try_bytes, Bytes scheme, Bytes queries, Bytes targets, Bytes borders, Bytes runs,
                      Bytes jobs, Bytes results, Bytes stop_flag) {
    align_pairs(call_of(scheme, queries, targets, stop_flag), Detail(detail), try_bytes, {borders, runs}, jobs,
                jobs.count<PairJob>(), results);
}

inline void shuffle_jobs(Bytes codes, Bytes jobs, Bytes out) {
    const ShuffleJob* job = jobs;
    for (i64 k = 0; k < jobs.count<ShuffleJob>(); ++k) make_shuffles(codes, job[k], out);
}

inline void edit_distances(Bytes scheme, Bytes queries, Bytes targets, Bytes jobs, Bytes distances, Bytes stop_flag) {
    const Call call = call_of(scheme, queries, targets, stop_flag);
    EditDistance measure(call);
    const PairJob* job = jobs;
    int* distance = distances;
    for (i64 k = 0; k < jobs.count<PairJob>(); ++k) distance[k] = measure.run(job[k]);
}

inline void general_table(bool concave, int irregular, double step, bool adjacent, Bytes scheme, Bytes query,
                          Bytes target, Bytes costs, Bytes query_sums, Bytes target_sums, Bytes states,
                          Bytes stop_flag) {
    const Call call = call_of(scheme, query, target, stop_flag);
    const GapCosts gaps{costs, irregular, step};
    const GeneralPair pair{int(query.size), int(target.size), query_sums, target_sums, adjacent};
    if (concave)
        fill_table(call, pair, [&](int last) { return ConcaveGaps(gaps, last); }, states);
    else
        fill_table(call, pair, [&](int) { return AnyGaps(gaps); }, states);
}

// Doublet shuffles: each row of `exits` lists every letter's followers in turn, from that letter's start.
inline void walk_exits(int steps, Bytes exits, Bytes starts, Bytes walks) {
    for (i64 row = 0; row < i64(exits.size) / steps; ++row) {
        i64 next[table_side];
        std::memcpy(next, starts.data, sizeof next);
        u8* walk = walks.data + row * (steps + 1);
        for (int k = 0; k < steps; ++k) walk[k + 1] = exits.data[row * steps + next[walk[k]]++];
    }
}

}  // namespace gpualign
