"""Records what a release promises, in a folder named after its version.

    PYTHONPATH=/a/clone/at/the/release python tests/releases/record.py

A record holds its own questions beside the answers, so the lists here need only what the latest release added. A new
folder starts with the specs of the one before; put specs for what is new in its `specs/` first.
"""

import csv
import inspect
import json
import os
import pickle
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import abc, defaultdict
from contextlib import chdir
from pathlib import Path

import click
import numpy as np

import stoichc
from stoichc.cli.main import app

HERE = Path(__file__).resolve().parent

MODELS = {"prey": "predation", "pond": "pond", "lakes": "two_lakes", "stages": "stage_grazer", "lake": "lake"}

# Each is run, in order, and the shape of what it gives is recorded.
OBJECTS = {
    "model": "pond",
    "simulation": "prey.simulate(10, 3, start=1, by=['k', 'n'])",
    "overview": "prey.run(until=20)",
    "equilibria": "pond.equilibria()",
    "reached": "lakes.equilibria(from_run=True)",
    "thresholds": "prey.thresholds('k', 2.9, 3.1, steps=20, cycles=True)",
    "map": "prey.outcome_map({'k': [0.5, 2], 'd': [0.9, 1]})",
    "orbits": "prey.orbits('k', 2, 4, points=3)",
    "sobol": "prey.sobol({'k': (2, 2.5), 'd': (0.9, 1)}, ['n'], samples=16, until=20, window=5)",
    "fit": "prey.fit('specs/counts.csv', {'k': (1, 6), 'd': None}, starts=2)",
    "posterior": "fit.sample(100, priors={'k': 'normal(2.5, 1)'}, seed=0)",
    "chances": "posterior.outcomes(draws=10)",
    "intervals": "posterior.thresholds('k', 0.5, 2, draws=10)",
    "dataset": "{name: one.attrs for name, one in lakes.simulate(5, 3).to_xarray().variables.items()}",
}

# Each is run with --json. The settings fill the optional parts.
COMMANDS = [
    "doctor",
    "run specs/predation.stoich --start 1 --until 20 --out out.csv",
    "simulate specs/predation.stoich --until 5 --points 3 --by k --out out.csv",
    "simulate specs/lake.stoich --start 2022-03-05 --until 5 --points 3 --out out.csv",
    "equilibria specs/two_lakes.stoich --from-run --out out.csv",
    "thresholds specs/predation.stoich --along k=2.9:3.1 --steps 20 --cycles --out out.csv",
    "map specs/predation.stoich --vary k=[0.5,2] --vary d=[0.9,1] --out out.csv",
    "orbits specs/predation.stoich --along k=2:4 --points 3 --out out.csv",
    "sobol specs/predation.stoich --vary k=2:2.5 --vary d=0.9:1 --samples 16 --until 20 --window 5 --out out.csv",
    "fit specs/predation.stoich --data specs/counts.csv --fit k=1:6 --starts 2 --posterior 100 --outcomes "
    "--along k=0.5:2 --draws 10 --out out.csv",
]

SPECS = ["lakes", "stages", "lake", "stoichc.load('specs/npzd.stoich')", "stoichc.load('specs/droop_column.stoich')"]

VALUES = ["[one.values for one in stages.equilibria().outcomes]"]

# The folder `gone/` is a copy of `specs/` that lasts only while the release is recorded.
PICKLES = {
    "tables": "stoichc.load('gone/lake.stoich').with_params({'r[Asterionella]': 0.9})",
    "patches": "lakes.with_params({'S[poor]': 5}).without('G')",
    "fitted": "prey.fit('specs/counts.csv', ['k', 'n'], starts=2, start=-1).model",
}

CHECKPOINTS = {
    "sweep": "prey.sweep({'k': np.arange(1, 21)[:, None] / 4, 'd': [0.9, 1]}, 20, window=5, start=1, **job).mean['n']"
}

SAVED = {"fit.json": "prey.fit('specs/counts.csv', ['k'], starts=2)", "orbits.csv": "prey.orbits('k', 2, 4, points=3)"}


def releases():
    folders = [path.parent for path in HERE.glob("*/interface.json")]
    return sorted(folders, key=lambda folder: [int(part) for part in folder.name.split(".")])


def raised(call):
    try:
        call()
    except stoichc.StoichError as error:
        return error
    raise AssertionError("it did not fail")


