"""What ovens and furnaces share: jobs go in and come out together, as a load. Only `firing` loads numba."""
