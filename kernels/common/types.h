// What Python hands to a kernel. gpualign/backends/jobs.py and model/integer_scoring.py hold the same layouts.
#pragma once

#ifdef __CUDACC_RTC__
#define INLINE __device__ __forceinline__
#define UNROLLED _Pragma("unroll")
#else
#define INLINE inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 32")
#endif

namespace gpualign {

// NVRTC has no <cstdint>.
using i8 = signed char;
using u8 = unsigned char;
using u16 = unsigned short;
using u32 = unsigned int;
using u64 = unsigned long long;
using i64 = long long;

inline constexpr int padding = 27;  // The code after A to Z and *. It scores below zero against everything.
inline constexpr int code_count = 28;
inline constexpr int table_side = 32;
inline constexpr int unscored = -2147483647 - 1;  // The score did not fit: ask again with a wider type.

// A gap of length k costs open + (k - 1) * extend.
struct IntegerScoring {
    int table[table_side][table_side];  // [query code][target code]
    u32 identical[table_side];          // Bit t of entry q: the pair is an = in a CIGAR.
    int open, extend;
    int highest, lowest;  // Of the table; highest >= 0 > lowest.
    int local, free_query_ends, free_target_ends;
};

// One query against `count` consecutive targets, whose scores go to `out` onwards.
struct ScanJob {
    i64 query_start, query_length, first_target, count, out;
};

// A cell just outside a rectangle of the table: its score, and that of a gap that enters from it.
template <class Cell>
struct alignas(2 * sizeof(Cell)) Border {
    Cell score, gap;
};

// A whole pair, or one tile of a long pair. Query letters are rows and target letters are columns.
struct PairJob {
    i64 query_start, query_length, target_start, target_length;
    i64 top, left;      // Where a tile's borders are read, corner first. Negative for a whole pair.
    i64 bottom, right;  // Where they are written. Negative if they are not wanted.
    i64 arrival;        // The Move by which a traceback enters the last cell. Negative to find the end.
    i64 runs_end;       // The CIGAR is written backwards from here.
};

struct PairResult {
    int score, query_start, query_end, target_start, target_end, last_move, run_count;
};

template <class T>
INLINE T larger(T a, T b) {
    return a > b ? a : b;
}

template <class T>
INLINE T smaller(T a, T b) {
    return a < b ? a : b;
}

}  // namespace gpualign
