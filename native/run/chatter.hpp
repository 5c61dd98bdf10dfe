// Counts a lane's events, to tell when they pile up without end and which switches are to blame.
#pragma once

#include "lane/lane.hpp"

namespace fc {

class Chatter {
 public:
  explicit Chatter(Lane& lane) : lane_(lane), fired_(lane.model.switches) {}

  void start() {
    burst_start_ = lane_.t0;
    in_burst_ = total_ = 0;
    std::fill(fired_.begin(), fired_.end(), 0);
  }

  // False if this event is one too many.
  bool count(int s) {
    if (lane_.t - burst_start_ > burst_span * lane_.horizon()) {
      burst_start_ = lane_.t;
      in_burst_ = 0;
    }
    fired_[s] += 1;
    if (++total_ % half_life == 0)
      for (double& times : fired_) times /= 2;
    if (++in_burst_ < burst_limit) return true;
    blame_the_busiest();
    return lane_.fail(Cause::chatter);
  }

  bool is_near() const { return in_burst_ > burst_limit / 2; }
  std::int64_t total() const { return total_; }

  void blame_the_busiest() {
    const double most = *std::max_element(fired_.begin(), fired_.end());
    for (int s = 0; s < lane_.model.switches; ++s) lane_.blamed[s] = fired_[s] > most / 8;
  }

 private:
  // At this pace a whole run would have 2e8 switches, which no one means.
  static constexpr int burst_limit = 2000;
  static constexpr double burst_span = 1e-5;  // of the horizon
  static constexpr int half_life = 256;       // in events: only recent ones count towards the blame

  Lane& lane_;
  std::vector<double> fired_;  // by switch
  double burst_start_ = 0;
  std::int64_t in_burst_ = 0, total_ = 0;
};

}  // namespace fc
