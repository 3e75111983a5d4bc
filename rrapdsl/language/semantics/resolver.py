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
    """A mapping that builds each value when it is first asked for, after those that it needs.

    `dependencies` lists the keys that `build` may look up for a key. `name` gives a key's name, if
    it has one, for the error about a cycle. `shortcut` returns the value of a key that needs
    nothing and cannot fail, and otherwise None.
    """

    def __init__(
        self,
        dependencies: Callable[[Key], Iterable[Key]],
        build: Callable[[Key], Value],
        name: Callable[[Key], Name | None],
        diagnostics: Diagnostics,
        shortcut: Callable[[Key], Value | None] = lambda _: None,
    ) -> None:
        self._shortcut = shortcut
        self._dependencies = dependencies
        self._build = build
        self._name = name
        self._diagnostics = diagnostics
        self._values: dict[Key, Value | None] = {}

    def __getitem__(self, key: Key) -> Value:
        """Return a key's value, or raise `already_reported()` if it has an error."""
        value = self._values.get(key)
        if value is None and (value := self.get(key)) is None:
            raise already_reported()
        return value

    def get(self, key: Key) -> Value | None:
        """Return a key's value, or None if it has an error, which has then been recorded."""
        if key not in self._values and not self._try_shortcut(key):
            self._resolve(key)
        return self._values[key]

    def _try_shortcut(self, key: Key) -> bool:
        """Store a key's value if it is known without evaluating anything, and say whether it is."""
        if (value := self._shortcut(key)) is not None:
            self._values[key] = value
        return value is not None

    def _resolve(self, first: Key) -> None:
        """Build a key and all that it needs, depth first, with a stack in place of recursion."""
        path = {first: iter(self._dependencies(first))}
        keys = [first]
        while keys:
            key = keys[-1]
            for needed in path[key]:
                if needed in self._values or self._try_shortcut(needed):
                    continue
                if needed in path:
                    self._refuse_cycle(keys[keys.index(needed) :])
                    continue
                path[needed] = iter(self._dependencies(needed))
                keys.append(needed)
                break
            else:
                del path[keys.pop()]
                self._build_once(key)

    def _build_once(self, key: Key) -> None:
        """Build and store a key's value, unless it has one. On an error, store None."""
        if key not in self._values:
            try:
                self._values[key] = self._build(key)
            except ModelError as error:
                self._values[key] = None
                self._diagnostics.add(error)

    def _refuse_cycle(self, cycle: list[Key]) -> None:
        """Record that these keys depend on each other, and mark them all as failed."""
        self._values.update(dict.fromkeys(cycle))
        first, *others = filter(None, map(self._name, cycle))
        steps = [code(name.text) for name in (first, *others[:6])]
        if len(others) > 6:
            steps.append("...")
        route = f": {' needs '.join([*steps, steps[0]])}" if others else ""
        message = f"{code(first.text)} depends on itself{route}"
        self._diagnostics.add(
            first.at.refusal(message, "define it without going round in a circle")
        )
