"""What a tree does, one step at a time: the rules without repair and with it, side by side.

wiring        who reads, triggers, claims, wakes and restricts whom
dependencies  where the order of dependent failures matters, and the warnings about it

Without repair:
bit_slices    many states at once, as one integer for each fact
gate_rules    when each kind of gate fails, and what it remembers
failure_step  one failure and all that follows from it in no time
dont_care     forgets what cannot affect the outputs
stepper       the same steps, one state at a time

With repair:
repair_state  the variables of a state, and its label
repair_gates  how each kind of gate follows its inputs up and down
repair_step   the timed transitions, one step, and what is refused
"""
