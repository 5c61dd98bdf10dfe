// The one checked boundary: no array reaches an engine unless it has the type and shape that the
// engine will read or write.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <string>
#include <type_traits>
#include <vector>

#include "binding/batch.hpp"
#include "model/equations.hpp"

namespace fc {

class Arrays {
 public:
  using Shape = std::vector<pybind11::ssize_t>;

  explicit Arrays(const pybind11::dict& by_name) : by_name_(by_name) {}

  pybind11::ssize_t length(const char* name, int axis) const { return array(name).shape(axis); }

  // `Stored` is the type that NumPy knows the elements by.
  template <class Element, class Stored = std::remove_const_t<Element>>
  void point(Element*& pointer, const char* name, const Shape& shape) const {
    static_assert(sizeof(Element) == sizeof(Stored));
    const pybind11::array given = array(name);
    const Shape found(given.shape(), given.shape() + given.ndim());
    if (found != shape) refuse(name, "has the shape " + text(found) + ", not " + text(shape));
    if (!pybind11::isinstance<pybind11::array_t<Stored, pybind11::array::c_style>>(given))
      refuse(name, "is not a contiguous array of the right type");
    if (!std::is_const_v<Element> && !given.writeable()) refuse(name, "cannot be written");
    pointer = static_cast<Element*>(const_cast<void*>(given.data()));
  }

  [[noreturn]] static void refuse(const char* name, const std::string& fault) {
    throw pybind11::value_error(std::string("the array '") + name + "' " + fault);
  }

 private:
  // Never a converted copy, which would be gone before the engine starts.
  pybind11::array array(const char* name) const {
    if (!pybind11::isinstance<pybind11::array>(by_name_[name])) refuse(name, "is no array");
    return by_name_[name].cast<pybind11::array>();
  }

  static std::string text(const Shape& shape) {
    std::string lengths;
    for (const auto length : shape)
      lengths += (lengths.empty() ? "" : ", ") + std::to_string(length);
    return "(" + lengths + ")";
  }

  const pybind11::dict& by_name_;
};

inline void bind_knots(Batch& batch, const Arrays& arrays, std::int64_t lanes, int quantities) {
  const auto knots = batch.knots = arrays.length("knot_times", 0);
  const auto observed = batch.observed = int(arrays.length("observed_quantities", 0));
  arrays.point(batch.knot_times, "knot_times", {knots});
  arrays.point(batch.knot_inputs, "knot_inputs", {knots, batch.equations->inputs});
  arrays.point(batch.observed_quantities, "observed_quantities", {observed});
  arrays.point(batch.observations, "observations", {lanes, knots, observed});
  for (int i = 0; i < observed; ++i)
    if (knots == 0 || batch.observed_quantities[i] < 0 ||
        batch.observed_quantities[i] >= quantities)
      Arrays::refuse("observed_quantities", "names no quantity at any knot");
  if (knots == 0) return;
  const double *first = batch.knot_times, *end = first + knots;
  if (knots < 2 ||
      std::adjacent_find(first, end, [](double a, double b) { return !(a < b); }) != end)
    Arrays::refuse("knot_times", "does not rise");
  for (std::int64_t lane = 0; lane < lanes; ++lane)
    if (batch.span[2 * lane] != *first || batch.span[2 * lane + 1] != end[-1])
      Arrays::refuse("span", "is not that of the knots");
}

// Points a batch, which has its equations, at the arrays. Returns the number of lanes.
inline std::int64_t bind(Batch& batch, const Arrays& arrays) {
  const Equations& model = *batch.equations;
  const auto lanes = arrays.length("omega", 0);
  const int quantities = model.outputs + model.states;
  batch.harmonics = int(arrays.length("coefficients", 2) / 2);
  batch.windows = int(arrays.length("extremes", 1));
  batch.samples = arrays.length("sample_times", 0);
  if (batch.harmonics < 1) Arrays::refuse("coefficients", "holds no harmonic");
  if (batch.windows < 1) Arrays::refuse("extremes", "holds no window");
  if (batch.samples > 0 && lanes != 1) Arrays::refuse("sample_times", "needs a batch of one");
  // A model with no input is given a control all the same, which nothing reads.
  const auto inputs = model.inputs > 0 ? model.inputs : arrays.length("coefficients", 1);

  arrays.point(batch.omega, "omega", {lanes});
  arrays.point(batch.coefficients, "coefficients", {lanes, inputs, 2 * batch.harmonics + 1});
  arrays.point(batch.parameters, "parameters", {lanes, model.parameters});
  arrays.point(batch.initial, "initial", {lanes, model.states});
  arrays.point(batch.span, "span", {lanes, 2});
  arrays.point(batch.resumed, "resumed", {lanes});
  arrays.point(batch.tracked, "tracked", {quantities, 2});
  arrays.point(batch.sample_times, "sample_times", {batch.samples});
  arrays.point(batch.state, "state", {lanes, model.states});
  arrays.point(batch.final, "final", {lanes, quantities});
  arrays.point(batch.cost, "cost", {lanes});
  arrays.point(batch.end_time, "end_time", {lanes});
  arrays.point(batch.steps, "steps", {lanes});
  arrays.point(batch.switches, "switches", {lanes});
  arrays.point(batch.extremes, "extremes", {lanes, batch.windows, quantities, 2});
  arrays.point(batch.unbounded, "unbounded", {lanes, batch.windows, quantities, 2});
  arrays.point<Cause, std::int32_t>(batch.cause, "cause", {lanes});
  arrays.point(batch.culprit, "culprit", {lanes});
  arrays.point(batch.modes, "modes", {lanes, model.switches});
  arrays.point(batch.blamed, "blamed", {lanes, model.switches});
  arrays.point(batch.driving_friction, "driving_friction", {lanes});
  arrays.point(batch.driving_time, "driving_time", {lanes});
  bind_knots(batch, arrays, lanes, quantities);
  return lanes;
}

}  // namespace fc
