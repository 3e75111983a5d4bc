"""Load a model from a file, from text or by its built-in name, and collect its warnings."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from weakref import WeakKeyDictionary

from rrapdsl.language.reader import parse_model, read_model
from rrapdsl.model.lives import SIGNATURES
from rrapdsl.model.model import Model
from rrapdsl.problem.warnings import hopeless_warnings, life_warnings
from rrapdsl.structure.build import structure_warnings
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, closest_name, refusal
from rrapdsl.support.text_files import is_xml, is_xml_file
from rrapdsl.support.wording import code

ModelSource = Model | str | os.PathLike[str]
Overrides = Mapping[str, str | float]
Data = Mapping[str, object]
Reader = Callable[[Mapping[str, str]], Model]
"""Reads one model at any overrides. It can be pickled."""

_READERS: WeakKeyDictionary[Model, Reader] = WeakKeyDictionary()
_EXAMPLES = {"overrides": '{"T": 1000}', "data": '{"parts": frame}'}


class WrongTypeError(ModelError, TypeError):
    """An argument of the wrong type, which callers may catch as either."""


def load(
    source: str | os.PathLike[str], overrides: Overrides | None = None, *, data: Data | None = None
) -> Model:
    """Read a model from a `.rrap` file or an Open-PSA fault tree, or take a built-in one.

    Parameters
    ----------
    source : str or path
        The file. If there is no such file, it is the name of a built-in model.
    overrides : dict, optional
        New values for the model's params, as `--set` gives them, such as `{"T": 800}`.
    data : dict, optional
        DataFrames, lists of dicts and networkx graphs, which the model reads by their keys in place
        of files.

    Returns
    -------
    Model
        The checked model, which every other function takes.

    Raises
    ------
    ModelError
        If the model or its data cannot be read, or is not valid.

    Examples
    --------
    >>> import rrapdsl
    >>> model = rrapdsl.load("series", {"T": 800})
    >>> len(model.components), model.overrides["T"]
    (5, '800')
    """
    name = os.fspath(source) if isinstance(source, os.PathLike) else source
    if not isinstance(name, str):
        raise _wrong_type_error("the model", source, "give a path, or the name of a built-in model")
    path = _find_model_file(name)
    tables = _as_mapping("data", data)
    if is_xml_file(path):
        from rrapdsl.openpsa.reader import read_fault_tree

        return _read_and_remember(partial(read_fault_tree, path, source=name), overrides)
    read = partial(read_model, path, source=name, data=tables, lives=SIGNATURES)
    return _read_and_remember(read, overrides)


def parse(text: str, overrides: Overrides | None = None, *, data: Data | None = None) -> Model:
    r"""Read a model from its text.

    Parameters
    ----------
    text : str
        A model in the language, or an Open-PSA fault tree.
    overrides : dict, optional
        New values for the model's params, as `--set` gives them, such as `{"T": 800}`.
    data : dict, optional
        DataFrames, lists of dicts and networkx graphs, which the model reads by their keys in place
        of files.

    Returns
    -------
    Model
        The checked model, which every other function takes.

    Raises
    ------
    ModelError
        If the model or its data cannot be read, or is not valid.

    Examples
    --------
    >>> import rrapdsl
    >>> model = rrapdsl.parse("component pump { r = 0.9, n = 2 }\nsystem pump")
    >>> round(rrapdsl.analyze(model).reliability, 6)
    0.99
    """
    if not isinstance(text, str):
        raise _wrong_type_error("the model's text", text, "give a str; rrapdsl.load reads a file")
    if is_xml(text):
        from rrapdsl.openpsa.reader import parse_fault_tree

        return _read_and_remember(partial(parse_fault_tree, text), overrides)
    read = partial(parse_model, text, data=_as_mapping("data", data), lives=SIGNATURES)
    return _read_and_remember(read, overrides)


def reader_of(source: ModelSource) -> Reader:
    """Return a function that reads the same model again, with other values of its params."""
    if isinstance(source, str | os.PathLike):
        return partial(load, source)
    model = as_model(source)
    read = _READERS.get(model, partial(load, model.source))
    if read(model.overrides).digest != model.digest:
        raise refusal("the model's text or data have changed since it was read", "read it again")
    return read


def as_model(source: ModelSource) -> Model:
    """Return the model itself, or load it if a path or a built-in name is given."""
    if not isinstance(source, Model | str | os.PathLike):
        hint = "give a path, the name of a built-in model, or what rrapdsl.load or parse returns"
        raise _wrong_type_error("the model", source, hint)
    return source if isinstance(source, Model) else load(source)


def model_warnings(model: Model) -> tuple[Diagnostic, ...]:
    """Collect the warnings about a model's text, lives and structure. This builds its BDD."""
    return (
        *model.warnings,
        *life_warnings(model),
        *structure_warnings(model),
        *hopeless_warnings(model),
    )


