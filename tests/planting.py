"""Faults planted in the product's own source, to show that something notices them."""

import __future__

import inspect
import textwrap
import types


def plant(monkeypatch, function, right, wrong):
    """Until the test ends, `function` has the text `wrong` where its source has `right`."""
    source = inspect.getsource(function)
    assert source.count(right) == 1, f"{right!r} is not once in {function.__qualname__}"
    changed = textwrap.indent(textwrap.dedent(source.replace(right, wrong)), "    ")
    # Within a class, so that `super()` compiles as it did.
    code = compile(f"class Planted:\n{changed}", "<planted>", "exec", __future__.annotations.compiler_flag)
    for name in ("Planted", function.__name__):
        (code,) = (c for c in code.co_consts if isinstance(c, types.CodeType) and c.co_name == name)
    monkeypatch.setattr(function, "__code__", code)
