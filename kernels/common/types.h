// The structs that Python hands to a kernel. backends/work.py and model/integer_scoring.py hold the same layouts.
#pragma once

#ifdef __CUDACC_RTC__
#define INLINE __device__ __forceinline__
#define UNROLLED _Pragma("unroll")
#define NOT_UNROLLED _Pragma("unroll 1")
#else
#define INLINE inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 32")
#define NOT_UNROLLED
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
// The gapless scan reads its peak from one query row in this many, counted from the last. That nearly halves its time.
inline constexpr int gapless_stride = 4;
// Its scores stop here. No letter scores over 32, so a byte that has saturated has passed this in a row that is read.
inline constexpr int gapless_cap = 150;

// What one position of a query scores against each target letter.
struct TableRow {
    int against[table_side - 1];
    u32 identical;  // Bit t is set if letter t makes an = in a CIGAR.
};

// A gap of length k costs open + (k - 1) * extend. The table's rows follow this struct in memory. The first
// `table_side` rows are the letters, and any further rows are the positions of profiles.
struct IntegerScoring {
    int open, extend;
    int highest, lowest;  // The table's extremes, with highest >= 0 > lowest.
    int local;
    int free_query_start, free_query_end, free_target_start, free_target_end;  // The overhangs that cost nothing.
    int position_specific;                                                     // Whether the table has further rows.

    INLINE const TableRow& row(u32 code) const { return reinterpret_cast<const TableRow*>(this + 1)[code]; }
};

// The array that holds all queries. A code takes one byte, or four if the scoring is position-specific.
struct QueryCodes;

// A query is a span of codes, and each code is the number of a row in the scoring's table.
class Query {
  public:
    Query() = default;

    INLINE Query(const IntegerScoring& scoring, const void* codes, i64 start)
        : wide(scoring.position_specific), first(static_cast<const u8*>(codes) + (wide ? 4 * start : start)) {}

    INLINE u32 operator[](int position) const {
        return wide ? reinterpret_cast<const u32*>(first)[position] : first[position];
    }

  private:
    bool wide;
    const u8* first;
};

// One query is scored against `count` consecutive targets. The scores are written from index `out` on.
struct ScanItem {
    i64 query_start, query_length, first_target, count, out;
};

// A cell just outside a rectangle of the table: its score, and that of a gap that enters from it.
template <class Cell>
struct alignas(2 * sizeof(Cell)) Border {
    Cell score, gap;
};

// A whole pair, or one tile of a long pair. Query letters are rows and target letters are columns.
struct PairItem {
    i64 query_start, query_length, target_start, target_length;
    i64 top, left;      // A tile reads its borders here, corner first. Both are negative for a whole pair.
    i64 bottom, right;  // A tile writes its borders here, unless these are negative.
    i64 arrival;        // The Move by which a traceback enters the last cell. If negative, the best end is sought.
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
