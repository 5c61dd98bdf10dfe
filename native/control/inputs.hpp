// One lane's inputs and their rates, whatever their basis.
#pragma once

#include "control/fourier.hpp"
#include "control/piecewise.hpp"

namespace fc {

// The basis that is not in use stays as it began: with no frequency, or with no knot ahead.
struct Inputs {
  const bool is_piecewise;
  FourierInputs fourier;
  PiecewiseInputs piecewise;

  Inputs(const Controls& controls, int signals)
      : is_piecewise(controls.is_piecewise()),
        fourier(controls, is_piecewise ? 0 : signals),
        piecewise(controls, is_piecewise ? signals : 0) {}

  void load(std::int64_t lane, double time) {
    is_piecewise ? piecewise.load(lane, time) : fourier.load(lane);
  }

  void at(double time, double* values) const {
    is_piecewise ? piecewise.at(time, values) : fourier.at(time, values);
  }

  // Of a value at a time that is uncertain by `jitter`.
  double error(int signal, double time, double jitter) const {
    return is_piecewise ? piecewise.error(signal, time, jitter) : fourier.error(signal, jitter);
  }

  double fastest() const { return fourier.fastest; }  // a frequency, or zero
  double period() const { return fastest() > 0 ? 2 * M_PI / fourier.omega : INFINITY; }
  double last_knot() const { return piecewise.last_knot; }
  double next_knot() const { return piecewise.next_knot; }
};

}  // namespace fc
