// The one checked boundary: no array reaches an engine unless it has the type and shape that the
// engine will read or write.
#pragma once

#include <pybind11/numpy.h>

#include <algorithm>
#include <string>
#include <type_traits>
#include <vector>

#include "control/piecewise.hpp"
#include "lane/batch.hpp"

namespace fc {

class Arrays {
 public:
  using Shape = std::vector<pybind11::ssize_t>;

  explicit Arrays(const pybind11::dict& by_name) : by_name_(by_name) {}

  bool has(const char* name) const { return by_name_.contains(name); }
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

// Times in rows, and the row of each lane. Returns the numbers of rows, and of times in one.
inline std::pair<std::int64_t, std::int64_t> bind_times(const Arrays& arrays, std::int64_t lanes,
                                                        const double*& times, const char* name,
                                                        const std::int64_t*& rows,
                                                        const char* rows_name) {
  const auto count = arrays.length(name, 0), length = arrays.length(name, 1);
  arrays.point(times, name, {count, length});
  arrays.point(rows, rows_name, {lanes});
  for (const double* row = times; row < times + count * length; row += length)
    if (!(row[0] > -INFINITY) || std::adjacent_find(row, row + length, [](double a, double b) {
                                   return !(a <= b);
                                 }) != row + length)
      Arrays::refuse(name, "is out of order");
  if (std::any_of(rows, rows + lanes, [&](std::int64_t row) { return row < 0 || row >= count; }))
    Arrays::refuse(rows_name, "names no row");
  return {count, length};
}

inline Controls bind_controls(const Arrays& arrays, std::int64_t lanes, int inputs) {
  Controls controls{};
  controls.inputs = inputs;
  if (arrays.has("knots")) {
    const auto [rows, pieces] =
        bind_times(arrays, lanes, controls.knots, "knots", controls.rows, "rows");
    controls.pieces = pieces;
    controls.terms = int(arrays.length("coefficients", 3));
    if (pieces < 1) Arrays::refuse("knots", "holds no piece");
    if (controls.terms < 1 || controls.terms > PiecewiseInputs::most_terms)
      Arrays::refuse("coefficients", "has a degree that the engines do not take");
    arrays.point(controls.coefficients, "coefficients", {rows, pieces, inputs, controls.terms});
    return controls;
  }
  controls.terms = int(arrays.length("coefficients", 2)) | 1;
  if (controls.terms < 3) Arrays::refuse("coefficients", "holds no harmonic");
  arrays.point(controls.omega, "omega", {lanes});
  // A model with no input is given a control all the same, which nothing reads.
  arrays.point(controls.coefficients, "coefficients",
               {lanes, inputs > 0 ? inputs : arrays.length("coefficients", 1), controls.terms});
  return controls;
}

inline void bind_observations(Batch& batch, const Arrays& arrays, std::int64_t lanes) {
  if (!arrays.has("observation_times")) return;
  batch.observation_count = bind_times(arrays, lanes, batch.observation_times, "observation_times",
                                       batch.observation_rows, "observation_rows")
                                .second;
  const auto observed = batch.observed = int(arrays.length("observed_quantities", 0));
  arrays.point(batch.observed_quantities, "observed_quantities", {observed});
  arrays.point(batch.observations, "observations", {lanes, batch.observation_count, observed});
  const int quantities = batch.equations->outputs + batch.equations->states;
  for (int i = 0; i < observed; ++i)
    if (batch.observed_quantities[i] < 0 || batch.observed_quantities[i] >= quantities)
      Arrays::refuse("observed_quantities", "names no quantity");
}

// Points a batch, which has its equations and its kind of start, at the arrays. Returns the number
// of lanes.
inline std::int64_t bind(Batch& batch, const Arrays& arrays) {
  const Equations& model = *batch.equations;
  const auto lanes = arrays.length("cost", 0);
  const int quantities = model.outputs + model.states;
  batch.controls = bind_controls(arrays, lanes, model.inputs);
  batch.windows = int(arrays.length("extremes", 1));
  batch.samples = arrays.length("sample_times", 0);
  if (batch.windows < 1) Arrays::refuse("extremes", "holds no window");
  if (batch.samples > 0 && lanes != 1) Arrays::refuse("sample_times", "needs a batch of one");

  arrays.point(batch.parameters, "parameters", {lanes, model.parameters});
  arrays.point(batch.initial, "initial", {lanes, model.states});
  arrays.point(batch.span, "span", {lanes, 2});
  if (batch.start == Start::resumed) arrays.point(batch.past, "past", {lanes, memory_size(model)});
  arrays.point(batch.origin, "origin", {lanes, model.states});
  arrays.point(batch.is_last, "is_last", {lanes});
  arrays.point(batch.tracked, "tracked", {quantities, 2});
  arrays.point(batch.sample_times, "sample_times", {batch.samples});
  arrays.point(batch.state, "state", {lanes, model.states});
  arrays.point(batch.memory, "memory", {lanes, memory_size(model)});
  arrays.point(batch.strayed, "strayed", {lanes});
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
  bind_observations(batch, arrays, lanes);
  return lanes;
}

}  // namespace fc
