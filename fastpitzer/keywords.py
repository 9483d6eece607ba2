"""Keyword arguments that a TypedDict declares, so that several functions share one list of them."""

from collections.abc import Callable, Iterable
from inspect import Parameter, Signature
from typing import TypeVar

from .errors import suggestion

F = TypeVar("F", bound=Callable[..., object])


def refuse_unknown_keywords(given: Iterable[str], declared: type) -> None:
    for name in (name for name in given if name not in declared.__annotations__):
        raise TypeError(f"got an unexpected keyword argument '{name}'{suggestion(name, declared.__annotations__)}")


def showing_keywords(declared: type) -> Callable[[F], F]:
    """For `help` and notebooks, which do not look into Unpack."""

    def decorate(function: F) -> F:
        own = Signature.from_callable(function)
        named = [each for each in own.parameters.values() if each.kind != Parameter.VAR_KEYWORD]
        for name, kind in declared.__annotations__.items():
            named.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind))
        vars(function)["__signature__"] = own.replace(parameters=named)
        return function

    return decorate
