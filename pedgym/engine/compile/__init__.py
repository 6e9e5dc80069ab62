"""All that touches numba's internals, behind one version gate."""
