"""Sixteen numbers as one value of compiled code, which the processor keeps in its registers.

Numba vectorises only an innermost loop, and through memory. `kernels` needs the points outermost,
so that a ranking stays in registers while the whole fleet passes. In plain Python the lanes are an
array, and each function's body says what its compiled form does. Of the operators there are
`+ - * & < <= ==`, with lanes on the left. A number on the right is taken in the lanes' own type.

>>> ones = spread(np.float32(1))
>>> total(least(load(np.arange(20, dtype=np.float32), 2), ones * 3))
47.0
"""

import inspect
import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Lanes = np.ndarray
Function = TypeVar("Function", bound=Callable[..., object])
_WHOLE = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _vector(manager.lookup(kind.dtype).get_value_type()))


class _Call:
    """One use of a function that is being compiled: its arguments, and their types."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: tuple) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = signature.args, signature.return_type

    def lanes(self, at: int, like: _LanesType) -> ir.Value:
        """An argument, spread if it is a number."""
        builder, value = self.builder, self.values[at]
        if isinstance(self.kinds[at], _LanesType):
            return value
        value = self.context.cast(builder, value, self.kinds[at], like.dtype)
        first = builder.insert_element(_vector(value.type)(None), value, _WHOLE(0))
        return builder.shuffle_vector(first, first, _vector(_WHOLE)(None))

    def pointer(self) -> ir.Value:
        """To the lanes that begin at the second argument, in the array that is the first."""
        builder, kind = self.builder, self.kinds[0]
        data = self.context.make_array(kind)(self.context, builder, self.values[0]).data
        vector = _vector(self.context.get_data_type(kind.dtype))
        return builder.bitcast(builder.gep(data, [self.values[1]]), vector.as_pointer())

    def built_in(self, name: str, value: Any) -> ir.Value:
        kind = ir.FunctionType(value.type, [value.type])
        name = f"llvm.{name}.v{LANES}f32"
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, kind, name), [value]
        )


def _vector(element: ir.Type) -> ir.VectorType:
    return ir.VectorType(element, LANES)


def _arithmetic(whole: str, real: str, call: _Call) -> ir.Value:
    name = real if isinstance(call.result.dtype, types.Float) else whole
    return getattr(call.builder, name)(call.values[0], call.lanes(1, call.result))


def _compare(sign: str, call: _Call) -> ir.Value:
    real = isinstance(call.kinds[0].dtype, types.Float)
    compare = call.builder.fcmp_ordered if real else call.builder.icmp_signed
    return compare(sign, call.values[0], call.lanes(1, call.kinds[0]))


def _pick(sign: str, call: _Call) -> ir.Value:
    return call.builder.select(_compare(sign, call), call.values[0], call.lanes(1, call.result))


def _convert(name: str, call: _Call) -> ir.Value:
    return getattr(call.builder, name)(call.values[0], call.context.get_value_type(call.result))


def _total(call: _Call) -> ir.Value:
    builder, value, half = call.builder, call.values[0], LANES // 2
    while half:
        onward = _vector(_WHOLE)([(lane + half) % LANES for lane in range(LANES)])
        value, half = builder.fadd(value, builder.shuffle_vector(value, value, onward)), half // 2
    return builder.extract_element(value, _WHOLE(0))


def _some(call: _Call) -> ir.Value:
    bits = call.builder.bitcast(call.values[0], ir.IntType(LANES))
    return call.builder.icmp_unsigned("!=", bits, bits.type(0))


def _store(call: _Call) -> ir.Value:
    call.builder.store(call.values[2], call.pointer(), align=4)
    return call.context.get_dummy_value()


def aligned(dtype: type, *shape: int) -> np.ndarray:
    """Zeros of four bytes each that begin on a cache line, where lanes load faster."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES, dtype)
    return spare[-spare.ctypes.data % 64 // 4 :][:size].reshape(shape)


def in_lanes(size: int) -> int:
    """
    >>> in_lanes(32), in_lanes(33)
    (32, 48)
    """
    return size + -size % LANES


def padded(array: np.ndarray, spare_rows: int = 0) -> np.ndarray:
    """In single precision, with zeros to fill the lanes of the last axis."""
    rows, *between, size = array.shape
    out = aligned(np.float32, rows + spare_rows, *between, in_lanes(size))
    out[:rows, ..., :size] = array
    return out


_FORMS: list[object] = []


def _compiled_as(
    first: type, result: Callable[..., types.Type], form: Callable[..., ir.Value], *fixed: str
) -> Callable[[Function], Function]:
    """For a first argument of that kind, `result` gives the type, and `form` the instructions."""

    def register(function: Function) -> Function:
        def typed(*kinds: types.Type) -> types.Type | None:
            fits = isinstance(kinds[0], first) and getattr(kinds[0], "layout", "C") == "C"
            return result(*kinds) if fits else None

        vars(typed)["pysig"] = inspect.signature(function)
        type_callable(function)(lambda _: typed)
        emit = partial(form, *fixed)
        lower_builtin(function, first, types.VarArg(types.Any))(lambda *args: emit(_Call(*args)))
        _FORMS.append((result, form, fixed))
        return function

    return register


_keeps_type = partial(_compiled_as, _LanesType, lambda lanes, *_: lanes)
_gives_flags = partial(_compiled_as, _LanesType, lambda *_: _LanesType(types.boolean))
_keeps_type(_arithmetic, "add", "fadd")(operator.add)
_keeps_type(_arithmetic, "sub", "fsub")(operator.sub)
_keeps_type(_arithmetic, "mul", "fmul")(operator.mul)
_keeps_type(_arithmetic, "and_", "")(operator.and_)
_gives_flags(_compare, "<")(operator.lt)
_gives_flags(_compare, "<=")(operator.le)
_gives_flags(_compare, "==")(operator.eq)


@_compiled_as(
    types.Array,
    lambda array, _: _LanesType(array.dtype),
    lambda c: c.builder.load(c.pointer(), align=4),
)
def load(array: np.ndarray, at: int) -> Lanes:
    """From a contiguous array of any shape, taken as flat. Nothing checks the bounds."""
    return array.reshape(-1)[at : at + LANES].copy()


@_compiled_as(types.Array, lambda *_: types.none, _store)
def store(array: np.ndarray, at: int, lanes: Lanes) -> None:
    array.reshape(-1)[at : at + LANES] = lanes


@_compiled_as(types.Number, _LanesType, lambda call: call.lanes(0, call.result))
def spread(number: float | np.number) -> Lanes:
    return np.full(LANES, number)


@_keeps_type(_pick, "<")
def least(lanes: Lanes, other: Lanes | float | np.number) -> Lanes:
    return np.minimum(lanes, other, dtype=lanes.dtype)


@_keeps_type(_pick, ">")
def most(lanes: Lanes, other: Lanes | float | np.number) -> Lanes:
    return np.maximum(lanes, other, dtype=lanes.dtype)


@_compiled_as(_LanesType, lambda _, chosen, __: chosen, lambda c: c.builder.select(*c.values))
def where(flags: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    return np.where(flags, chosen, other)


@_compiled_as(_LanesType, lambda _: types.boolean, _some)
def some(flags: Lanes) -> bool:
    return bool(flags.any())


@_keeps_type(lambda call: call.built_in("sqrt", *call.values))
def root(singles: Lanes) -> Lanes:
    return np.sqrt(singles)


@_keeps_type(lambda call: call.built_in("trunc", *call.values))
def whole_part(singles: Lanes) -> Lanes:
    return np.trunc(singles)


@_compiled_as(_LanesType, lambda _: _LanesType(types.int32), _convert, "fptosi")
def to_whole(singles: Lanes) -> Lanes:
    return singles.astype(np.int32)


@_compiled_as(_LanesType, lambda _: _LanesType(types.float32), _convert, "sitofp")
def to_single(wholes: Lanes) -> Lanes:
    return wholes.astype(np.float32)


@_compiled_as(_LanesType, lambda _: _LanesType(types.float64), _convert, "fpext")
def to_double(singles: Lanes) -> Lanes:
    return singles.astype(np.float64)


@_compiled_as(_LanesType, lambda lanes: lanes.dtype, _total)
def total(reals: Lanes) -> float:
    return float(reals.sum())


# Whatever uses lanes loads some, so its stamp in the compile cache covers all the forms.
vars(load)["compiled_from"] = _FORMS, _vector, *filter(callable, vars(_Call).values())
