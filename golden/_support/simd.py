"""Explicit vectors for Numba kernels, whose loops LLVM does not vectorise well by itself.

A function under `@vectorised` runs once, at compile time: its arithmetic on `Value`s emits portable
LLVM instructions, `span` and `when` emit loops and branches, and plain Python loops unroll.
"""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import cache
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

FLOAT = ir.FloatType()
BIT, INT8, INT16, INT32, INT64 = map(ir.IntType, (1, 8, 16, 32, 64))

_builder: ContextVar[Any] = ContextVar("builder")
_features: ContextVar[str] = ContextVar("features")  # of the processor that the code is for


@cache
def vector_bits() -> int:
    """The width that byte kernels should have here. LLVM splits a vector that is wider than the registers."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return 512 if "+avx512bw" in features else 256


def _operator(on_integers: str, on_floats: str | None = None, swap: bool = False) -> Any:
    """Without a floating-point instruction, the operator acts on a float's bits."""

    def apply(self: "Value", other: "Operand") -> "Value":
        if self.is_float and not on_floats:
            bits = other.bits if isinstance(other, Value) else other
            return apply(self.bits, bits).view(FLOAT)
        pair = self.raw, self.like(other).raw
        instruction = getattr(_builder.get(), on_floats if self.is_float and on_floats else on_integers)
        return Value(instruction(*(pair[::-1] if swap else pair)))

    return apply


def _comparison(symbol: str) -> Any:
    def apply(self: "Value", other: "Operand") -> "Value":
        compare = _builder.get().fcmp_ordered if self.is_float else _builder.get().icmp_signed
        return Value(compare(symbol, self.raw, self.like(other).raw))

    return apply


