"""What the package root exports: the commands as functions that take and give pandas objects."""
