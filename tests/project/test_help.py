"""`help()` is enough to use each public name, and its examples run as they are written."""

import doctest
import inspect
import re
import shutil
from enum import Enum
from functools import cached_property

import matplotlib.pyplot as plt
import pytest

import e04kcf
from e04kcf import compat
from tools import EXAMPLES

PUBLIC = {name: getattr(e04kcf, name) for name in e04kcf.__all__ if name != "legacy"}
PUBLIC |= {f"legacy.{name}": getattr(e04kcf.legacy, name) for name in e04kcf.legacy.__all__}
PUBLIC |= {f"compat.{each.__name__}": each for each in (compat.curve_fit, compat.least_squares)}
CLASSES = {name: each for name, each in PUBLIC.items() if inspect.isclass(each)}
ENTRY_POINTS = {name: each for name, each in PUBLIC.items() if name not in CLASSES}


def ours(kind):
    """The class, and those of its bases that are neither public nor another package's."""
    private = [base for base in kind.__mro__ if base.__module__.startswith("e04kcf._")]
    return [kind, *private]


def members(*kinds):
    return {
        f"{name}.{key}": getattr(kind, key)
        for name, kind in CLASSES.items()
        for base in ours(kind)
        for key, value in vars(base).items()
        if isinstance(value, kinds) and not key.startswith("_")
    }


METHODS = members(type(ours), classmethod)
PROPERTIES = members(property, cached_property)
FUNCTIONS = ENTRY_POINTS | METHODS
QUESTIONS = {name: each for name, each in METHODS.items() if name.startswith("Fit.")}
WITH_EXAMPLES = [*ENTRY_POINTS, *QUESTIONS, "Compiled", "Compiled.from_source"]


def section(owner, title):
    """The names that a section of the docstring describes."""
    found = re.search(rf"(?m)^{title}:\n((?: .*\n?)+)", inspect.getdoc(owner))
    return re.findall(r"(?m)^    (\w+): \S", found[1]) if found else []


def test_members_are_found():
    assert {"Fit.interval", "Result.plot", "Compiled.from_source"} <= METHODS.keys()
    assert {"Fit.correlation", "Fit.nfev", "Result.hess", "Batch.best"} <= PROPERTIES.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_function_gives_its_arguments_its_result_and_its_errors(name):
    function = FUNCTIONS[name]
    arguments = [each for each in inspect.signature(function).parameters if each != "self"]
    assert section(function, "Args") == arguments
    assert "\nReturns:\n" in inspect.getdoc(function)
    scipys = {"RuntimeError", "TypeError"} if name == "compat.curve_fit" else set()
    errors = [getattr(e04kcf, each) for each in set(section(function, "Raises")) - scipys]
    assert {issubclass(each, e04kcf.E04KCFError) for each in errors} == {True}


@pytest.mark.parametrize("name", CLASSES)
def test_class_describes_its_attributes(name):
    """help() does not show a string that follows a field, so the class's own docstring must."""
    kind = CLASSES[name]
    fields = [key for base in ours(kind) for key in inspect.get_annotations(base)]
    fields += list(kind.__members__) if issubclass(kind, Enum) else []
    assert section(kind, "Attributes") == [key for key in fields if not key.startswith("_")]


@pytest.mark.parametrize("name", CLASSES | PROPERTIES)
def test_docstring_is_a_sentence_or_more(name):
    assert re.match(r"[A-Z]\S*( \S+){4,}\.$", (CLASSES | PROPERTIES)[name].__doc__.splitlines()[0])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_option_is_hidden(name):
    """SciPy passes on its other methods' options, and its curve_fit takes those of its solvers."""
    arguments = inspect.signature(FUNCTIONS[name]).parameters.values()
    rest = [each.name for each in arguments if each.kind is each.VAR_KEYWORD]
    assert rest == {"scipy_method": ["unknown"], "compat.curve_fit": ["kwargs"]}.get(name, [])


@pytest.mark.parametrize(
    ("outer", "inner"), [(e04kcf.fit, e04kcf.minimize), (e04kcf.fit_curve, e04kcf.least_squares)]
)
def test_fit_has_the_options_of_its_solver_with_the_same_defaults(outer, inner):
    def options(function):
        arguments = inspect.signature(function).parameters.values()
        return {(each.name, each.default) for each in arguments if each.kind is each.KEYWORD_ONLY}

    # Only a compiled routine needs m, and a curve's y shows it.
    assert options(inner) - {("m", None)} < options(outer)


def test_many_curves_have_the_options_of_one_that_need_no_watching():
    one, many = (
        inspect.signature(each).parameters for each in (e04kcf.fit_curve, e04kcf.fit_curve_many)
    )
    assert set(one) - set(many) == {"y", "callback", "errors", "history"}
    assert [name for name in one if name in many and one[name].default != many[name].default] == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_example(name, tmp_path, monkeypatch):
    """Each runs alone, with nothing imported for it."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc((PUBLIC | METHODS)[name])
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, None)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    plt.close("all")
    assert (failed, tried > 2) == (0, True)
