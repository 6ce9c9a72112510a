"""A problem as a mixed-integer linear program, and the general solvers that take it."""
