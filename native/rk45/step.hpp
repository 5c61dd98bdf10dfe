// One Dormand-Prince step of a run, and what can be seen inside it.
#pragma once

#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <vector>

#include "model/equations.hpp"
#include "run/run.hpp"

namespace fc {

class Rk45Step final : public Dense {
 public:
  using Values = std::vector<double>;

  double from = 0, to = 0;
  Values x, rate, next, next_rate, error;

  Rk45Step(const Equations& model, const Lane& lane)
      : x(model.size),
        rate(x),
        next(x),
        next_rate(x),
        error(x),
        model_(model),
        lane_(lane),
        inside_(x),
        u_(model.signals),
        seen_(model.observed()) {}

  void restart() {
    from = lane_.t;
    input_time_ = NAN;
    x = lane_.x;
    model_.field(point(from, x), rate.data());
  }

  void attempt(double end) {
    to = end;
    const auto field = [this](const Values& state, Values& slope, double t) {
      model_.field(point(t, state), slope.data());
    };
    stepper_.do_step(field, x, rate, from, next, next_rate, to - from, error);
  }

  void accept() {
    from = to;
    x.swap(next);
    rate.swap(next_rate);
  }

  const Values& state(double t) const {
    if (t == from || t == to) return t == to ? next : x;
    stepper_.calc_state(t, inside_, x, rate, from, next, next_rate, to);
    return inside_;
  }

  // As Equations::observe.
  const Values& observe(double t, const Values& at) const {
    model_.observe(point(t, at), seen_.data());
    return seen_;
  }
  const Values& observe(double t) const { return observe(t, state(t)); }

  void at(double t, double* states, double* outputs) const override {
    const Values& inside = state(t);
    std::copy(inside.begin(), inside.end(), states);
    std::copy_n(observe(t, inside).begin() + model_.guards, model_.outputs, outputs);
  }

  void rate_at(double t, double* slope) const { model_.field(point(t, state(t)), slope); }

 private:
  Point<double> point(double t, const Values& at) const {
    if (t != input_time_) lane_.inputs.at(input_time_ = t, u_.data());
    return {t, at.data(), u_.data(), lane_.p, lane_.mode.data()};
  }

  const Equations& model_;
  const Lane& lane_;
  boost::numeric::odeint::runge_kutta_dopri5<Values> stepper_;
  mutable Values inside_, u_, seen_;
  mutable double input_time_ = NAN;
};

}  // namespace fc
