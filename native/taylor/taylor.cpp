// The taylor engine for the generated model, compiled once per instruction set.
#include "recurrences.hpp"
#include "taylor/stepper.hpp"

namespace {

template <int Order>
void simulate(const fc::Batch& batch) {
  fc::simulate_with<fc::Taylor<fc::Recurrences, Order>>(batch);
}

}  // namespace

// A step costs about Order^2 and its length grows as tolerance^(1 / Order), so a loose tolerance
// is served best by a lower order.
FC_EXPORT void fc_simulate(const fc::Batch* batch) {
  [[maybe_unused]] const fc::WithoutSubnormals quick;
#ifdef FC_DRAFT
  simulate<FC_DRAFT ? 10 : 13>(*batch);
#else
  batch->abs_tol >= 1e-6 ? simulate<10>(*batch) : simulate<13>(*batch);
#endif
}
