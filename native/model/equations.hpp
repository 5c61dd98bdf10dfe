// A compiled model, as the code that knows no model sees it.
#pragma once

#include "model/noisy.hpp"

namespace fc {

// symbolic/switches.py explains the kinds.
enum class Kind { modes, friction, stop, kink, jump, table, integer, constraint, continuous };

// The modes of a switch that has a surface, where its level is zero.
enum Mode {
  held,               // on the surface by its own force: stick, contact, sliding
  positive,           // slip forward; a free stop
  negative,           // slip backward
  resting,            // on the surface with no force of its own
  strained_positive,  // a friction at its static limit, which others keep from slipping
  strained_negative,
  absent  // not in the equations of the present modes
};

// The mode of a table is its piece.
using Piece = double[9];
enum Column { low, high, has_low, has_high, origin, first_coefficient };

// The mode of an `integer` switch is a whole number this near its level. Over a half, so that it
// does not change back and forth.
constexpr double integer_reach = 0.75;

struct Table {
  const Piece* pieces;
  int count;
  bool strict;  // the two outer pieces must not be entered

  int piece_at(double x) const {
    int first = 0, last = count - 1;
    while (first < last) {
      const int middle = (first + last) / 2;
      x <= pieces[middle][high] ? last = middle : first = middle + 1;
    }
    return first;
  }
};

// symbolic/switches.py explains the fields. Lists of numbers end with -1.
struct Switch {
  Kind kind;
  int first_guard, guards;
  int force, law;  // their places among the unknowns and the equations, or -1
  bool implicit, holdable, may_rest, drifts, may_drive, visible;
  int shown[absent + 1];
  double rest_speed;  // negative if it is relative
  const Table* table;
  const int* entangled;

  bool has_gap() const { return kind == Kind::stop || kind == Kind::constraint; }
  bool can_let_go() const { return holdable && kind != Kind::constraint; }
  int shown_as(int mode) const { return kind == Kind::modes ? mode : visible ? shown[mode] : 0; }
};

// One of the user's guards. symbolic/rules.py explains the fields.
struct Rule {
  int target;
  bool sets_its_level, follows_impacts;
  const int *surfaces, *own_states;

  bool acts_on_itself() const { return *own_states >= 0; }
};

enum class Watch { angle, bend, growth, pole, root, domain, power, limit };

template <class Number>
struct Point {
  Number t;
  const Number *x, *u, *p;
  const int* mode;
};

struct Level {
  Noisy value, gap, live, restitution;
};

struct Equations {
  int states, size;     // size includes the running cost
  int inputs, signals;  // signals include the inputs' rates
  // The unknowns are the derivatives, then the algebraic ones, then the forces. The model's own
  // equations fix the first two, and a law each force.
  int parameters, derivatives, equations, unknowns, switches, guards, outputs, watches, rules;
  bool has_static_friction, takes_rates_of_jumps;
  bool impacts_are_linear, cost_is_linear;  // in the impulse, and in the forces
  bool is_periodic;                         // time enters only through the inputs
  const int* drifts_with;  // by state: the first of a group whose shift changes nothing, or -1
  const bool* output_follows_impacts;
  const Switch* switch_list;
  const Rule* rule_list;
  const Watch* watch;
  const int* owner;     // by guard: its switch
  const int* state_of;  // by derivative
  const int* entries;   // the places of the matrix that `linear` fills in

  void (*field)(const Point<double>&, double* rate);
  // The guards, the outputs, and for each watch its argument and two limits.
  void (*observe)(const Point<double>&, double* seen);
  void (*levels)(const Point<Noisy>&, Level*);
  // The entries that are not zero, of matrix y + rest = 0.
  void (*linear)(const Point<Noisy>&, Noisy* matrix, Noisy* rest);
  // The rates, guards and outputs, and each switch's trend.
  void (*responses)(const Point<Noisy>&, const Noisy* y, Noisy* quantity, Noisy* trend);
  bool (*holds)(const Point<double>&, int rule);
  void (*reset)(const Point<double>&, int rule, const double* output, double* x);
  void (*displace)(const Point<double>&, const double* change, double* x);
  double (*terminal_cost)(const Point<double>&, const double* x0, const double* output);

  int quantities() const { return size + guards + outputs; }
  int observed() const { return guards + outputs + 3 * watches; }
};

}  // namespace fc