class Value:
    """A scalar or a vector, of float32 or of signed integers that wrap."""

    def __init__(self, raw: Any) -> None:
        self.raw = raw
        self.lanes: int = getattr(raw.type, "count", 0)
        self.element = raw.type.element if self.lanes else raw.type
        self.is_float = self.element == FLOAT

    __add__ = __radd__ = _operator("add", "fadd")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swap=True)
    __truediv__ = _operator("sdiv", "fdiv")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__, shift_in_zeros = _operator("shl"), _operator("ashr"), _operator("lshr")
    __lt__, __gt__, equals = _comparison("<"), _comparison(">"), _comparison("==")

    def __bool__(self) -> bool:
        raise TypeError("a Value is not known at compile time; use `when` or `where`")

    def __abs__(self) -> "Value":
        return self._call("fabs") if self.is_float else (self < 0).where(0 - self, self)

    def like(self, other: "Operand") -> "Value":
        """`other` in every lane of this type."""
        if not isinstance(other, Value):
            return constant(other, self.element, self.lanes)
        return other.spread(self.lanes) if self.lanes and not other.lanes else other

    def spread(self, lanes: int) -> "Value":
        empty = ir.Constant(ir.VectorType(self.element, 1), None)
        return Value(_builder.get().insert_element(empty, self.raw, INT32(0))).shuffle([0] * lanes)

    def shuffle(self, order: Sequence[int], other: "Value | None" = None) -> "Value":
        """Lanes picked from this vector followed by `other`."""
        picks = ir.Constant(ir.VectorType(INT32, len(order)), list(order))
        return Value(_builder.get().shuffle_vector(self.raw, (self if other is None else other).raw, picks))

    def where(self, chosen: "Value", otherwise: "Operand") -> "Value":
        return Value(_builder.get().select(self.raw, chosen.raw, chosen.like(otherwise).raw))

    def min(self, other: "Operand") -> "Value":
        return (self < other).where(self, other)

    def max(self, other: "Operand") -> "Value":
        return (self > other).where(self, other)

    def min_size(self, other: "Value") -> "Value":
        """`min` of magnitudes. Integers count as unsigned, which makes the `abs` of the lowest one right."""
        return self.min(other) if self.is_float else self._call("umin", other)

    def max_size(self, other: "Value") -> "Value":
        return self.max(other) if self.is_float else self._call("umax", other)

    def ones(self) -> "Value":
        """How many bits are set."""
        return self._call("ctpop")

    def sqrt(self) -> "Value":
        return self._call("sqrt")

    def floor(self) -> "Value":
        return self._call("floor")

    def fma(self, factor: "Operand", term: "Operand") -> "Value":
        """self·factor + term with one rounding, so that every machine gets the same bits."""
        return self._call("fma", factor, term)

    def polynomial(self, coefficients: Sequence[float]) -> "Value":
        """Σ coefficients[i]·self^i."""
        total = self.like(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = total.fma(self, coefficient)
        return total

    def flipped(self, sign: "Value") -> "Value":
        """Negated in the lanes where `sign` has its top bit set."""
        if self.is_float:
            return self ^ (sign.bits & -(1 << 31))
        if "+avx512bw" in _features.get():
            return (sign < 0).where(0 - self, self)
        ones = (sign < 0).to(self.element)
        return (self ^ ones) - ones

    def times_sign(self, other: "Value") -> "Value":
        """`flipped`, where no lane of `other` is zero. AVX2 does that to integers in one instruction."""
        if self.is_float or "+avx2" not in _features.get() or self.lanes * self.element.width != 256:
            return self.flipped(other)
        return self._call("x86.avx2.psign." + {8: "b", 16: "w", 32: "d"}[self.element.width], other)

    def can_look_up(self) -> bool:
        """Whether `look_up` exists for this type: it is one instruction of AVX-512 VBMI."""
        return (self.element, self.lanes) == (INT8, 64) and "+avx512vbmi" in _features.get().split(",")

    def look_up(self, table: "Value") -> "Value":
        """In each lane, the lane of `table` that it names."""
        return table._call("x86.avx512.permvar.qi.512", self)

    def minus_or_zero(self, other: "Value") -> "Value":
        """max(self − other, 0), for values that are not negative."""
        return (self - other).max(0) if self.is_float else self._call("usub.sat", other)

    def plus_saturating(self, other: "Value") -> "Value":
        return self._call("sadd.sat", other)

    def minus_saturating(self, other: "Value") -> "Value":
        return self._call("ssub.sat", other)

    def to(self, element: Any) -> "Value":
        """Converted lane by lane. A true comparison becomes −1."""
        builder = _builder.get()
        if element == FLOAT:
            convert = builder.sitofp
        elif self.is_float:
            convert = builder.fptosi
        else:
            convert = builder.sext if element.width > self.element.width else builder.trunc
        return Value(convert(self.raw, _type(element, self.lanes)))

    def view(self, element: Any) -> "Value":
        """The same bits, cut into other elements."""
        lanes = self.lanes * width(self.element) // width(element)
        return Value(_builder.get().bitcast(self.raw, _type(element, lanes)))

    @property
    def bits(self) -> "Value":
        return self.view(INT32) if self.is_float else self

    def to_mask(self, element: Any = INT32) -> "Value":
        """A comparison's lanes as the bits of a scalar."""
        builder = _builder.get()
        return Value(builder.zext(builder.bitcast(self.raw, ir.IntType(self.lanes)), element))

    def from_mask(self, like: "Value") -> "Value":
        """All ones in each lane whose bit is set in this scalar, and zero in the others."""
        packed = self.to(ir.IntType(like.lanes)).raw
        return Value(_builder.get().bitcast(packed, _type(BIT, like.lanes))).to(like.bits.element)

    def _call(self, name: str, *others: "Operand") -> "Value":
        builder, kind = _builder.get(), self.raw.type
        signature = ir.FunctionType(kind, [kind] * (1 + len(others)))
        if not name.startswith("x86"):
            name += (
                "." + f"v{self.lanes}" * bool(self.lanes) + ("f32" if self.is_float else str(self.element))
            )
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
        return Value(builder.call(function, [self.raw, *(self.like(other).raw for other in others)]))


Operand = Value | float
Index = Value | int


class Memory:
    """A contiguous array, flattened. Nothing checks its bounds."""

    def __init__(self, pointer: Any, element: Any, lanes: int = 0, stride: int = 1) -> None:
        self.pointer, self.element, self.lanes, self.stride = pointer, element, lanes, stride

    def vectors(self, lanes: int, stride: int | None = None) -> "Memory":
        """Item i becomes the `lanes` elements from i·stride on. By default items do not overlap."""
        return Memory(self.pointer, self.element, lanes, stride or lanes)

    def after(self, count: Index) -> "Memory":
        """Without the first `count` elements."""
        return Memory(
            _builder.get().gep(self.pointer, [_index(count)]), self.element, self.lanes, self.stride
        )

    def store_where(self, place: Index, value: Value, chosen: Value) -> None:
        """Change only the `chosen` lanes of an item. The others may be read and written back."""
        self[place] = chosen.where(value, self[place])

    def prefetch(self, place: Index) -> None:
        """Start to fetch an item, which need not exist."""
        builder, pointer = _builder.get(), INT8.as_pointer()
        signature = ir.FunctionType(ir.VoidType(), [pointer, INT32, INT32, INT32])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(self.pointer, [_index(place * self.stride)]), pointer)
        builder.call(function, [address, INT32(0), INT32(3), INT32(1)])  # to read, into every cache, as data

    def index(self, place: Index) -> Value:
        """An unsigned item, widened for use as an index."""
        return Value(_builder.get().zext(self[place].raw, INT64))

    def __getitem__(self, place: Index) -> Value:
        return Value(_builder.get().load(self._address(place), align=1))

    def __setitem__(self, place: Index, value: Value) -> None:
        _builder.get().store(value.raw, self._address(place), align=1)

    def _address(self, place: Index) -> Any:
        builder = _builder.get()
        address = builder.gep(self.pointer, [_index(place * self.stride)], inbounds=True)
        return builder.bitcast(address, _type(self.element, self.lanes).as_pointer())


