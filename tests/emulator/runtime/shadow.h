// Who has read and written each byte of some memory, as far as a later access could race with them.
//
// Every 16 bytes have a list of records. The lanes of a warp that do the same to the same bytes share a
// record. An access replaces only those that it is ordered after, so the lists stay short and miss no race.
#pragma once
#include <algorithm>
#include <vector>

#include "launch.h"
#include "ordering.h"

struct Access {
    size_t offset, size;
    Kind kind;
    unsigned thread;
    uint32_t site;
};

class Shadow {
  public:
    explicit Shadow(size_t bytes) : granules((bytes + granule_bytes - 1) / granule_bytes) {}

    void forget_all() {
        ++generation;
        records.resize(1);
        unused = 0;
    }

    // Returns false, and fills in the offset and the earlier side of `race`, if the access races.
    bool admit(const Access& access, const BlockOrder& order, Race& race) {
        for (size_t at = access.offset, end = at + access.size; at < end;) {
            const size_t first = at % granule_bytes, count = std::min(end - at, granule_bytes - first);
            const Bytes bytes = Bytes(((1u << count) - 1) << first);
            Granule& granule = granules[at / granule_bytes];
            if (granule.generation != generation) granule = {generation, 0, {}};
            if ((granule.contested[int(access.kind)] & bytes) && !check(granule, bytes, access, order, race)) {
                race.offset += at - first;
                return false;
            }
            note(granule, bytes, access, order);
            at += count;
        }
        return true;
    }

  private:
    using Bytes = uint16_t;  // A bit for each byte of a granule.
    static constexpr size_t granule_bytes = 16;
    static constexpr int kind_count = 4;
    static constexpr int merge_reach = 48;  // Past this many records, a duplicate is cheaper than a search.

    struct Record {
        Stamp stamp;
        uint32_t next, site;
        Bytes bytes;
        Kind kind;
        uint8_t lane_at_site;
    };

    struct Granule {
        uint32_t generation, first;
        Bytes contested[kind_count];  // Where an access of each kind could conflict with a record.
    };

    static constexpr bool conflict(Kind a, Kind b) {
        return a == Kind::write || b == Kind::write || (a == Kind::read && b == Kind::atomic) ||
               (a == Kind::atomic && b == Kind::read);
    }

    bool check(const Granule& granule, Bytes bytes, const Access& access, const BlockOrder& order, Race& race) const {
        for (uint32_t index = granule.first; index; index = records[index].next) {
            const Record& record = records[index];
            if (!(record.bytes & bytes) || !conflict(record.kind, access.kind)) continue;
            const uint32_t lanes = order.unordered_lanes(record.stamp, access.thread);
            if (!lanes) continue;
            const bool has_site = lanes >> record.lane_at_site & 1;
            const unsigned lane = has_site ? record.lane_at_site : __builtin_ctz(lanes), warp = record.stamp.warp;
            race.offset = __builtin_ctz(record.bytes & bytes);
            race.earlier = {warp / most_warps, warp % most_warps * warp_size + lane, uint64_t(record.kind),
                            has_site ? record.site : 0};
            return false;
        }
        return true;
    }

    // Atomics on one address take turns, so whatever follows the last of them follows them all.
    void drop_overwritten(Granule& granule, Bytes bytes, Kind kind) {
        for (uint32_t* link = &granule.first; *link;) {
            Record& record = records[*link];
            if (kind == Kind::write || record.kind == Kind::atomic) record.bytes &= Bytes(~bytes);
            if (record.bytes) link = &record.next;
            else unlink(*link);
        }
    }

    // Drops the like reads that this one follows, and returns whether it has joined a record of its warp.
    bool merge_read(Granule& granule, Bytes bytes, const Access& access, const BlockOrder& order) {
        const Stamp stamp = order.stamp(access.thread);
        bool merged = false;
        uint32_t* link = &granule.first;
        for (int passed = 0; *link && passed < merge_reach; ++passed) {
            Record& record = records[*link];
            if (merged && record.stamp.warp != stamp.warp) break;
            if (record.kind == access.kind && record.bytes == bytes) {
                if (record.stamp.warp != stamp.warp || record.stamp.time != stamp.time)
                    record.stamp.lanes = order.unordered_by_barriers(record.stamp, access.thread);
                else if (record.stamp.lanes & stamp.lanes)
                    return true;
                else
                    record.stamp.lanes |= stamp.lanes, merged = true;
            }
            if (record.stamp.lanes) link = &record.next;
            else unlink(*link);
        }
        return merged;
    }

    void note(Granule& granule, Bytes bytes, const Access& access, const BlockOrder& order) {
        if (access.kind == Kind::write || access.kind == Kind::atomic) drop_overwritten(granule, bytes, access.kind);
        else if (merge_read(granule, bytes, access, order)) return;
        const uint8_t lane = access.thread % warp_size;
        push(granule, {order.stamp(access.thread), granule.first, access.site, bytes, access.kind, lane});
        for (int kind = 0; kind < kind_count; ++kind)
            if (conflict(Kind(kind), access.kind)) granule.contested[kind] |= bytes;
    }

    void unlink(uint32_t& link) {
        const uint32_t index = link;
        link = records[index].next;
        records[index].next = unused;
        unused = index;
    }

    void push(Granule& granule, const Record& record) {
        if (unused) {
            granule.first = unused;
            unused = records[unused].next;
            records[granule.first] = record;
        } else {
            granule.first = uint32_t(records.size());
            records.push_back(record);
        }
    }

    std::vector<Granule> granules;
    std::vector<Record> records{Record{}};  // Index 0 ends a list.
    uint32_t generation = 0, unused = 0;
};
