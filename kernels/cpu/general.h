// The whole three-state table of one pair, for gap costs that are not affine.
// gpualign/backends/general/tables.py has the recurrence, and the same in NumPy.
#pragma once
#include <cmath>
#include <vector>

#include "call.h"

namespace gpualign {

struct GapCosts {
    const double* of_length;
    int irregular;  // Past this length, each further letter costs `step`.
    double step;
};

// The gaps along one row or column. Each cell in turn reads the best gap that ends in it, and then may open one.
class AnyGaps {
  public:
    explicit AnyGaps(const GapCosts& costs) : costs(costs) {}

    double best(int position) {
        const int reach = smaller(position, costs.irregular);
        double found[4] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};  // Four chains hide the latency.
        int length = 1;
        for (; length + 3 <= reach; length += 4)
            for (int k = 0; k < 4; ++k) found[k] = larger(found[k], opened(position, length + k));
        for (; length <= reach; ++length) found[0] = larger(found[0], opened(position, length));
        if (position >= costs.irregular) long_gap = larger(long_gap - costs.step, opened(position, costs.irregular));
        return larger(larger(larger(found[0], found[1]), larger(found[2], found[3])), long_gap);
    }

    void offer(int, double score) { openers.push_back(score); }

  private:
    double opened(int position, int length) const { return openers[position - length] - costs.of_length[length]; }

    const GapCosts& costs;
    std::vector<double> openers;
    double long_gap = -INFINITY;
};

// With concave costs, an older gap that overtakes a newer one stays ahead. So each gap is the best for one range of
// positions. A stack holds the ranges, and bisection finds their ends (Miller and Myers, 1988; Galil and
// Giancarlo, 1989).
class ConcaveGaps {
    struct Opener {
        double score;
        int position, wins_until;
    };

  public:
    ConcaveGaps(const GapCosts& costs, int last) : costs(costs), last(last) {}

    double best(int position) { return stack.empty() ? -INFINITY : at(stack.back(), position); }

    void offer(int position, double score) {
        while (!stack.empty() && stack.back().wins_until <= position) stack.pop_back();
        Opener fresh{score, position, last};
        const auto wins_at = [&](int later) { return at(fresh, later) > at(stack.back(), later); };
        if (position == last || score == -INFINITY || (!stack.empty() && !wins_at(position + 1))) return;
        int won = position + 1;
        while (!stack.empty() && wins_at(stack.back().wins_until)) won = stack.back().wins_until, stack.pop_back();
        if (!stack.empty()) {
            for (int lost = stack.back().wins_until; lost - won > 1;)
                (wins_at((won + lost) / 2) ? won : lost) = (won + lost) / 2;
            fresh.wins_until = won;
        }
        stack.push_back(fresh);
    }

  private:
    double at(const Opener& opener, int position) const {
        return opener.score - costs.of_length[position - opener.position];
    }

    const GapCosts& costs;
    int last;
    std::vector<Opener> stack;
};

struct GeneralPair {
    int height, width;
    const double *query_sums, *target_sums;  // For each prefix, the sum of its letters' scores against a gap.
    bool adjacent;
};

// `states` is [row][column][diagonal, insertion, deletion]. line_for(last position) makes a row's or column's gaps.
template <class LineFor>
void fill_table(const Call& call, const GeneralPair& pair, LineFor line_for, double* states) {
    const IntegerScoring& scoring = call.scoring;
    std::vector columns(pair.width + 1, line_for(pair.height));
    double* cell = states;
    for (int i = 0; i <= pair.height && !call.cancelled(); ++i) {
        auto row = line_for(pair.width);
        for (int j = 0; j <= pair.width; ++j, cell += 3) {
            const bool free_top = i == 0 && scoring.free_target_start, free_left = j == 0 && scoring.free_query_start;
            double diagonal = free_top || free_left || i + j == 0 ? 0 : -INFINITY;
            if (i > 0 && j > 0) {
                const double* before = cell - 3 * (pair.width + 2);
                diagonal = larger(larger(before[0], before[1]), larger(before[2], scoring.local ? 0.0 : -INFINITY)) +
                           scoring.row(call.queries[i - 1]).against[call.targets[j - 1]];
            }
            cell[0] = diagonal;
            cell[1] = free_left ? -INFINITY : columns[j].best(i) + pair.query_sums[i];
            cell[2] = free_top ? -INFINITY : row.best(j) + pair.target_sums[j];
            columns[j].offer(i, (pair.adjacent ? larger(diagonal, cell[2]) : diagonal) - pair.query_sums[i]);
            row.offer(j, (pair.adjacent ? larger(diagonal, cell[1]) : diagonal) - pair.target_sums[j]);
        }
    }
}

}  // namespace gpualign
