// The generated model, for the code that is compiled once for all models.
#include "model.hpp"

#include "vectors/scalar.hpp"

FC_EXPORT const fc::Equations* fc_equations() {
  using M = fc::Model;
  static const fc::Equations equations{M::states,
                                       M::size,
                                       M::inputs,
                                       M::signals,
                                       M::parameters,
                                       M::derivatives,
                                       M::equations,
                                       M::unknowns,
                                       M::switches,
                                       M::guards,
                                       M::outputs,
                                       M::watches,
                                       M::rules,
                                       M::has_static_friction,
                                       M::takes_rates_of_jumps,
                                       M::impacts_are_linear,
                                       M::cost_is_linear,
                                       M::is_periodic,
                                       M::drifts_with,
                                       M::output_follows_impacts,
                                       M::switch_list,
                                       M::rule_list,
                                       M::watch,
                                       M::owner,
                                       M::state_of,
                                       M::entries,
                                       M::field,
                                       M::observe,
                                       M::levels,
                                       M::linear,
                                       M::responses,
                                       M::holds,
                                       M::reset,
                                       M::displace,
                                       M::terminal_cost};
  return &equations;
}
