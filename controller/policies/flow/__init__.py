"""Policy `flow`: machine and vehicle time priced by a linear program, and dispatch on those prices."""
