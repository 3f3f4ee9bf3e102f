"""`nmf.model.Model` in machine code. Only `nmf.runtime` imports from here.

Every run uses:

    model        lays the arrays out as `layout` says, and posts a job for each pass over X
    thread_pool  runs a job on the calling thread and its helpers
    loader       loads the machine code with llvmlite, from `cache` or from the compiler

Only the compiler's own process imports numba, and these:

    compiler     compiles `entry`, and checks the result against the NumPy model
    entry        the one exported function, which leads a job or helps with it
    kernels      the passes over X
    work_queue   the atomic counters by which threads share a pass
    simd         a vector type for numba; with `work_queue`, all that writes LLVM instructions
"""
