"""Lean compiling, which rests on numba's internals. It acts on irpkit's own functions only.

numba optimises each function and generates its machine code, and then does both again for the copy that
it links into each caller. Here a kernel's steps stay plain LLVM code, and are optimised once, inside the
kernel. If that fails, as it may with another numba, the kernel is compiled the plain way, with a warning.
"""

import copy
import gc
import operator
import os
import pickle
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite.ir import InsertValue, IRBuilder
from numba.core import ir, serialize, types
from numba.core.analysis import compute_cfg_from_blocks, compute_use_defs, must_use_alloca
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.typing.templates import AbstractTemplate, infer_global

from irpkit.core.kernel_cache import alone_on, note_compiled, path_for, read_kernel, write_kernel

# numba's passes for closures, whole-array expressions, `with` and the like, which kernels lack
NEEDLESS = [
    "inline_closure_likes",
    "nopython_rewrites",
    "with_lifting",
    "make_function_op_code_to_jit_function",
    "inline_inlinables",
    "find_literally",
    "literal_unroll",
    "LiteralPropagation",
]

NARROW = types.int32, types.uint32

_lean = {"on": not os.environ.get("IRPKIT_PLAIN_NUMBA")}  # switched off after a failure


def compiled_kernel(function: Any, options: dict[str, Any]) -> Any:
    """A jitted function that is cached on disk, and that only one process compiles at a time."""
    kernel = numba.njit(pipeline_class=_KernelCompiler, **options)(function)
    kernel._cache = _Cache(function)
    compile_ = kernel.compile

    def compile_alone(signature: Any) -> Any:
        cached = kernel._cache.holds(signature, kernel.targetctx)  # any number of processes may load it
        with global_compiler_lock, nullcontext() if cached else alone_on(function):
            collecting = gc.isenabled()
            gc.disable()  # numba makes millions of small objects, and collecting takes a tenth of the time
            try:
                return compile_(signature)
            finally:
                if collecting:
                    gc.enable()

    kernel.compile = compile_alone
    return kernel


