// Spaced seeds. Both sides are sorted by seed, and a seed's places in the targets fill the lanes.
// backends/seeds.py defines what is computed.
#pragma once
#include <cstring>
#include <vector>

#include "bytes.h"
#include "simd.h"

namespace gpualign {

inline constexpr int seed_window = 32;  // The letters around a seed that are scored in lanes.
inline constexpr int seed_reach = 48;   // The letters that an extension covers each way.
inline constexpr int band_width = 64, band_stride = 8;
inline constexpr int seed_cap = 150;
inline constexpr int coarse_codes = 16;  // One byte shuffle looks up this many.
inline constexpr int most_seed_shapes = 16, most_seed_weight = 6;
inline constexpr u8 no_seed_group = 255;

struct SeedRule {
    int shape_count, weight, group_count, least_window_score, least_extension, band_reach, jump_cost;
    int offsets[most_seed_shapes][most_seed_weight];
    u8 groups[table_side];
    u8 coarse[table_side];
    i8 window_scores[table_side][coarse_codes];
    i8 scores[table_side][table_side];
};

struct SeedSpans {
    const u8* codes;
    const i64* starts;
    const i64* lengths;
    int count;
};

// Sequences laid end to end, with so much padding between them that no extension reaches the next.
class SeedText {
  public:
    struct Bounds {
        i64 start, end;
    };

    std::vector<u8> letters;
    std::vector<Bounds> bounds;  // Of each sequence.

    SeedText(const SeedRule& rule, const SeedSpans& spans) : rule(rule) {
        size_t size = gap;
        for (int k = 0; k < spans.count; ++k) size += size_t(spans.lengths[k]) + gap;
        owners.resize(size / gap + 2);
        letters.assign(owners.size() * gap, padding);  // A whole number of vectors.
        size_t start = gap;
        for (int k = 0; k < spans.count; ++k) {
            const size_t length = spans.lengths[k];
            if (length) {
                std::memcpy(&letters[start], spans.codes + spans.starts[k], length);
                std::fill(&owners[start / gap], &owners[(start + length - 1) / gap] + 1, k);
            }
            bounds.push_back({i64(start), i64(start + length)});
            start += length + gap;
        }
        groups = recoded(rule.groups);
    }

    std::vector<u8> recoded(const u8* table) const {
        std::vector<u8> codes(letters);
        for (size_t place = 0; place < letters.size(); place += vector_bytes) {
            Vector<u8> some;
            std::memcpy(&some, &codes[place], sizeof some);
            some = look_up_bytes(table, some);
            std::memcpy(&codes[place], &some, sizeof some);
        }
        return codes;
    }

    int owner_of(u32 place) const { return owners[place / gap]; }
    const u32* places_of(int seed) const { return places.data() + firsts[seed]; }
    int count_of(int seed) const { return int(firsts[seed + 1] - firsts[seed]); }

    // Sorts the places by their seed in this shape. Given `other`, it leaves out the seeds which that text lacks.
    void index(int shape, int seed_count, const SeedText* other = nullptr) {
        read_seeds(rule.offsets[shape]);
        list_places(seed_count, other);
        firsts.assign(seed_count + 2, 0);
        for (size_t k = 0; k < listed_count; ++k) ++firsts[seeds[listed[k]] + 2];
        for (int seed = 0; seed < seed_count; ++seed) firsts[seed + 2] += firsts[seed + 1];
        places.resize(listed.size());
        for (size_t k = 0; k < listed_count; ++k) places[firsts[seeds[listed[k]] + 1]++] = listed[k];
        drop_repeats(seed_count);
    }

  private:
    static constexpr size_t gap = 64;
    static constexpr u16 no_seed = 0xFFFF;
    static_assert(gap >= seed_reach && gap >= band_width);

    const SeedRule& rule;
    std::vector<u8> groups;
    std::vector<int> owners;  // For each `gap` places, of which only one sequence can have any.
    std::vector<u16> seeds;
    std::vector<u32> listed, firsts, places;
    size_t listed_count = 0;

    void read_seeds(const int* offsets) {
        typedef u8 HalfVector __attribute__((vector_size(vector_bytes / 2)));
        const size_t end = letters.size() - gap;
        seeds.resize(end + lane_count<u16>);
        for (size_t place = gap; place < end; place += lane_count<u16>) {
            Vector<u16> seed{}, is_none{};
            for (int k = 0; k < rule.weight; ++k) {
                HalfVector narrow;
                std::memcpy(&narrow, &groups[place + offsets[k]], sizeof narrow);
                const auto group = __builtin_convertvector(narrow, Vector<u16>);
                seed = seed * u16(rule.group_count) + group;
                is_none |= Vector<u16>(group == no_seed_group);
            }
            seed |= is_none;
            std::memcpy(&seeds[place], &seed, sizeof seed);
        }
    }

