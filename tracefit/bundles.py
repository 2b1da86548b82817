"""Named tuples that a kernel hands to its steps in one piece.

numba passes a tuple as all its numbers, which for twenty arrays is some 170 at every call. They vanish once the steps
are merged into the kernel, but writing them out is a third of the work of compiling it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Fields = TypeVar("Fields")


class Bundle(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"Bundle({fields})")


@register_model(Bundle)
class _OneValue(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Bundle) -> None:
        super().__init__(manager, kind, manager.lookup(kind.fields).get_value_type())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Bundle

    def generic_resolve(self, kind: Bundle, name: str) -> Any:  # type: ignore[override]
        return dict(zip(kind.fields.fields, kind.fields)).get(name)


@lower_getattr_generic(Bundle)
def _field(context: Any, builder: Any, kind: Bundle, value: Any, name: str) -> Any:
    return builder.extract_value(value, kind.fields.fields.index(name))


@intrinsic
def _bundled(typing_context: Any, fields: Any) -> Any:
    return Bundle(fields)(fields), lambda context, builder, signature, values: values[0]


#: It counts no references to its arrays, so it is only for a `kernel` or a `step`, which count none either.
bundled: Callable[[Fields], Fields] = _bundled  # type: ignore[assignment]
