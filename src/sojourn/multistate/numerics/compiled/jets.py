"""Arithmetic on jets. A *jet* is a number followed by its derivatives in every parameter.

Jets are too short for the compiler to vectorise their loops. So they are padded to a multiple of
`PACK` numbers, and worked on a pack at a time by vector instructions that are spelled out here.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from sojourn.arrays import Floats
from sojourn.compiled.kernels import inlined

PACK = 8
_VECTOR = ir.VectorType(ir.DoubleType(), PACK)


class _Pack(types.Type):
    def __init__(self) -> None:
        super().__init__("Pack")


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Any) -> None:
        super().__init__(manager, pack, _VECTOR)


_PACK = _Pack()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _packed(builder: Any, numbers: list[Any]) -> Any:
    pack = ir.Constant(_VECTOR, None)
    for place, number in enumerate(numbers):
        pack = builder.insert_element(pack, number, ir.IntType(32)(place))
    return pack


def _type_load(context: Any, array: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _PACK(array, types.intp), build


def _type_number(context: Any, array: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.load(builder.gep(data, [arguments[1]]))

    return array.dtype(array, types.intp), build


def _type_store(context: Any, array: Any, at: Any, pack: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _PACK), build


def _type_zeros(context: Any) -> Any:
    return _PACK(), lambda *_: ir.Constant(_VECTOR, None)


def _type_times(context: Any, first: Any, second: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor = arguments[0] if first == _PACK else _packed(builder, [arguments[0]] * PACK)
        return builder.fmul(factor, arguments[1], flags=["contract"])

    return _PACK(_PACK if first == _PACK else types.float64, _PACK), build


def _type_plus(context: Any, first: Any, second: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=["contract"])

    return _PACK(_PACK, _PACK), build


def _type_powers(context: Any, base: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = [ir.DoubleType()(1.0), arguments[0]]
        for power in range(2, PACK):
            found.append(builder.fmul(found[power // 2], found[power - power // 2]))
        return _packed(builder, found)

    return _PACK(types.float64), build


def _type_short_loops(context: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), build


# The loops of a function that calls this are neither unrolled nor vectorised. They are too short
# to gain by it, and it would take the compiler three times as long.
short_loops: Any = intrinsic(_type_short_loops)
load: Any = intrinsic(_type_load)  # from a flat place in a contiguous array
number: Any = intrinsic(_type_number)  # likewise, with no test for a negative place
store: Any = intrinsic(_type_store)
zeros: Any = intrinsic(_type_zeros)
times: Any = intrinsic(_type_times)  # a number or a pack, times a pack
plus: Any = intrinsic(_type_plus)
powers: Any = intrinsic(_type_powers)  # of a number, from the 0th


@inlined
def clear(jets: Floats) -> None:
    short_loops()
    at = 0
    while at < jets.size:
        store(jets, at, zeros())
        at += PACK


@inlined
def put(jet: Floats, factor: float, other: Floats) -> None:
    """jet = factor * other"""
    short_loops()
    at = 0
    while at < len(other):
        store(jet, at, times(factor, load(other, at)))
        at += PACK


@inlined
def add(jet: Floats, factor: float, other: Floats) -> None:
    """jet += factor * other"""
    short_loops()
    at = 0
    while at < len(other):
        store(jet, at, plus(load(jet, at), times(factor, load(other, at))))
        at += PACK


@inlined
def add_product(jet: Floats, first: Floats, second: Floats) -> None:
    """jet += first * second, by the product rule."""
    short_loops()
    one, other = first[0], second[0]
    value, at = jet[0] + one * other, 0
    while at < len(jet):
        both = plus(times(one, load(second, at)), times(other, load(first, at)))
        store(jet, at, plus(load(jet, at), both))
        at += PACK
    jet[0] = value


@inlined
def add_outer(square: Floats, factor: float, first: Floats, count: int, second: Floats) -> None:
    """Add the outer product of two jets' derivatives, of which `first` has only `count`."""
    short_loops()
    width, at = len(second), 0
    while at < width:
        pack = times(factor, load(second, at))
        line = 1
        while line <= count:
            place = line * width + at
            store(square, place, plus(load(square, place), times(number(first, line), pack)))
            line += 1
        at += PACK
