"""The public names of whichever mortflow is installed, and their arguments."""

import inspect
import json

import mortflow


def write_interface(path):
    functions = {name: found for name in mortflow.__all__ if inspect.isfunction(found := getattr(mortflow, name))}
    arguments = {
        name: [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(function).parameters.values()]
        for name, function in functions.items()
    }
    path.write_text(json.dumps({"names": mortflow.__all__, "arguments": arguments}))