    // In a tandem repeat, most places would give the same scores as the one before.
    void drop_repeats(int seed_count) {
        u32 kept = 0, next = 0;
        for (int seed = 0; seed < seed_count; ++seed) {
            firsts[seed] = kept;
            u32 previous = 0;
            for (const u32 end = firsts[seed + 1]; next < end; ++next) {
                const u32 place = places[next];
                if (place - previous >= gap || !reads_the_same(previous, place)) places[kept++] = place;
                previous = place;
            }
        }
        firsts[seed_count] = kept;
    }

    bool reads_the_same(u32 earlier, u32 later) const {
        const i64 reach = larger(seed_reach, rule.band_reach + band_width / 2);
        const Bounds own = bounds[owner_of(later)];
        if (earlier - reach < own.start || later + reach > own.end) return false;
        return !std::memcmp(&letters[earlier - reach], &letters[later - reach], 2 * reach);
    }

    void list_places(int seed_count, const SeedText* other) {
        std::vector<u8> steps(no_seed + 1, 0);  // A step of 0 writes over the place, which saves a branch.
        for (int seed = 0; seed < seed_count; ++seed) steps[seed] = !other || other->count_of(seed) ? 1 : 0;
        listed.resize(letters.size());
        size_t count = 0;
        for (size_t place = gap, end = letters.size() - gap; place < end; ++place) {
            listed[count] = u32(place);
            count += steps[seeds[place]];
        }
        listed_count = count;
    }
};

class SeedScan {
  public:
    // `best` is [query, target], with `stride` bytes from one query to the next. It starts as zeros.
    SeedScan(const SeedRule& rule, const SeedSpans& query_spans, const SeedSpans& target_spans, u8* best, i64 stride)
        : rule(rule),
          queries(rule, query_spans),
          targets(rule, target_spans),
          coarse_targets(targets.recoded(rule.coarse)),
          best(best),
          stride(stride) {}

    void run(const volatile u8* stop_flag) {
        int seed_count = 1;
        for (int k = 0; k < rule.weight; ++k) seed_count *= rule.group_count;
        for (int shape = 0; shape < rule.shape_count; ++shape) {
            queries.index(shape, seed_count);
            targets.index(shape, seed_count, &queries);
            for (int seed = 0; seed < seed_count; ++seed) {
                const int count = targets.count_of(seed);
                for (int first = 0; first < count; first += vector_bytes) {
                    if (*stop_flag) return;
                    meet(seed, targets.places_of(seed) + first, smaller(vector_bytes, count - first));
                }
            }
        }
        extend_waiting();
    }

  private:
    static constexpr int before = 12;  // The letters of a window that lie before the seed's first.
    static constexpr int segments = vector_bytes / 16;
    static constexpr int most_waiting = 64;

    struct Match {
        u32 query, target;  // The places of a seed.
    };

    const SeedRule& rule;
    SeedText queries, targets;
    const std::vector<u8> coarse_targets;
    u8* const best;
    const i64 stride;
    Match waiting[most_waiting + vector_bytes];  // Those whose windows passed, and that are yet to be extended.
    int waiting_count = 0;

    // Gives each target's window a lane. The spare lanes read padding.
    void transpose(const u32* places, int count, Vector<i8>* columns) const {
        const u8* windows[vector_bytes];
        for (int lane = 0; lane < vector_bytes; ++lane)
            windows[lane] = coarse_targets.data() + (lane < count ? places[lane] - before : 0);
        for (int start = 0; start < seed_window; start += 16) {
            Vector<i8> rows[16], zipped[16];
            UNROLLED
            for (int row = 0; row < 16; ++row) {
                const u8* parts[segments];
                for (int segment = 0; segment < segments; ++segment)
                    parts[segment] = windows[16 * segment + row] + start;
                rows[row] = load_segments(parts);
            }
            UNROLLED
            for (int round = 0; round < 4; ++round) {
                UNROLLED
                for (int row = 0; row < 8; ++row) {
                    zipped[2 * row] = zip_segments<false>(rows[row], rows[row + 8]);
                    zipped[2 * row + 1] = zip_segments<true>(rows[row], rows[row + 8]);
                }
                std::copy(zipped, zipped + 16, rows);
            }
            std::copy(rows, rows + 16, columns + start);
        }
    }

