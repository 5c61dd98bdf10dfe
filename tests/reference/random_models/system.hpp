// A model as stepper.py lays it out.

#pragma once

#include "interpreter.hpp"

// The first registers. The positions follow, then the driven variables: velocities and states.
enum Register { kTime, kMode, kFirstPosition };

enum Kind { kStop, kLink, kFriction };

// The fields of these are registers, unless they say otherwise; -1 is none.
struct Contact {
  int kind;              // a Kind
  int force;             // written by the stepper
  int rate;              // of the gap or the constraint, or the slip
  int gap, restitution;  // of a stop
  int limit, holding;    // of a friction, as it slips and as it sticks
  int normal;            // the index of the contact whose impulse multiplies those
};
struct Guard {
  int condition;
  int mode, to;  // numbers of modes
  int target, value;
  int follows_impacts;  // 1 or 0
};

struct System {
  int positions, driven, instruction_count, contact_count, guard_count, column_count;
  double* registers;
  const double* inverse_mass;  // [positions, positions]
  const Instruction* instructions;
  const int* forces;  // [driven]
  const Contact* contacts;
  const int* gradients;   // [contact, driven]: of its rate
  const int* directions;  // [contact, driven]: of its force
  const Guard* guards;
  const int* columns;  // what is sampled

  double* driven_values() const { return registers + kFirstPosition + positions; }

  void evaluate() const {
    for (int i = 0; i < instruction_count; ++i) {
      registers[instructions[i].result] = execute(instructions[i], registers);
    }
  }
};