def declare_step(function: Any, choose: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let kernels call `function`. `choose` gives the code for the arguments' types.

    Unlike `numba.extending.overload`, this compiles it once for all callers.
    """

    @cache
    def jitted(code: Any, lean: bool) -> Any:
        pipeline = _StepCompiler if lean else Compiler
        return numba.njit(pipeline_class=pipeline, no_cpython_wrapper=True, **options)(code)

    class Template(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            # Widening the arguments spares compiling a step a second time.
            arguments = tuple(types.int64 if each in NARROW else each for each in arguments)
            self.chosen = types.Dispatcher(jitted(choose(*arguments), _lean["on"]))
            return self.chosen.get_call_type(self.context, arguments, keywords)

        def get_impl_key(self, signature: Any) -> Any:
            return self.chosen.get_overload(signature)

    infer_global(function, types.Function(Template))


class _KernelLibrary(JITCodeLibrary):
    """A kernel with all its steps, optimised as a whole."""

    thorough = False  # see the decorator of this name

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._linking_libraries = list(map(_Alone, _callees(self)))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":  # a step, which no other library needs
                function.linkage = "internal"
        older = not isinstance(passes := self._codegen._module_pass_manager(), tuple)  # numba before 0.62
        if older or self.thorough:
            JITCodeLibrary._optimize_functions(self, self._final_module)
        if older:
            passes.run(self._final_module)
        else:
            tuning = llvm.create_pipeline_tuning_options(speed_level=3)
            tuning.slp_vectorization = False
            tuning.loop_vectorization = self.thorough  # most of our loops branch too much
            tuning.loop_unrolling = self.thorough
            tuning.loop_interleaving &= not self.thorough  # the vectorised loops are short
            builder = llvm.create_pass_builder(self._codegen._tm, tuning)
            builder.getModulePassManager().run(self._final_module, builder)


class _StepLibrary(_KernelLibrary):
    """Code that is never optimised or run on its own, and so needs no environment."""

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        super()._optimize_functions(module)
        if any(each.name == "numba_gil_ensure" for each in module.functions):
            self.__class__ = _KernelLibrary  # `print` does need an environment

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _get_module_for_linking(self) -> Any:
        """For a user's function, which expects the step to bring its callees."""
        module = super()._get_module_for_linking().clone()
        for callee in _callees(self):
            module.link_in(_Alone(callee)._get_module_for_linking(), preserve=True)
        return module


class _Alone:
    """A library to be linked without its callees."""

    def __init__(self, library: Any) -> None:
        self._reload_init = getattr(library, "_reload_init", ())
        self._get_module_for_linking = partial(JITCodeLibrary._get_module_for_linking, library)


def _callees(library: Any) -> list[Any]:
    """All that a library needs, each once. The linker drops what nothing calls yet, so callers lead."""
    callees_first: dict[Any, None] = {}

    def visit(each: Any) -> None:
        if each not in callees_first:
            if each is library or isinstance(each, _StepLibrary):  # any other holds its callees
                for callee in each._linking_libraries:
                    visit(callee)
            callees_first[each] = None

    visit(library)
    return list(callees_first)[-2::-1]


@cache
def _remembering(context: Any) -> Any:
    """A typing context that resolves each call once. numba would in every round of every inference."""
    twin, known = copy.copy(context), {}

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        hashable = (each if isinstance(each, types.Type) else repr(each) for each in arguments)
        if (key := (function, *hashable, *dict(keywords).items())) not in known:
            known[key] = context.resolve_function_type(function, arguments, keywords)
        return known[key]

    twin.resolve_function_type = resolve
    return twin


class _Builder(IRBuilder):
    """numba packs a step's arguments into tuples, and unpacks them again at every use and every call."""

    def extract_value(self, packed: Any, index: Any, name: str = "") -> Any:
        """An element of a tuple. No instruction is needed where it is known what was put there."""
        wanted = [index] if isinstance(index, int) else list(index)
        source = packed
        while isinstance(source, InsertValue) and len(source.indices) == len(wanted) == 1:
            if source.indices[0] == wanted[0]:
                return source.value
            source = source.aggregate
        return super().extract_value(packed, index, name)


def _drop_unused_tuples(function: Any) -> None:
    """Delete the instructions that pack a tuple which nothing reads. They are long, and slow to print."""
    instructions = [each for block in function.blocks for each in block.instructions]
    waiting = [each for each in instructions if not isinstance(each, InsertValue)]
    used = set(map(id, waiting))
    while waiting:
        user = waiting.pop()
        for operand in (*user.operands, *(value for value, _ in getattr(user, "incomings", ()))):
            if isinstance(operand, InsertValue) and id(operand) not in used:
                used.add(id(operand))
                waiting.append(operand)
    for block in function.blocks:
        block.instructions = [each for each in block.instructions if id(each) in used]


class _Lower(Lower):
    """Keeps variables out of memory. numba stores and reloads whole tuples of arrays at each use."""

    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        self.builder.__class__ = _Builder

    def lower_normal_function(self, description: Any) -> None:
        super().lower_normal_function(description)
        _drop_unused_tuples(self.function)

    def _find_singly_assigned_variable(self) -> None:
        """Add those that are assigned once, in a block that always comes before their uses."""
        super()._find_singly_assigned_variable()
        dominators = compute_cfg_from_blocks(self.blocks).dominators()
        assigned = Counter(
            s.target.name for block in self.blocks.values() for s in block.find_insts(ir.Assign)
        )
        uses, definitions = compute_use_defs(self.blocks)
        home = {
            name: label for label, names in definitions.items() for name in names if assigned[name] == 1
        }
        for label, names in uses.items():
            for name in names & home.keys():
                if home[name] >= label or home[name] not in dominators.get(label, ()):
                    del home[name]
        self._singly_assigned_vars |= home.keys() - must_use_alloca(self.blocks)

    def lower_getitem(self, kind: Any, expression: Any, value: Any, index: Any, signature: Any) -> Any:
        """An array's element, without resolving the call's types a second time."""
        if not isinstance(signature.args[0], types.Array) or signature.args[1] != self.typeof(index.name):
            return super().lower_getitem(kind, expression, value, index, signature)
        read = self.context.get_function(operator.getitem, signature)
        element = read(self.builder, (self.loadvar(value.name), self.loadvar(index.name)))
        return self.context.cast(self.builder, element, signature.return_type, kind)

    def delvar(self, name: str) -> None:
        """Without reference counts there is nothing to release."""


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(NativeLowering):
    _name = "irpkit_lowering"
    lowering_class = _Lower


class _StepCompiler(Compiler):
    library: Any = _StepLibrary

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in NEEDLESS]
        pipeline.passes = [
            (_Lowering if each is NativeLowering else each, text) for each, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.typingctx = _remembering(self.state.typingctx)
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.thorough = hasattr(function, "thorough")
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _KernelCompiler(_StepCompiler):
    library = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.arguments = arguments

    def compile_extra(self, function: Any) -> Any:
        if not _lean["on"]:
            return self._compile_plainly(function)
        try:
            return super().compile_extra(function)
        except Exception as error:
            cause = type(error).__name__
        _lean["on"] = False
        try:
            result = self._compile_plainly(function)
        except Exception:  # then the fault is the kernel's own
            _lean["on"] = True
            raise
        warnings.warn(
            f"irpkit's lean compiling failed on {function.__name__} with numba {numba.__version__} "
            f"({cause}), so it uses numba's plain way, which takes longer and gives the same plans",
            stacklevel=1,
        )
        return result

    def _compile_plainly(self, function: Any) -> Any:
        return Compiler(*self.arguments).compile_extra(function)


class _Cache(NullCache):
    """A file for each signature. One that is of no use only costs a compilation."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        stem = path_for(self.function.__module__, self.function.__name__, signature, codegen.magic_tuple())
        return stem and stem.with_suffix(".nbc")

    def holds(self, signature: Any, context: Any) -> bool:
        path = self._path(signature, context.codegen())
        return path is not None and os.path.exists(path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        if path and (content := read_kernel(path)):
            with suppress(Exception):
                saved_signature, parts = pickle.loads(content)
                if saved_signature == signature:
                    return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        note_compiled(self.function)
        with suppress(Exception):
            path = self._path(signature, result.codegen)
            if path and not result.library.has_dynamic_globals:
                write_kernel(path, serialize.dumps((signature, result._reduce())))
