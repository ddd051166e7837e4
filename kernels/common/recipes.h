// Shuffles that follow a recipe, which Python works out once for each sequence (gpualign/backends/recipes.py).
// gpualign/backends/reference/recipes.py is the same in NumPy.
//
// `Draws::below(bound)` gives a shuffle's next random number. Its draw n takes the word that serves position n.
#pragma once
#include "../common/shuffle.h"

namespace gpualign {

// The counts of one sequence's recipe, and where its parts start in their arrays.
struct RecipeItem {
    ShuffleItem shuffles;
    i64 first_place, place_count, first_group, group_count;
    i64 first_exit, exit_count;  // Only a walk has exits.
};

struct Recipe {
    const u32* places;        // The positions of the codons, group by group, or of the letters that a walk spells.
    const u32* group_starts;  // Among the codons, or among the exits. A group of exits is a vertex.
    const u16* exits;         // The vertex that each leads to, times `table_side`, plus the letter that it spells.
    u32 place_count, group_count, exit_count;

    INLINE Recipe(const RecipeItem& item, const u32* all_places, const u32* all_group_starts, const u16* all_exits)
        : places(all_places + item.first_place),
          group_starts(all_group_starts + item.first_group),
          exits(all_exits + item.first_exit),
          place_count(u32(item.place_count)),
          group_count(u32(item.group_count)),
          exit_count(u32(item.exit_count)) {}

    INLINE bool is_walk() const { return exit_count > 0; }

    INLINE u32 group_size(u32 group) const {
        const u32 total = is_walk() ? exit_count : place_count;
        return (group + 1 < group_count ? group_starts[group + 1] : total) - group_starts[group];
    }

    INLINE u32 largest_group() const {
        u32 largest = 0;
        for (u32 group = 1; group < group_count; ++group)
            if (group_size(group) > group_size(largest)) largest = group;
        return largest;
    }
};

// Fisher-Yates within each group of codons. `shuffle` starts as a copy of the sequence.
template <class Draws>
INLINE void shuffle_codons(const Recipe& recipe, Draws& draws, u8* shuffle) {
    for (u32 group = 0; group < recipe.group_count; ++group) {
        const u32* const places = recipe.places + recipe.group_starts[group];
        const u32 size = recipe.group_size(group);
        for (u32 k = 0; k < size; ++k) {
            u8* const own = shuffle + places[k];
            u8* const other = shuffle + places[draws.below(k + 1)];
            UNROLLED
            for (int base = 0; base < 3; ++base) {
                const u8 letter = own[base];
                own[base] = other[base];
                other[base] = letter;
            }
        }
    }
}

// A circuit that takes every exit once, with all such circuits equally likely (Kandel and others, 1996).
//
// The last vertex is a seam, which joins the sequence's end to its start. So the circuit may set out from any vertex,
// and be cut at the seam afterwards. It takes the busiest as its root, because a random walk soon finds that one.
// `Slots` is indexed like an array of u32.
template <class Slots>
class Circuit {
  public:
    // `unused` and `taken` have a slot for each exit, and `marks` has one for each vertex.
    INLINE Circuit(const Recipe& recipe, Slots unused, Slots taken, Slots marks)
        : recipe(recipe), unused(unused), taken(taken), marks(marks) {}

    // The exits by which a circuit last leaves each vertex form a tree towards the root. This draws that tree, by
    // loop-erased random walks (Wilson, 1996), and puts each such exit first in its vertex's list.
    template <class Draws>
    INLINE void start(u32 root, Draws& draws) {
        constexpr u32 in_tree = ~0u;  // Any other mark is the exit by which the vertex was last left.
        for (u32 k = 0; k < recipe.exit_count; ++k) unused[k] = recipe.exits[k];
        for (u32 vertex = 0; vertex < recipe.group_count; ++vertex) marks[vertex] = 0;
        marks[root] = in_tree;
        for (u32 origin = 0; origin < recipe.group_count; ++origin) {
            for (u32 vertex = origin; marks[vertex] != in_tree;) {
                const u32 chosen = recipe.group_starts[vertex] + draws.below(recipe.group_size(vertex));
                marks[vertex] = chosen;
                vertex = recipe.exits[chosen] / table_side;
            }
            for (u32 vertex = origin; marks[vertex] != in_tree;) {
                const u32 first = recipe.group_starts[vertex];
                const u32 chosen = marks[vertex];
                unused[chosen] = recipe.exits[first];
                unused[first] = recipe.exits[chosen];
                marks[vertex] = in_tree;
                vertex = recipe.exits[chosen] / table_side;
            }
        }
        // From here on, a mark counts the vertex's unused exits other than that one.
        for (u32 vertex = 0; vertex < recipe.group_count; ++vertex) marks[vertex] = recipe.group_size(vertex) - 1;
    }

    // Leaves a vertex by a random unused exit, and returns the next vertex.
    template <class Draws>
    INLINE u32 take_step(u32 step, u32 vertex, Draws& draws) {
        const u32 others = marks[vertex];
        const u32 last = recipe.group_starts[vertex] + others;
        const u32 chosen = last - draws.below(larger(others, 1u));
        const u32 exit = unused[chosen];
        unused[chosen] = unused[last];
        marks[vertex] = others - 1;
        taken[step] = exit;
        return exit / table_side;
    }

    // Writes the letters of every step but the two that enter and leave the seam.
    INLINE void spell(u8* shuffle) const {
        const u32 count = recipe.exit_count;
        const u32* const places = recipe.places;
        const Slots steps = taken;
        u32 seam = 0;
        while (steps[seam] / table_side + 1 != recipe.group_count) ++seam;
        const u32 first = (seam + 2) % count;
        const u32 before_wrap = smaller(count - first, count - 2);
        for (u32 k = 0; k < before_wrap; ++k) shuffle[places[k]] = u8(steps[first + k] % table_side);
        for (u32 k = before_wrap; k < count - 2; ++k) shuffle[places[k]] = u8(steps[k - before_wrap] % table_side);
    }

  private:
    const Recipe& recipe;
    const Slots unused, taken, marks;
};

}  // namespace gpualign
