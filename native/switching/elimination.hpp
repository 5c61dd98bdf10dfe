// Solves matrix y + rest = 0 by Gaussian elimination in which an entry within its error is zero, so
// that a singular matrix is known as one in any units. The sparsest row goes first, which keeps
// exact zeros exact. Only entries that can be other than zero are visited, so a model of many
// bodies costs in proportion to its size.
#pragma once

#include <algorithm>
#include <vector>

#include "model/noisy.hpp"

namespace fc {

class Elimination {
 public:
  std::vector<Noisy> matrix, rest;  // the matrix by rows

  // `places` are those of the matrix that will be filled in, and end with -1.
  Elimination(int size, const int* places)
      : matrix(size * size),
        rest(size),
        size_(size),
        is_listed_(size * size),
        columns_(size),
        rows_(size),
        column_size_(size),
        count_(size),
        pivot_(size),
        order_(size) {
    for (; *places >= 0; ++places) list(*places / size, *places % size);
    added_.clear();
  }

  const Noisy& entry(int row, int column) const { return matrix[row * size_ + column]; }
  const std::vector<int>& columns_of(int row) const { return columns_[row]; }
  const std::vector<int>& rows_of(int column) const { return rows_[column]; }

  void clear() {
    for (int row = 0; row < size_; ++row) clear_row(row);
    std::fill(rest.begin(), rest.end(), Noisy());
    for (const auto& [row, column] : added_) {
      is_listed_[row * size_ + column] = false;
      columns_[row].pop_back();
      rows_[column].pop_back();
    }
    added_.clear();
  }

  // Replaces an equation by one that gives the unknown of the same number a value.
  void prescribe(int unknown, double value) {
    clear_row(unknown);
    list(unknown, unknown) = 1;
    rest[unknown] = -value;
  }

  // False if the matrix is singular. Destroys it.
  bool solve(std::vector<Noisy>& y) {
    std::fill(column_size_.begin(), column_size_.end(), 0.0);
    for (int row = 0; row < size_; ++row) {
      order_[row] = row;
      recount(row);
      for (int j : columns_[row]) {
        const double magnitude = std::fabs(at(row, j).value);
        if (!std::isfinite(magnitude)) return std::fill(y.begin(), y.end(), NAN), true;
        column_size_[j] = std::max(column_size_[j], magnitude);
      }
    }
    for (int done = 0; done < size_; ++done) {
      if (!choose_pivot(done)) return false;
      eliminate(order_[done], pivot_[done]);
    }
    for (int done = size_ - 1; done >= 0; --done) {
      const int row = order_[done], column = pivot_[done];
      Noisy total = rest[row];
      for (int j : columns_[row])
        if (j != column && !is_exactly_zero(at(row, j))) total = total + at(row, j) * y[j];
      y[column] = -total / at(row, column);
    }
    return true;
  }

 private:
  static constexpr int used = -1;  // the count of a row that has been a pivot's

  static bool is_exactly_zero(const Noisy& a) { return a.value == 0 && a.error == 0; }
  Noisy& at(int row, int column) { return matrix[row * size_ + column]; }

  Noisy& list(int row, int column) {
    if (!is_listed_[row * size_ + column]) {
      is_listed_[row * size_ + column] = true;
      columns_[row].push_back(column);
      rows_[column].push_back(row);
      added_.emplace_back(row, column);
    }
    return at(row, column);
  }

  void clear_row(int row) {
    for (int j : columns_[row]) at(row, j) = 0;
  }

  void recount(int row) {
    count_[row] = 0;
    for (int j : columns_[row]) count_[row] += at(row, j).nonzero();
  }

  void eliminate(int row, int column) {
    count_[row] = used;
    for (int other : rows_[column]) {
      if (count_[other] == used || is_exactly_zero(at(other, column))) continue;
      const Noisy factor = at(other, column) / at(row, column);
      for (int j : columns_[row])
        if (j != column && !is_exactly_zero(at(row, j)))
          list(other, j) = at(other, j) - factor * at(row, j);
      at(other, column) = 0;
      rest[other] = rest[other] - factor * rest[row];
      recount(other);
    }
  }

  bool choose_pivot(int done) {
    int fewest = size_ + 1;
    for (int i = done; i < size_ && fewest > 1; ++i) {
      if (count_[order_[i]] >= fewest) continue;
      fewest = count_[order_[i]];
      std::swap(order_[done], order_[i]);
    }
    double largest = 0;
    for (int j : columns_[order_[done]]) {
      const Noisy& candidate = at(order_[done], j);
      if (!candidate.nonzero() || std::fabs(candidate.value) <= largest * column_size_[j]) continue;
      largest = std::fabs(candidate.value) / column_size_[j];
      pivot_[done] = j;
    }
    return fewest > 0;
  }

  const int size_;
  std::vector<char> is_listed_;
  std::vector<std::vector<int>> columns_, rows_;  // of the listed entries, by row and by column
  std::vector<std::pair<int, int>> added_;        // to the lists, since `clear`
  std::vector<double> column_size_;
  std::vector<int> count_, pivot_, order_;
};

}  // namespace fc