def check_objective(model: Model) -> None:
    """Refuse a model that has no objective."""
    if model.objective is not None:
        return
    hint = "add a line such as `maximize reliability`, or use `rrapdsl analyze`"
    if is_xml_file(Path(model.source)):
        hint = f"make it a model with `rrapdsl import`, then {hint}"
    message = "the model has no objective, so no design is better than another"
    raise refusal(message, hint, Location(model.source))


def model_files(model: Model) -> set[str]:
    """List the model's own files, and the data files that declare its components."""
    declaring = (part.location.file for part in model.components if part.location)
    return {model.source, *model.included, *declaring}


def builtin_folder() -> Path:
    """Return the folder of built-in models: in the package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    shipped = package / "builtin"
    return shipped if shipped.is_dir() else package.parent / "models"


def builtin_paths() -> dict[str, Path]:
    """Map each built-in model's name to its file, in alphabetical order."""
    paths = sorted(builtin_folder().glob("*.rrap"), key=lambda path: path.stem)
    return {path.stem: path for path in paths}


def _read_and_remember(read: Reader, overrides: Overrides | None) -> Model:
    """Call `read` with these parameter values, and remember it so the model can be read again."""
    given = _as_mapping("overrides", overrides)
    model = read({name: str(value) for name, value in given.items()})
    _READERS[model] = read
    return model


def _find_model_file(name: str) -> Path:
    """Find the file of this name, or else the built-in model, or refuse with a hint."""
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    builtins = builtin_paths()
    if name in builtins:
        return builtins[name]
    if "\n" in name:
        raise refusal("this is a model's text, not its path", "read it with rrapdsl.parse")
    if os.path.isfile(f"{name}.rrap"):
        hint = f"did you mean {code(f'{name}.rrap')}?"
        raise refusal("there is no such file", hint, Location(name))
    if Path(name).suffix == ".rrap" and Path(name).stem in builtins:
        hint = f"did you mean the built-in model `{Path(name).stem}`?"
        raise refusal("there is no such file", hint, Location(name))
    if Path(name).name != name or Path(name).suffix or os.path.isdir(name):
        return Path(name)
    close = closest_name(name, builtins)
    hint = f"did you mean `{close}`?" if close else "`rrapdsl models` lists the built-in ones"
    raise refusal("there is no such file or built-in model", hint, Location(name))


def _as_mapping(argument: str, given: Data | None) -> Data:
    """Return the argument `overrides` or `data` as a mapping by name, or refuse its type."""
    hint = f"give a dict whose keys are names, such as {_EXAMPLES[argument]}"
    if given is None or (isinstance(given, list | tuple) and not given):
        return {}
    if not isinstance(given, Mapping):
        raise _wrong_type_error(f"`{argument}`", given, hint)
    for key in given:
        if not isinstance(key, str):
            raise _wrong_type_error(f"a key of `{argument}`", key, hint)
    return given


def _wrong_type_error(what: str, given: object, hint: str) -> WrongTypeError:
    return WrongTypeError(Diagnostic(f"{what} cannot be of the type {type(given).__name__}", hint))
