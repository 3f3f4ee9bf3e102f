"""Turn the numba kernels into one object file that runs without numba."""

import llvmlite.binding as llvm
import numba
from numba import types

from shinbo_cli.nmf import kernels
from shinbo_cli.nmf.layout import SIGNATURES, SYMBOL_PREFIX

ARGUMENT_TYPES = {
    "f": types.CPointer(types.float32),
    "d": types.CPointer(types.float64),
    "q": types.CPointer(types.int64),
    "i": types.int64,
}


def compile_kernels(machine: llvm.TargetMachine) -> bytes:
    """Machine code that exports each kernel as a C function."""
    library = llvm.parse_assembly("")
    for name, letters in SIGNATURES.items():
        signature = types.void(*(ARGUMENT_TYPES[letter] for letter in letters))
        kernel = numba.cfunc(signature, error_model="numpy")(getattr(kernels, name))
        module = llvm.parse_assembly(kernel.inspect_llvm())
        for function in module.functions:
            if function.name == kernel.native_name:
                function.name = SYMBOL_PREFIX + name
            elif not function.is_declaration:
                function.linkage = "internal"
        library.triple, library.data_layout = module.triple, module.data_layout
        library.link_in(module)
    # Optimizing the whole removes the wrappers' paths for exceptions, which no kernel can raise.
    # They are all that refers to numba's own runtime.
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(library, builder)
    return machine.emit_object(library)