class Variable:
    """A value that a loop or a branch changes."""

    def __init__(self, initial: Value) -> None:
        self._slot = cgutils.alloca_once(_builder.get(), initial.raw.type)
        self.value = initial

    @property
    def value(self) -> Value:
        return Value(_builder.get().load(self._slot))

    @value.setter
    def value(self, new: Value) -> None:
        _builder.get().store(new.raw, self._slot)


def width(element: Any) -> int:
    return 32 if element == FLOAT else element.width


def constant(value: float | Sequence[float], element: Any, lanes: int = 0) -> Value:
    items = list(value) if isinstance(value, Sequence) else [value] * lanes
    return Value(ir.Constant(_type(element, len(items)), items or value))


def joined(parts: list[Value]) -> Value:
    """One vector from a power of two of equal ones."""
    if len(parts) == 1:
        return parts[0]
    left, right = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
    return left.shuffle(range(2 * left.lanes), right)


def transposed(rows: list[Value]) -> list[Value]:
    """Each square of lanes transposed, by repeated interleaving. There is a power of two of `rows`."""
    side, lanes = len(rows), rows[0].lanes
    parts = range(0, lanes, side)
    low = [part + index + other for part in parts for index in range(side // 2) for other in (0, lanes)]
    high = [index + side // 2 for index in low]
    for _ in range(side.bit_length() - 1):
        pairs = zip(rows[: side // 2], rows[side // 2 :], strict=True)
        rows = [top.shuffle(half, bottom) for top, bottom in pairs for half in (low, high)]
    return rows


def span(stop: Index, start: Index = 0, step: int = 1) -> Iterator[Any]:
    """`range`: unrolled if its ends are known at compile time, and otherwise a loop."""
    if isinstance(stop, int) and isinstance(start, int):
        yield from range(start, stop, step)
    else:
        with cgutils.for_range_slice(_builder.get(), _index(start), _index(stop), INT64(step)) as (index, _):
            yield Value(index)


def when(condition: Value) -> Any:
    return _builder.get().if_then(condition.raw)


def align_stack() -> None:
    """Otherwise spilled vectors straddle cache lines, and in some runs a page, which halves the speed."""
    builder = _builder.get()
    slot = cgutils.alloca_once(builder, INT8)
    slot.align = 64
    builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)


def vectorised(emit: Callable[..., Value | None]) -> Any:
    """Make `emit` callable from Numba. Arrays arrive as `Memory` and integers as 64-bit `Value`s."""

    def declare(_: Any, *kinds: Any) -> Any:
        if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in kinds):
            return None

        def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            def wrap(kind: Any, raw: Any) -> Memory | Value | None:
                if isinstance(kind, types.NoneType):
                    return None
                if not isinstance(kind, types.Array):
                    return Value(context.cast(builder, raw, kind, types.int64))
                data = context.make_array(kind)(context, builder, raw).data
                return Memory(data, context.get_data_type(kind.dtype))

            _builder.set(builder)
            _features.set(context.codegen().magic_tuple()[2])
            result = emit(*map(wrap, kinds, cgutils.unpack_tuple(builder, packed[0])))
            return INT64(0) if result is None else builder.zext(result.raw, INT64)

        return types.int64(types.StarArgTuple.from_types(kinds)), generate

    declare.__name__ = emit.__name__
    return intrinsic(declare)


def _type(element: Any, lanes: int) -> Any:
    return ir.VectorType(element, lanes) if lanes else element


def _index(place: Index) -> Any:
    return place.raw if isinstance(place, Value) else INT64(place)
