"""Works out definitions on demand, in the order that they need each other, without recursion."""

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeVar

from rrapdsl.language.diagnostics import Diagnostics, already_reported
from rrapdsl.language.syntax import Name
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Resolver(Generic[Key, Value]):
    """`build` may look up whatever `needs` listed. `name` names a key in a cycle, if it has one.

    `plain` gives the value of a key that needs nothing and cannot fail, and else None.
    """

    def __init__(
        self,
        needs: Callable[[Key], Iterable[Key]],
        build: Callable[[Key], Value],
        name: Callable[[Key], Name | None],
        faults: Diagnostics,
        plain: Callable[[Key], Value | None] = lambda _: None,
    ) -> None:
        self._plain = plain
        self._needs = needs
        self._build = build
        self._name = name
        self._faults = faults
        self._values: dict[Key, Value | None] = {}

    def __getitem__(self, key: Key) -> Value:
        value = self._values.get(key)
        if value is None and (value := self.get(key)) is None:
            raise already_reported()
        return value

    def get(self, key: Key) -> Value | None:
        """The value, or None if it has an error, which has then been reported."""
        if key not in self._values and not self._take_plain(key):
            self._resolve(key)
        return self._values[key]

    def _take_plain(self, key: Key) -> bool:
        if (value := self._plain(key)) is not None:
            self._values[key] = value
        return value is not None

    def _resolve(self, first: Key) -> None:
        path = {first: iter(self._needs(first))}
        keys = [first]
        while keys:
            key = keys[-1]
            for needed in path[key]:
                if needed in self._values or self._take_plain(needed):
                    continue
                if needed in path:
                    self._refuse_cycle(keys[keys.index(needed) :])
                    continue
                path[needed] = iter(self._needs(needed))
                keys.append(needed)
                break
            else:
                del path[keys.pop()]
                self._finish(key)

    def _finish(self, key: Key) -> None:
        if key not in self._values:
            try:
                self._values[key] = self._build(key)
            except ModelError as error:
                self._values[key] = None
                self._faults.add(error)

    def _refuse_cycle(self, cycle: list[Key]) -> None:
        self._values.update(dict.fromkeys(cycle))
        first, *others = filter(None, map(self._name, cycle))
        steps = [code(name.text) for name in (first, *others[:6])] + ["..."] * (len(others) > 6)
        route = f": {' needs '.join([*steps, steps[0]])}" if others else ""
        message = f"{code(first.text)} depends on itself{route}"
        self._faults.add(first.at.refusal(message, "define it without going round in a circle"))
