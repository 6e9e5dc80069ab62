"""Named tuples that the parts of a kernel pass on by address.

numba spells out every field of every array at every call, some 170 values for a world. That text
slows every compile. The references vanish from the machine code, since all parts are inlined.
"""

import zlib
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, models, register_model


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target, kind = target, target.instance_class
        self.instance_class = kind
        spelling = f"{kind.__module__}.{target}".encode()
        super().__init__(f"{kind.__name__}_{zlib.crc32(spelling):x}")

    @property
    def key(self) -> Any:
        return self.target

    def __hash__(self) -> int:
        return hash(self.name)  # that of the key would go through every field


def passed_as(kind: Any) -> Any:
    return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


def member_of(builder: Any, kind: Any, address: Any, index: int) -> Any:
    """Of the tuple at that address, in the form of `passed_as`."""
    member = cgutils.gep_inbounds(builder, address, 0, index)
    return member if isinstance(kind[index], types.BaseNamedTuple) else builder.load(member)


@register_model(_Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        target = reference.target
        return passed_as(target[target.fields.index(name)]) if name in target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    return member_of(builder, reference.target, address, reference.target.fields.index(name))
