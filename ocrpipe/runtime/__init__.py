"""What all work runs on: compiled kernels and their cache, BLAS, threads and progress."""
