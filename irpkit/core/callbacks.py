"""How a kernel reads the clock, and calls a function that did not exist when it was compiled.

The kernel knows such a function only by its address, so it stays cached whatever the function is. The
function's data are packed into a buffer beforehand, and the kernel passes on the buffer's address.
"""

import ctypes
import sys
import time
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from irpkit.core.jit import INTERPRETED, kernel

CALLBACK = ctypes.CFUNCTYPE(*4 * [ctypes.c_int64])  # takes the data's address, an argument and a seed
WORD = ir.IntType(64)
ROOM = 4096  # bytes for packed data, in which an array takes under 100


@intrinsic
def _now(_: Any) -> Any:
    def build(_: Any, builder: Any, *__: Any) -> Any:
        if sys.version_info < (3, 13):
            kind = ir.FunctionType(WORD, [])
            return builder.call(get_or_insert_function(builder.module, kind, "_PyTime_GetPerfCounter"), [])
        kind = ir.FunctionType(ir.IntType(32), [WORD.as_pointer()])
        with builder.goto_entry_block():
            ticks = builder.alloca(WORD)
        builder.call(get_or_insert_function(builder.module, kind, "PyTime_PerfCounterRaw"), [ticks])
        return builder.load(ticks)

    return types.int64(), build


@intrinsic
def _call(_: Any, address: Any, data: Any, argument: Any, seed: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(WORD, 3 * [WORD]).as_pointer()
        return builder.call(builder.inttoptr(values[0], kind), values[1:])

    return types.int64(*4 * [types.int64]), build


now: Any = time.perf_counter_ns if INTERPRETED else _now  # Python's own clock, which needs no lock
call: Any = (lambda address, *values: CALLBACK(address)(*values)) if INTERPRETED else _call


@intrinsic
def _store(_: Any, address: Any, data: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        assert context.get_abi_sizeof(values[1].type) <= ROOM
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.none(types.int64, data), build


@kernel
def _pack(address: int, data: Any) -> None:
    """Write the data, as compiled code represents them, to this address."""
    _store(address, data)


class Packed:
    """Data for a callback. Compiled code finds it at `address`, and Python in `Packed.at[address]`."""

    at: ClassVar[WeakValueDictionary[int, "Packed"]] = WeakValueDictionary()

    def __init__(self, data: Any) -> None:
        self.data, self.buffer = data, np.zeros(ROOM // 8, np.int64)
        self.address = self.buffer.ctypes.data
        self.at[self.address] = self
        if not INTERPRETED:
            _pack(self.address, data)


def unpacker(kind: Any) -> Any:
    """A function for compiled code, from a buffer's address to its data of this numba type."""

    @intrinsic
    def unpack(_: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.load(builder.inttoptr(values[0], context.get_value_type(kind).as_pointer()))

        return kind(types.int64), build

    return unpack
