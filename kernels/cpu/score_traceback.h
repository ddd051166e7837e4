// The traceback of common/traceback.h, for tables that keep only each cell's best score and not its three states.
// It needs open >= extend.
#pragma once
#include "../common/traceback.h"

namespace gpualign {

// A Table has three methods:
//   reaches(i, j, score)   whether that cell scores at least so much. It is asked only near the cell's true score.
//   matches_before(i, j)   how many matches end in that cell and are sure to be on its best path. 0 is always right.
//   match()                the score of each of those.
template <class Table>
class ScoreTraceback {
  public:
    ScoreTraceback(const IntegerScoring& scoring, const u8* query, const u8* target, Table& table)
        : scoring(scoring), query(query), target(target), table(table) {}

    // Writes the CIGAR backwards from `runs_end`.
    PairResult from(End end, u32* runs_end) {
        RunWriter cigar{runs_end};
        int i = end.query_end, j = end.target_end, score = end.score;
        while (i > 0 && j > 0 && !(scoring.local && score <= 0)) {
            if (int length = table.matches_before(i, j)) {
                if (scoring.local) length = smaller(length, (score + table.match() - 1) / table.match());
                cigar.add(same_letters, length);
                i -= length, j -= length, score -= length * table.match();
            } else if (by_diagonal(i, j, score)) {
                const TableRow& row = scoring.row(query[--i]);
                cigar.add(row.identical >> target[--j] & 1 ? same_letters : other_letters, 1);
                score -= row.against[target[j]];
            } else if ((length = insertion_length(i, j, score))) {
                cigar.add(inserted, length);
                i -= length, score += gap_cost(length);
            } else {
                length = deletion_length(i, j, score);
                cigar.add(deleted, length);
                j -= length, score += gap_cost(length);
            }
        }
        if (!scoring.free_query_start) cigar.add(inserted, i), i = 0;
        if (!scoring.free_target_start) cigar.add(deleted, j), j = 0;
        cigar.flush();
        return {end.score, i, end.query_end, j, end.target_end, stop, cigar.count};
    }

  private:
    INLINE int gap_cost(int length) const { return scoring.open + (length - 1) * scoring.extend; }

    INLINE bool by_diagonal(int i, int j, int score) {
        return table.reaches(i - 1, j - 1, score - scoring.row(query[i - 1]).against[target[j - 1]]);
    }

    // Ties go to the shortest insertion that follows a pair of letters, and then to the longest. 0 means that none
    // fits.
    int insertion_length(int i, int j, int score) {
        int longest = 0;
        for (int length = 1; length <= i; ++length) {
            const int before = score + gap_cost(length);
            if (!table.reaches(i - length, j, before - (scoring.open - scoring.extend))) break;
            if (!table.reaches(i - length, j, before)) continue;
            longest = length;
            if (length < i && by_diagonal(i - length, j, before)) break;
        }
        return longest;
    }

    int deletion_length(int i, int j, int score) {
        int length = 1;
        while (length < j && !table.reaches(i, j - length, score + gap_cost(length))) ++length;
        return length;
    }

    const IntegerScoring& scoring;
    const u8 *const query, *const target;
    Table& table;
};

}  // namespace gpualign
