"""Ways to spare numba work that it would repeat, since every user waits for it once after installing.

Left alone, numba optimises each function and turns it into machine code, and does both again within each caller
and each caller's caller, although only the outermost result ever runs. This reaches into numba's private
classes, so it is all in one file, which is imported only under the releases in `compiled.KNOWN_NUMBA`. Without it,
kernels give the same results and take longer to compile.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching, codegen, compiler, types
from numba.core.runtime import rtsys

from feedergis.kernels.folders import cache_folder

_Library: Any = codegen.JITCodeLibrary
_Compiler: Any = compiler.Compiler
_njit: Any = numba.njit  # Its stubs leave out options that are used here.


class _Tidied(_Library):
    """Code whose functions are only tidied one by one, as they will be optimised together."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes = binding.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_simplify_cfg_pass()
                passes.add_instruction_combine_pass()
                passes.run(function, self._codegen._pass_builder(opt=1))


class _Part(_Tidied):
    """The code of a function that only kernels call. It is left for the outermost kernel."""

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """numba would mark a copy, to keep the original for its machine code."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        return self._final_module

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """With no machine code, there is no address at which to note the function's Python environment."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _Whole(_Tidied):
    """The code of a kernel that Python calls. It takes in all the parts under it, each once."""

    counts_references = True

    def finalize(self) -> None:
        libraries = self._linking_libraries
        for library in libraries:  # The list grows as it is read.
            if isinstance(library, _Part):
                libraries += [part for part in library._linking_libraries if part not in libraries]
        super().finalize()

    def _optimize_final_module(self) -> None:
        # What nothing outside can call loses its unused arguments, which are most of a tuple of arrays.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN9feedergis"):
                function.linkage = "internal"
        if self.counts_references:
            return super()._optimize_final_module()
        # numba's first round of passes serves only to prune reference counts. This one does away with the passing of
        # tuples, which is most of the code, before the slow passes see it.
        passes = binding.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_dead_arg_elimination_pass()
        passes.run(self._final_module, self._codegen._pass_builder(opt=1))
        passes, builder = self._codegen._module_pass_manager(opt=2)
        passes.run(self._final_module, builder)


class _PartCompiler(_Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Part(target.codegen(), "part"), *others)


class _WholeCompiler(_Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        whole = _Whole(target.codegen(), "kernel")
        whole.enable_object_caching()
        super().__init__(typing, target, whole, *others)
        whole.counts_references = self.state.flags.nrt


def _share_integer_versions(dispatcher: Any) -> Any:
    """Compile a function once for all constants and 32-bit integers that kernels pass it, not once for each."""
    template_for = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        plain = types.unliteral(kind) if isinstance(kind, (types.IntegerLiteral, types.BooleanLiteral)) else kind
        return types.int64 if plain == types.int32 else plain

    dispatcher.get_call_template = lambda arguments, keywords: template_for(tuple(map(widened, arguments)), keywords)
    return dispatcher


class _Locator(caching._CacheLocator):
    """Finds a kernel by its code alone: a short path, and one that outlives a change of the file's date."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    def get_cache_path(self) -> str | None:
        return cache_folder(Path(self._py_file))

    def get_source_stamp(self) -> None:
        return None

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> _Locator:
        return cls(function, file)


class _Store(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Cache(caching.FunctionCache):
    _impl_class = _Store

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load all that it knows how to compile. A kernel that is compiled needs only its runtime."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def whole(function: Callable[..., Any], **options: Any) -> Any:
    """A kernel that Python calls."""
    compiled = _share_integer_versions(_njit(pipeline_class=_WholeCompiler, **options)(function))
    if cache_folder(Path(function.__code__.co_filename)):  # With nowhere to write, each run compiles anew.
        compiled._cache = _Cache(function)
    return compiled


def part(function: Callable[..., Any], **options: Any) -> Any:
    """A function that only kernels call."""
    return _share_integer_versions(_njit(pipeline_class=_PartCompiler, **options)(function))
