// What is compiled once for all models: the logic of a run, and the rk45 engine.
#include "rk45/stepper.hpp"
#include "run/hybrid_run.hpp"

FC_EXPORT fc::Run* fc_new_run(const fc::Batch* batch) { return new fc::HybridRun(*batch); }

FC_EXPORT void fc_simulate(const fc::Batch* batch) { fc::simulate_with<fc::Rk45>(*batch); }
