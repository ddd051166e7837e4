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
        std::vector<u8> is_wanted(no_seed + 1, 0);
        for (int seed = 0; seed < seed_count; ++seed) is_wanted[seed] = !other || other->count_of(seed) ? 1 : 0;
        firsts.assign(seed_count + 2, 0);
        for_each_seed(shape, is_wanted.data(), [&](u16 seed, u32) { ++firsts[seed + 2]; });
        for (int seed = 0; seed < seed_count; ++seed) firsts[seed + 2] += firsts[seed + 1];
        places.resize(letters.size());
        for_each_seed(shape, is_wanted.data(), [&](u16 seed, u32 place) { places[firsts[seed + 1]++] = place; });
        drop_repeats(seed_count);
    }

  private:
    static constexpr size_t gap = 64;
    static constexpr u16 no_seed = 0xFFFF;
    static_assert(gap >= seed_reach && gap >= band_width);

    const SeedRule& rule;
    std::vector<u8> groups;
    std::vector<int> owners;  // For each `gap` places, of which only one sequence can have any.
    std::vector<u32> firsts, places;

    // Reading the seeds twice, a few at a time, is quicker than keeping them.
    template <class Visit>
    INLINE void for_each_seed(int shape, const u8* is_wanted, Visit visit) const {
        constexpr size_t most = 1024;
        u16 seeds[most], wanted[most];
        for (size_t start = gap, end = letters.size() - gap; start < end; start += most) {
            const size_t count = smaller(most, end - start);
            read_seeds(rule.offsets[shape], start, count, seeds);
            size_t wanted_count = 0;
            for (size_t k = 0; k < count; ++k) {
                wanted[wanted_count] = u16(k);
                wanted_count += is_wanted[seeds[k]];  // The next writes over an unwanted one, which saves a branch.
            }
            for (size_t k = 0; k < wanted_count; ++k) visit(seeds[wanted[k]], u32(start + wanted[k]));
        }
    }

    void read_seeds(const int* offsets, size_t start, size_t count, u16* seeds) const {
        typedef u8 HalfVector __attribute__((vector_size(vector_bytes / 2)));
        for (size_t done = 0; done < count; done += lane_count<u16>) {
            Vector<u16> seed{}, is_none{};
            for (int k = 0; k < rule.weight; ++k) {
                HalfVector narrow;
                std::memcpy(&narrow, &groups[start + done + offsets[k]], sizeof narrow);
                const auto group = __builtin_convertvector(narrow, Vector<u16>);
                seed = seed * u16(rule.group_count) + group;
                is_none |= Vector<u16>(group == no_seed_group);
            }
            seed |= is_none;
            std::memcpy(seeds + done, &seed, sizeof seed);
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
        score_bands();
    }

  private:
    static constexpr int before = 12;  // The letters of a window that lie before the seed's first.
    static constexpr int segments = vector_bytes / 16;
    static constexpr int together = 4;  // The windows of queries that are scored in one loop.
    static constexpr int most_waiting = 64, most_bands = 32;
    static constexpr int band_vectors = band_width / vector_bytes;

    struct Match {
        u32 query, target;  // The places of a seed.
    };

    // The lanes of targets whose windows passed against one place of a query.
    struct Passed {
        u64 lanes;
        u32 query;
    };

    // A band that is partly scored. Each of its diagonals has a lane.
    struct Band {
        Vector<i8> scores[band_vectors];
        Vector<i8> peak;           // In the latest stride.
        const u8 *rows, *columns;  // From the next row on.
        int rows_left, best, after_jump;
        u8* of_pair;
    };

    const SeedRule& rule;
    SeedText queries, targets;
    const std::vector<u8> coarse_targets;
    u8* const best;
    const i64 stride;
    Match waiting[most_waiting + vector_bytes];  // Those whose windows passed, and that are yet to be extended.
    int waiting_count = 0;
    Band bands[most_bands];
    int band_count = 0;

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
        const u32* query_places = queries.places_of(seed);
        for (int left = queries.count_of(seed); left > 0;) {
            Passed passed[most_waiting];
            Passed* end = passed;
            int count = smaller(left, most_waiting);
            left -= count;
            for (; count >= together; count -= together, query_places += together)
                end = score_windows<together>(query_places, columns, end);
            for (; count; --count) end = score_windows<1>(query_places++, columns, end);
            for (const Passed* one = passed; one < end; ++one) {
                for (u64 lanes = one->lanes; lanes; lanes &= lanes - 1)
                    waiting[waiting_count++] = {one->query, target_places[__builtin_ctzll(lanes)]};
                if (waiting_count >= most_waiting) extend_waiting();
            }
        }
    }

    // Adds to a list, and returns its new end. No branch depends on a score, since none could be predicted.
    template <int count>
    INLINE Passed* score_windows(const u32* query_places, const Vector<i8>* columns, Passed* end) const {
        const u8* windows[count];
        Vector<i8> scores[count], peaks[count];
        UNROLLED
        for (int k = 0; k < count; ++k) {
            windows[k] = &queries.letters[query_places[k] - before];
            scores[k] = peaks[k] = broadcast<i8>(-128);  // Sums stop here, so the floor costs nothing.
        }
#pragma GCC unroll 2
        for (int column = 0; column < seed_window; column += 2) {
            UNROLLED
            for (int k = 0; k < count; ++k) {
                for (int own : {column, column + 1}) {
                    const Vector<i8> cells = look_up_in_segment(rule.window_scores[windows[k][own]], columns[own]);
                    scores[k] = add_saturating(scores[k], cells);
                }
                peaks[k] = larger(peaks[k], scores[k]);
            }
        }
        UNROLLED
        for (int k = 0; k < count; ++k) {
            const u64 lanes = true_lanes(peaks[k] >= broadcast<i8>(rule.least_window_score - 128));
            *end = {lanes, query_places[k]};
            end += lanes ? 1 : 0;
        }
        return end;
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
            if (extension_score(waiting[k]) >= rule.least_extension) add_band(waiting[k], of_pairs[k]);
        }
        waiting_count = 0;
    }

    void add_band(Match match, u8* of_pair) {
        const auto query = queries.bounds[queries.owner_of(match.query)];
        const auto target = targets.bounds[targets.owner_of(match.target)];
        const i64 first = larger<i64>(-rule.band_reach, larger(query.start - match.query, target.start - match.target));
        const i64 end = smaller<i64>(rule.band_reach, smaller(query.end - match.query, target.end - match.target));
        Band& band = bands[band_count++];
        std::fill_n(band.scores, band_vectors, broadcast<i8>(-128));
        band.rows = &queries.letters[match.query + first];
        band.columns = &targets.letters[match.target + first - band_width / 2];
        band.rows_left = int(end - first);
        band.best = band.after_jump = 0;
        band.of_pair = of_pair;
        if (band_count == most_bands) score_bands();
    }

    // Each stride of a band must wait for the one before, so the bands take turns.
    void score_bands() {
        Band* live[most_bands];
        for (int k = 0; k < band_count; ++k) live[k] = &bands[k];
        for (int count = band_count; count;) {
            for (int k = 0; k < count; ++k) advance(*live[k]);
            for (int k = 0; k < count; ++k) {
                const int lately = largest_lane<i8>(live[k]->peak) + 128;
                live[k]->best = larger(live[k]->best, lately);
                live[k]->after_jump = larger(0, lately - rule.jump_cost);
            }
            const auto is_over = [](const Band* band) { return band->rows_left <= 0 || band->best >= seed_cap; };
            count = int(std::remove_if(live, live + count, is_over) - live);
        }
        for (const Band* band = bands; band < bands + band_count; ++band)
            *band->of_pair = u8(larger<int>(*band->of_pair, smaller(seed_cap, band->best)));
        band_count = 0;
    }

    INLINE void advance(Band& band) const {
        Vector<i8> scores[band_vectors], peak = broadcast<i8>(-128);
        for (int part = 0; part < band_vectors; ++part)
            scores[part] = larger(band.scores[part], broadcast<i8>(band.after_jump - 128));
        const auto take_row = [&](int row) {
            const u8* against = reinterpret_cast<const u8*>(rule.scores[band.rows[row]]);
            for (int part = 0; part < band_vectors; ++part) {
                Vector<u8> codes;
                std::memcpy(&codes, band.columns + row + part * vector_bytes, sizeof codes);
                scores[part] = add_saturating(scores[part], Vector<i8>(look_up_bytes(against, codes)));
                peak = larger(peak, scores[part]);
            }
        };
        if (band.rows_left >= band_stride) {
            UNROLLED
            for (int row = 0; row < band_stride; ++row) take_row(row);
        } else {
            for (int row = 0; row < band.rows_left; ++row) take_row(row);
        }
        std::copy_n(scores, band_vectors, band.scores);
        band.peak = peak;
        band.rows += band_stride;
        band.columns += band_stride;
        band.rows_left -= band_stride;
    }

    INLINE int extension_score(Match match) const {
        const u8* query = &queries.letters[match.query - seed_reach];
        const u8* target = &targets.letters[match.target - seed_reach];
        u16 cells[2 * seed_reach];  // Places in the table of scores, which are worked out in lanes.
        for (int k = 0; k < 2 * seed_reach; ++k) cells[k] = u16(query[k] * table_side + target[k]);
        return best_prefix<1>(cells + seed_reach) + best_prefix<-1>(cells + seed_reach - 1);
    }

    template <int direction>
    __attribute__((noinline)) int best_prefix(const u16* cells) const {
        const i8* table = reinterpret_cast<const i8*>(rule.scores);
        int score = 0, peak = 0;
        UNROLLED
        for (int step = 0; step < seed_reach; ++step) {
            score += table[cells[direction * step]];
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