    // Scores the windows of some targets against that of each place where a query has the same seed.
    void meet(int seed, const u32* target_places, int target_count) {
        Vector<i8> columns[seed_window];
        transpose(target_places, target_count, columns);
        const Vector<i8> zero = Vector<i8>{} + i8(-128);  // Sums stop here, so the floor costs nothing.
        const Vector<i8> least = Vector<i8>{} + i8(rule.least_window_score - 128);
        const u32* query_places = queries.places_of(seed);
        for (int k = 0, count = queries.count_of(seed); k < count; ++k) {
            const u8* window = &queries.letters[query_places[k] - before];
            Vector<i8> score = zero, peak = zero;
            UNROLLED
            for (int column = 0; column < seed_window; ++column) {
                score = add_saturating(score, look_up_in_segment(rule.window_scores[window[column]], columns[column]));
                if (column % 2) peak = larger(peak, score);
            }
            for (u64 lanes = true_lanes(peak >= least); lanes; lanes &= lanes - 1)
                waiting[waiting_count++] = {query_places[k], target_places[__builtin_ctzll(lanes)]};
            if (waiting_count >= most_waiting) extend_waiting();
        }
    }

    // Each seed's letters and score lie far from the last one's, so all are fetched before any is read.
    void extend_waiting() {
        u8* of_pairs[most_waiting + vector_bytes];
        for (int k = 0; k < waiting_count; ++k) {
            const Match match = waiting[k];
            of_pairs[k] = best + queries.owner_of(match.query) * stride + targets.owner_of(match.target);
            __builtin_prefetch(of_pairs[k]);
            for (int offset : {-seed_reach, 0, seed_reach - 1}) {
                __builtin_prefetch(&queries.letters[match.query] + offset);
                __builtin_prefetch(&targets.letters[match.target] + offset);
            }
        }
        for (int k = 0; k < waiting_count; ++k) {
            if (*of_pairs[k] == seed_cap) continue;
            const u8* query = &queries.letters[waiting[k].query];
            const u8* target = &targets.letters[waiting[k].target];
            const int score = best_prefix<1>(query, target) + best_prefix<-1>(query - 1, target - 1);
            if (score >= rule.least_extension) *of_pairs[k] = u8(larger<int>(*of_pairs[k], band_score(waiting[k])));
        }
        waiting_count = 0;
    }

    // Each diagonal of the band has a lane.
    int band_score(Match match) const {
        constexpr int vectors = band_width / vector_bytes;
        const auto query = queries.bounds[queries.owner_of(match.query)];
        const auto target = targets.bounds[targets.owner_of(match.target)];
        const i64 first = larger<i64>(-rule.band_reach, larger(query.start - match.query, target.start - match.target));
        const i64 end = smaller<i64>(rule.band_reach, smaller(query.end - match.query, target.end - match.target));
        const u8* rows = &queries.letters[match.query];
        const u8* columns = &targets.letters[match.target - band_width / 2];
        Vector<i8> scores[vectors];
        std::fill(scores, scores + vectors, broadcast<i8>(-128));
        int best_so_far = 0;
        for (i64 start = first; start < end && best_so_far < seed_cap; start += band_stride) {
            Vector<i8> peak = broadcast<i8>(-128);
            for (i64 row = start, stop = smaller(end, start + band_stride); row < stop; ++row)
                for (int part = 0; part < vectors; ++part) {
                    Vector<u8> codes;
                    std::memcpy(&codes, columns + row + part * vector_bytes, sizeof codes);
                    const auto cells = look_up_bytes(reinterpret_cast<const u8*>(rule.scores[rows[row]]), codes);
                    scores[part] = add_saturating(scores[part], Vector<i8>(cells));
                    peak = larger(peak, scores[part]);
                }
            const int lately = largest_lane<i8>(peak) + 128;
            best_so_far = larger(best_so_far, lately);
            const Vector<i8> after_jump = broadcast<i8>(larger(0, lately - rule.jump_cost) - 128);
            for (auto& score : scores) score = larger(score, after_jump);
        }
        return smaller(seed_cap, best_so_far);
    }

    template <int direction>
    int best_prefix(const u8* query, const u8* target) const {
        int score = 0, peak = 0;
        UNROLLED
        for (int step = 0; step < seed_reach; ++step) {
            score += rule.scores[query[direction * step]][target[direction * step]];
            peak = larger(peak, score);
        }
        return peak;
    }
};

// Fills the columns of `best` from `first` to `last`, for those of the targets.
inline void seed_scores(Bytes rule, Bytes query_codes, Bytes query_starts, Bytes query_lengths, Bytes target_codes,
                        Bytes target_starts, Bytes target_lengths, Bytes best, int first, int last, Bytes stop_flag) {
    const SeedSpans queries{query_codes, query_starts, query_lengths, int(query_starts.count<i64>())};
    const SeedSpans targets{target_codes, target_starts.from<i64>(first), target_lengths.from<i64>(first),
                            last - first};
    const SeedRule* settings = rule;
    SeedScan(*settings, queries, targets, best.data + first, target_starts.count<i64>()).run(stop_flag);
}

}  // namespace gpualign
