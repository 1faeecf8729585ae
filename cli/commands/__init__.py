"""One module per command, each with a function `command`. `plan_array` is `gridloop plan array`.

All of them are imported for `--help`, so they import what is heavy inside the function.
"""
