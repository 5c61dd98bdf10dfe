// The rk45 engine for the generated model.
#include "rk45.hpp"

#include "model.hpp"

FC_ENGINE(const fc::Batch* batch) {
  for (std::int64_t candidate; (candidate = batch->next_candidate(batch->context)) >= 0;)
    fc::Rk45<fc::Model>(*batch, candidate).simulate();
}
