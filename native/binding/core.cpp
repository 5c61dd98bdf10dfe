// The Python binding. It knows no model: it loads an engine's library and feeds it lanes.
#include <dlfcn.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <numeric>
#include <thread>

#include "binding/arrays.hpp"
#include "control/clipped_rates.hpp"
#include "control/fourier_range.hpp"

namespace py = pybind11;

namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds signal_interval(50);

// Hands lanes to the threads. The calling thread also watches for Ctrl-C.
struct Queue {
  std::vector<std::int64_t> order;
  std::atomic<std::size_t> taken{0};
  std::thread::id caller = std::this_thread::get_id();
  Clock::time_point last_check = Clock::now();
  std::atomic<bool> interrupted{false};
  std::vector<double> rows;

  static std::int64_t next(void* context) {
    Queue& queue = *static_cast<Queue*>(context);
    const std::size_t position = queue.taken++;
    return position < queue.order.size() && !has_ctrl_c(context) ? queue.order[position] : -1;
  }

  static bool has_ctrl_c(void* context) {
    Queue& queue = *static_cast<Queue*>(context);
    if (std::this_thread::get_id() == queue.caller) queue.check_signals();
    return queue.interrupted;
  }

  static void record(void* context, const double* row, int size) {
    auto& rows = static_cast<Queue*>(context)->rows;
    rows.insert(rows.end(), row, row + size);
  }

  void check_signals() {
    if (interrupted || Clock::now() - last_check < signal_interval) return;
    py::gil_scoped_acquire gil;
    interrupted = PyErr_CheckSignals() != 0;
    last_check = Clock::now();
  }
};

// Runs `work` on this thread and on others. Only this one sees Ctrl-C, so it watches to the end.
template <class Work>
void in_threads(int threads, Queue& queue, Work work) {
  std::mutex mutex;
  std::condition_variable ended;
  std::vector<std::thread> helpers;
  std::size_t finished = 0;
  for (int i = 1; i < threads; ++i)
    helpers.emplace_back([&] {
      work();
      const std::lock_guard lock(mutex);
      ++finished;
      ended.notify_one();
    });
  work();
  std::unique_lock lock(mutex);
  while (!ended.wait_for(lock, signal_interval, [&] { return finished == helpers.size(); }))
    queue.check_signals();
  for (std::thread& helper : helpers) helper.join();
}

std::uintptr_t load_symbol(const std::string& path, const std::string& name) {
  void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* symbol = library ? dlsym(library, name.c_str()) : nullptr;
  if (!symbol) throw std::runtime_error(dlerror());
  return reinterpret_cast<std::uintptr_t>(symbol);
}

const fc::Equations* equations_at(std::uintptr_t symbol) {
  return reinterpret_cast<const fc::Equations* (*)()>(symbol)();
}

// `arrays` holds the inputs and the preallocated outputs under the names of fc::Batch.
// Returns the rows of the trajectory, if one was asked for.
Array simulate(std::uintptr_t engine, std::uintptr_t equations, std::uintptr_t new_run,
               const py::dict& arrays, int start, double abs_tol, double rel_tol, int probes,
               std::int64_t max_steps, int threads) {
  Queue queue;
  fc::Batch batch{};
  batch.equations = equations_at(equations);
  batch.start = fc::Start(start);
  queue.order.resize(fc::bind(batch, fc::Arrays(arrays)));
  batch.new_run = reinterpret_cast<decltype(batch.new_run)>(new_run);
  batch.abs_tol = abs_tol;
  batch.rel_tol = rel_tol;
  batch.probes = probes;
  batch.max_steps = max_steps;
  batch.context = &queue;
  batch.next_lane = Queue::next;
  batch.has_ctrl_c = Queue::has_ctrl_c;
  batch.record = batch.samples ? Queue::record : nullptr;

  // Fast controls take the most steps. Started first, they leave no long tail of idle lanes.
  std::iota(queue.order.begin(), queue.order.end(), 0);
  if (const double* omega = batch.controls.omega)
    std::sort(queue.order.begin(), queue.order.end(),
              [&](std::int64_t a, std::int64_t b) { return omega[a] > omega[b]; });
  {
    py::gil_scoped_release released;
    in_threads(std::min(threads, int(queue.order.size())), queue,
               [&] { reinterpret_cast<fc::Engine>(engine)(&batch); });
  }
  if (queue.interrupted) throw py::error_already_set();
  return Array(py::ssize_t(queue.rows.size()), queue.rows.data());
}

int harmonics_of(const Array& series) {
  if (series.ndim() != 2 || series.shape(1) < 3 || series.shape(1) % 2 == 0)
    fc::Arrays::refuse("series", "must have rows of a0, a1, b1, ...");
  return int(series.shape(1) / 2);
}

// For each row of `series`, its least and greatest value between two phases.
Array fourier_range(const Array& series, const Array& from, const Array& to) {
  fc::FourierRange range(harmonics_of(series));
  Array ranges({series.shape(0), py::ssize_t(2)});
  for (py::ssize_t i = 0; i < series.shape(0); ++i) {
    const auto extremes = range(series.data(i), from.at(i), to.at(i));
    std::copy(extremes.begin(), extremes.end(), ranges.mutable_data(i));
  }
  return ranges;
}

// Likewise its steepest slope by phase, in each window, once it is clipped to a pair of `limits`.
Array clipped_rates(const Array& series, const Array& from, const Array& to, const Array& limits,
                    int windows) {
  fc::ClippedRates find(harmonics_of(series));
  if (windows < 1) throw py::value_error("there must be a window");
  Array rates({series.shape(0), py::ssize_t(windows)});
  for (py::ssize_t i = 0; i < series.shape(0); ++i)
    find(series.data(i), from.at(i), to.at(i), limits.at(i, 0), limits.at(i, 1), windows,
         rates.mutable_data(i));
  return rates;
}

// The sines and the cosines, with the same bits on every processor, as NumPy's are not.
std::pair<Array, Array> sin_cos(const Array& angles) {
  const std::vector<py::ssize_t> shape(angles.shape(), angles.shape() + angles.ndim());
  Array sines(shape), cosines(shape);
  for (py::ssize_t i = 0; i < angles.size(); ++i) {
    const auto [sine, cosine] = fc::portable::sin_cos(angles.data()[i]);
    sines.mutable_data()[i] = sine;
    cosines.mutable_data()[i] = cosine;
  }
  return {sines, cosines};
}

}  // namespace

PYBIND11_MODULE(fourier_control_core, module) {
  module.def("load_symbol", load_symbol);
  module.def("simulate", simulate);
  module.def("memory_size",
             [](std::uintptr_t symbol) { return memory_size(*equations_at(symbol)); });
  module.def("sin_cos", sin_cos);
  module.def("fourier_range", fourier_range);
  module.def("clipped_rates", clipped_rates);
}
