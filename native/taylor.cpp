// The taylor engine for the generated model, compiled once per instruction set.
#include "taylor.hpp"

#include <memory>

#include "model.hpp"
#include "recurrences.hpp"

namespace {

template <int Order>
void simulate(const fc::Batch& batch) {
  std::make_unique<fc::Taylor<fc::Model, fc::Recurrences, Order>>(batch)->simulate();
}

}  // namespace

// A step costs about Order^2 and its length grows as tolerance^(1 / Order), so a loose tolerance
// is served best by a lower order.
FC_ENGINE(const fc::Batch* batch) {
  batch->abs_tol >= 1e-6 ? simulate<10>(*batch) : simulate<13>(*batch);
}
