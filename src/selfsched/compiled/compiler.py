"""Numba's compiler, less the work that makes no kernel faster."""

import gc
from typing import Any

from llvmlite import binding, ir
from numba.core import codegen, compiler

_ENVIRONMENT = "_ZN08NumbaEnv"  # begins the name of the variable through which a function reaches Python


class KernelCompiler(compiler.Compiler):
    """The `pipeline_class` of every kernel. Other users of Numba in the process are not affected."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        arguments, returns, flags, local_types = rest
        super().__init__(typing, target, library, arguments, returns, _Flags(flags), local_types)

    def compile_extra(self, function: Any) -> Any:
        """Compile with the garbage collector paused. It would search the growing program again and again."""
        kind = _PartLibrary if self.state.flags.no_cpython_wrapper else self._library_class()
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def _library_class(self) -> type:
        return _Library


class CompactCompiler(KernelCompiler):
    """For a kernel that gains nothing from longer code."""

    def _library_class(self) -> type:
        return _CompactLibrary


class _Flags(compiler.Flags):
    """Numba compares its options several times for each operator that it types. Its own way reads every default."""

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class _Library(codegen.JITCodeLibrary):
    """The code of a kernel, and of the wrapper through which Python calls it."""

    def add_ir_module(self, module: ir.Module) -> None:
        """The wrapper is left unoptimised. It only unpacks the arguments, but is often longer than the kernel."""
        if module.name == "wrapper":
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)


class _CompactLibrary(_Library):
    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if module.name != "wrapper" and not function.is_declaration:
                function.attributes.add("optsize")
        super().add_ir_module(module)


class _PartLibrary(codegen.JITCodeLibrary):
    """The code of a kernel that only becomes part of others. It is optimised, and made machine code, in them."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for the callers, and load only the variables that Numba goes on to set."""
        self._finalized = True
        code, variables = self._get_module_for_linking(), self.codegen._create_empty_module(self.name)
        for name in (variable.name for variable in code.global_variables):
            if name.startswith(_ENVIRONMENT):
                pointer = ir.GlobalVariable(variables, ir.IntType(8).as_pointer(), name)
                pointer.linkage, pointer.initializer = "common", ir.Constant(pointer.value_type, None)
        self._final_module = binding.parse_assembly(str(variables))
        super()._finalize_final_module()
