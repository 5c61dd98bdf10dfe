// The rows of a trajectory: even samples, and one on either side of each switch that shows.
#pragma once

#include "lane/lane.hpp"
#include "run/run.hpp"

namespace fc {

class Recorder {
 public:
  Recorder(const Batch& batch, const Lane& lane)
      : batch_(batch), lane_(lane), x_(lane.model.size), outputs_(lane.model.outputs) {}

  // `jumped` says whether the state has since the last step.
  void step(double from, double to, const Dense& dense, bool jumped) {
    if (!last_.empty()) {
      fill(from, after_switch, dense);
      const auto modes = 2 + lane_.model.states + lane_.model.outputs;
      if (jumped || !std::equal(row_.begin() + modes, row_.end(), last_.begin() + modes)) {
        row_[0] = last_[0];
        emit(last_);
        emit(row_);
      }
    }
    for (; sample_ < batch_.samples && batch_.sample_times[sample_] <= to; ++sample_) {
      fill(batch_.sample_times[sample_], sample, dense);
      emit(row_);
    }
    fill(to, before_switch, dense);
    last_ = row_;
  }

  // The last step may have stopped a rounding error short of the end.
  void finish(double end) {
    for (; !last_.empty() && sample_ < batch_.samples && batch_.sample_times[sample_] <= end;) {
      last_[0] = batch_.sample_times[sample_++];
      last_[1] = sample;
      emit(last_);
    }
  }

 private:
  enum Side { before_switch = -1, sample, after_switch };

  void fill(double t, Side side, const Dense& dense) {
    dense.at(t, x_.data(), outputs_.data());
    row_.assign({t, double(side)});
    row_.insert(row_.end(), x_.begin(), x_.begin() + lane_.model.states);
    row_.insert(row_.end(), outputs_.begin(), outputs_.end());
    for (int s = 0; s < lane_.model.switches; ++s)
      if (lane_.at(s).visible) row_.push_back(lane_.at(s).shown_as(lane_.mode[s]));
  }

  void emit(const std::vector<double>& row) {
    batch_.record(batch_.context, row.data(), int(row.size()));
  }

  const Batch& batch_;
  const Lane& lane_;
  std::vector<double> x_, outputs_, row_, last_;
  std::int64_t sample_ = 0;
};

}  // namespace fc
