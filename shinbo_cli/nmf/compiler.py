"""Turn the numba kernels into one object file that runs without numba."""

from collections.abc import Iterator
from contextlib import contextmanager

import llvmlite.binding as llvm
import numba
from numba import types

from shinbo_cli.nmf import kernels, tickets
from shinbo_cli.nmf.layout import SIGNATURES, SYMBOL_PREFIX

ARGUMENT_TYPES = {
    "f": types.CPointer(types.float32),
    "d": types.CPointer(types.float64),
    "q": types.CPointer(types.int64),
    "i": types.int64,
}


def compile_kernels(machine: llvm.TargetMachine) -> tuple[bytes, bool]:
    """Machine code that exports each kernel as a C function, and whether it is free of numba."""
    library = llvm.parse_assembly("")
    with _jit_enabled():
        for name in SIGNATURES:
            module = _kernel_module(name)
            library.triple, library.data_layout = module.triple, module.data_layout
            library.link_in(module)
    # Optimizing the whole removes the wrappers' paths for exceptions, which no kernel can raise.
    # They are all that refers to numba's own runtime.
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(library, builder)
    symbols = [*library.functions, *library.global_variables]
    needed = [symbol.name for symbol in symbols if symbol.is_declaration]
    standalone = all(name == tickets.YIELD_CORE or name.startswith("llvm.") for name in needed)
    return machine.emit_object(library), standalone


def _kernel_module(name: str) -> llvm.ModuleRef:
    signature = types.void(*(ARGUMENT_TYPES[letter] for letter in SIGNATURES[name]))
    source = getattr(kernels, name, None) or getattr(tickets, name)
    kernel = numba.cfunc(signature, error_model="numpy")(source)
    module = llvm.parse_assembly(kernel.inspect_llvm())
    for function in module.functions:
        if function.name == kernel.native_name:
            function.name = SYMBOL_PREFIX + name
        elif not function.is_declaration:
            function.linkage = "internal"
    return module


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT may be set for other programs, but these kernels cannot run as Python."""
    settings = vars(numba.config)
    before, settings["DISABLE_JIT"] = settings["DISABLE_JIT"], 0
    try:
        yield
    finally:
        settings["DISABLE_JIT"] = before