def axes():
    from matplotlib.figure import Figure

    return Figure().subplots()


def outcomes(found):
    """A line for each cell of a map, free of how its regions are numbered."""
    cells = [found.outcomes(i, j) for i, j in np.ndindex(found.shape)]
    words = [[[*one.present, *sorted(one.limitation.values()), one.stability] for one in cell] for cell in cells]
    return [" | ".join(sorted(map(" ".join, cell))) for cell in words]


def namespace(models):
    """What a recorded expression can use."""
    loaded = {name: stoichc.load(f"specs/{spec}.stoich") for name, spec in models.items()}
    return {"stoichc": stoichc, "np": np, "raised": raised, "axes": axes, "outcomes": outcomes, **loaded}


def plain(value):
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))


def behaviour(model):
    run = model.simulate(30, 4, rtol=1e-10)
    declared = {"states": model.states, "scenarios": model.scenarios, "initial": np.asarray(model.initial)}
    return plain({**declared, "params": dict(model.params), "model": run.to_dict()["model"], "y": run.y})


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def signature(function):
    """As a `def` would write it, without annotations."""
    bare = [one.replace(annotation=one.empty) for one in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def signatures():
    found = {}
    for name in stoichc.__all__:
        thing = getattr(stoichc, name)
        if inspect.isclass(thing):
            methods = {member: getattr(thing, member) for member in public(thing)}
            found |= {f"{name}.{key}": signature(one) for key, one in methods.items() if inspect.isfunction(one)}
        elif callable(thing):
            found[name] = signature(thing)
    return found


def abilities():
    """For each public class, the public and standard classes that it is one of, and its special methods."""
    classes = {name: thing for name in stoichc.__all__ if inspect.isclass(thing := getattr(stoichc, name))}
    standard = (abc.Sequence, abc.Mapping, abc.Hashable, Exception, ValueError, RuntimeError, UserWarning)
    bases = classes | {base.__name__: base for base in standard}
    return {
        name: [other for other, base in bases.items() if other != name and issubclass(one, base)]
        + [method for method in ("__getitem__", "_repr_html_") if hasattr(one, method)]
        for name, one in classes.items()
    }


def _parameter(one):
    # Each version of click has its own mark for having no default.
    default = one.default if isinstance(one.default, str | int | float) and one.default is not False else None
    return {
        "takes": "nothing" if getattr(one, "is_flag", False) else one.type.name,
        **({"default": default} if default is not None else {}),
        **({"choices": list(one.type.choices)} if isinstance(one.type, click.Choice) else {}),
        **({"required": True} if one.required else {}),
        **({"repeats": True} if one.multiple or one.nargs < 0 else {}),
        **({"count": one.nargs} if one.nargs > 1 else {}),
    }


def flags():
    """By command, each flag, and each argument by its position."""
    found = {}
    for name, command in {"stoichc": app, **app.commands}.items():
        arguments = [one for one in command.params if isinstance(one, click.Argument)]
        options = [one for one in command.params if isinstance(one, click.Option)]
        found[name] = {f"argument {place}": _parameter(one) for place, one in enumerate(arguments, 1)}
        found[name] |= {flag: _parameter(one) for one in options for flag in one.opts + one.secondary_opts}
    return found


_KINDS = {
    "null": type(None),
    "bool": bool | np.bool_,
    "int": int | np.integer,
    "float": float | np.floating,
    "complex": complex,
    "str": str,
    "path": Path,
    "list": list,
    "tuple": tuple,
    "dict": dict,
    "mapping": abc.Mapping,
}


def _walk(value, path):
    if isinstance(value, np.ndarray):
        yield path, f"array({value.dtype.kind},{value.ndim})"
        return
    kind = next((name for name, types in _KINDS.items() if isinstance(value, types)), type(value).__name__)
    yield path, kind
    named = isinstance(value, tuple) and hasattr(value, "_fields")
    if named:
        yield from ((f"{path}#{place}", field) for place, field in enumerate(value._fields))
    if named or kind in stoichc.__all__:
        for name in sorted(set(public(value)) - set(dir(tuple if named else Exception))):
            member = getattr(value, name)
            yield from [(f"{path}.{name}", "method")] if callable(member) else _walk(member, f"{path}.{name}")
    if isinstance(value, abc.Mapping):
        for key, item in value.items():
            yield from _walk(item, f"{path}/{key}")
    # Whether there is anything to say is no promise.
    elif isinstance(value, abc.Sequence) and not (named or kind == "str" or path.endswith(("notices", "notes"))):
        for item in value:
            yield from _walk(item, f"{path}[]")


def shape(value):
    """The types at each path: `.attribute`, `/key`, `[]` for any item, and `#0` for a named tuple's first field."""
    kinds = defaultdict(set)
    for path, kind in _walk(value, "$"):
        kinds[path].add(kind)
    return {path: " ".join(sorted(found)) for path, found in kinds.items()}


def header(path):
    with open(path, encoding="utf-8", newline="") as file:
        return next(csv.reader(file))


def in_a_process(*arguments, **variables):
    command = [sys.executable, "-m", "stoichc", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables, timeout=600)
    return done.returncode, done.stdout, done.stderr


def output(line, cli):
    arguments = [*shlex.split(line), "--json"]
    if "--clear-cache" in arguments:  # the cache in use is shared with other tests
        status, printed, said = in_a_process(*arguments, STOICHC_CACHE=os.path.abspath("cache"))
    else:
        status, printed, said = cli(*arguments)
    assert printed, f"stoichc {line}: {said}"
    columns = {"columns": header("out.csv")} if "out.csv" in arguments else {}
    return {"status": status, **columns, "json": shape(json.loads(printed))}


def extensions(line, cli):
    """Those that a command lists when it refuses another, which is far quicker than writing each."""
    said = cli(*shlex.split(line), "--out", "x.unknown")[2]
    return sorted(set(re.findall(r"(?<!\w)\.[a-z]+", said.lower())) - {".unknown"})


def _text(value, indent=""):
    """JSON with each small part on one line."""
    line = json.dumps(value, ensure_ascii=False)
    if len(line) <= 100 or not isinstance(value, dict):
        return line
    rows = [f"{indent} {json.dumps(key)}: {_text(item, indent + ' ')}" for key, item in value.items()]
    return "{\n" + ",\n".join(rows) + f"\n{indent}}}"


def record(folder):
    """Works in a scratch folder that holds the specs, so that every path in the record is relative."""
    names = namespace(MODELS)
    interface = {"names": stoichc.__all__, "classes": abilities(), "signatures": signatures(), "flags": flags()}
    commands = {line: output(line, in_a_process) for line in COMMANDS}
    writing = {line.split()[0]: line for line in COMMANDS if "--out" in interface["flags"][line.split()[0]]}
    interface["extensions"] = {line: extensions(line, in_a_process) for line in writing.values()}

    for part in ("pickles", "checkpoints", "saved"):
        (folder / part).mkdir()
    stored = {
        "models": MODELS,
        "specs": {code: behaviour(eval(code, names)) for code in SPECS},
        "values": {code: plain(eval(code, names)) for code in VALUES},
        "pickles": {},
        "checkpoints": {},
        "saved": SAVED,
    }
    for name, code in PICKLES.items():
        (folder / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(model := eval(code, names)))
        stored["pickles"][name] = {"made by": code, "gives": behaviour(model)}
    for name, code in CHECKPOINTS.items():
        job = {"checkpoint": folder / "checkpoints" / name}
        stored["checkpoints"][name] = {"code": code, "gives": plain(eval(code, names | {"job": job}))}
    for name, code in SAVED.items():
        eval(code, names).save(folder / "saved" / name)

    objects = {}
    for name, code in OBJECTS.items():
        names[name] = eval(code, names)
        objects[name] = {"code": code, "shape": shape(names[name])}
    for name, data in {"objects": objects, "commands": commands, "stored": stored, "interface": interface}.items():
        (folder / f"{name}.json").write_text(_text(data) + "\n", encoding="utf-8")


def main():
    folder = HERE / stoichc.__version__
    if folder in releases():
        sys.exit(f"{folder.name} is recorded already, and a record never changes")
    for earlier in releases()[-1:]:
        shutil.copytree(earlier / "specs", folder / "specs", dirs_exist_ok=True)
    for part in ("pickles", "checkpoints", "saved"):  # what an attempt that failed has left
        shutil.rmtree(folder / part, ignore_errors=True)
    warnings.simplefilter("ignore", stoichc.StoichWarning)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for copy in ("specs", "gone"):
            shutil.copytree(folder / "specs", copy)
        record(folder)
    print(f"recorded {folder.name} from {Path(stoichc.__file__).parent}")


if __name__ == "__main__":
    main()
