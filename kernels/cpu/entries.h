// What Python calls in the SIMD kernels.
#pragma once
#include "bytes.h"
#include "edit_distance.h"
#include "pairs.h"
#include "scan.h"
#include "shuffles.h"

namespace gpualign {

inline void scan_jobs(int bits, Bytes scoring, Bytes queries, Bytes targets, Bytes starts, Bytes lengths, Bytes jobs,
                      Bytes scores, Bytes stop_flag) {
    const auto kernel = bits == 8 ? scan<i8> : bits == 16 ? scan<short> : scan<int>;
    kernel(call_of(scoring, queries, targets, stop_flag), {starts, lengths}, jobs, jobs.count<ScanJob>(), scores);
}

inline void pair_jobs(int detail, int try_bytes, Bytes scoring, Bytes queries, Bytes targets, Bytes borders, Bytes runs,
                      Bytes jobs, Bytes results, Bytes stop_flag) {
    align_pairs(call_of(scoring, queries, targets, stop_flag), Detail(detail), try_bytes, {borders, runs}, jobs,
                jobs.count<PairJob>(), results);
}

inline void shuffle_jobs(Bytes codes, Bytes jobs, Bytes out) {
    const ShuffleJob* job = jobs;
    for (i64 k = 0; k < jobs.count<ShuffleJob>(); ++k) make_shuffles(codes, job[k], out);
}

inline void edit_distances(Bytes scoring, Bytes queries, Bytes targets, Bytes jobs, Bytes distances, Bytes stop_flag) {
    const Call call = call_of(scoring, queries, targets, stop_flag);
    EditDistance measure(call);
    const PairJob* job = jobs;
    int* distance = distances;
    for (i64 k = 0; k < jobs.count<PairJob>(); ++k) distance[k] = measure.run(job[k]);
}

}  // namespace gpualign
