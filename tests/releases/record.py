"""Records what a release promises, in a folder named after its version.

    PYTHONPATH=/a/clone/at/the/release python tests/releases/record.py

A record holds its own questions beside the answers, so the lists here can grow without touching an old one. A new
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

MODELS = {
    "quota": "hall2004_quota",
    "chain": "hall2007_chain",
    "plants": "herbivore_ratio",
    "prey": "predation",
    "pond": "pond",
    "chemostat": "chemostat",
}

# Each is run, in order, and the shape of what it gives is recorded.
OBJECTS = {
    "bundled": "stoichc.bundled()",
    "model": "chemostat",
    "initial": "dict(pond.initial)",
    "rhs": "pond.rhs(0, pond.initial)",
    "jacobian": "pond.jacobian(0, pond.initial)",
    "shown": "[pond.show(form) for form in ('text', 'latex', 'c')]",
    "samples": "stoichc.samples({'S': (1, 9)}, 4, 'lhs', 1, ['S'])",
    "error": "raised(lambda: stoichc.load('specs/misspelt.stoich'))",
    "overview": "prey.run(until=20)",
    "simulation": "quota.simulate(10, 3, {'A': 5})",
    "sweep": "prey.sweep({'k': [2, 4]}, 20, window=5)",
    "equilibria": "pond.equilibria()",
    "sensitivity": "chain.sensitivity(relative_to_without='C')",
    "thresholds": "prey.thresholds('k', 2.9, 3.1, steps=20, cycles=True)",
    "map": "quota.outcome_map({'S': [0.5, 12], 'L': [100, 500]})",
    "assembly": "quota.assembly()",
    "priority": "stoichc.load('specs/hall2004_quota.stoich', 'priority').assembly().priority_effects",
    "isoclines": "plants.isoclines()",
    "requirements": "quota.isoclines().niches",
    "formulas": "prey.formulas()",
    "cell": "map.outcomes(1, 1)",
    "by_name": "dict(run=simulation['R'], set=simulation['G'], sweep=sweep['n'], at=equilibria[-1]['Q'], map=map['Q'])",
    "texts": "[formulas.to_latex(), assembly.to_dot()]",
    "frame": "simulation.to_pandas().attrs",
    "dataset": "{name: one.attrs for name, one in simulation.to_xarray().variables.items()}",
    "series": "[one.plot(axes(), show=['n'], log=True) for one in (overview, overview.attractor, thresholds)]",
    "plots": "[sweep.plot(axes(), show=['n']), isoclines.plot(axes(), legend=False)]",
    "surface": "map.plot(axes(), show='Q', legend=False)",
}

# Each is run with --json. The settings fill the optional parts.
COMMANDS = [
    "list",
    "new",
    "new copy.stoich --from loladze2000",
    "check specs/pond.stoich",
    "check specs/misspelt.stoich",
    "show specs/pond.stoich --latex",
    "export specs/pond.stoich --out pond.xml",
    "import pond.xml --out imported.stoich",
    "doctor",
    "doctor --clear-cache",
    "run specs/predation.stoich --until 20 --out out.csv",
    "simulate specs/chemostat.stoich --until 5 --scenario flushed --size Algae=3 --without A[3] --set S=5",
    "simulate specs/pond.stoich --until 5 --points 3 --init algae=5 --out out.csv",
    "sweep specs/predation.stoich --vary k=1:4:3:log --until 20 --window 5 --out out.csv",
    "sweep specs/predation.stoich --vary k=1:4 --samples 4 --sampler lhs --until 5",
    "attractor specs/predation.stoich --out out.csv",
    "attractor specs/hall2004_quota.stoich --set S=2",
    "equilibria specs/pond.stoich --out out.csv",
    "thresholds specs/pond.stoich --along S=0.1:3 --steps 20 --out out.csv",
    "thresholds specs/predation.stoich --along k=2.9:3.1 --steps 20 --cycles --out out.csv",
    "map specs/hall2004_quota.stoich --vary S=[0.5,12] --vary L=100:500:2 --out out.csv",
    "map specs/predation.stoich --vary k=[2,4] --vary d=[0.9,1] --attractors --out out.csv",
    "assembly specs/hall2004_quota.stoich --out out.csv",
    "assembly specs/hall2004_quota.stoich --scenario priority",
    "isoclines specs/herbivore_ratio.stoich --out out.csv",
    "isoclines specs/hall2004_quota.stoich",
    "sensitivity specs/hall2007_chain.stoich --relative-to-without C --out out.csv",
    "formulas specs/predation.stoich --out out.csv",
]

SPECS = [
    "quota",
    "stoichc.load('specs/hall2004_quota.stoich', 'priority')",
    "chain",
    "plants",
    "prey",
    "pond",
    "chemostat",
    "stoichc.load('specs/chemostat.stoich', 'flushed', {'Algae': 3})",
]

VALUES = [
    "prey.sweep('specs/runs.csv', 20).y",
    "{' '.join(one.present): one.values for one in quota.equilibria().outcomes}",
    "[one.limitation for one in pond.equilibria().outcomes]",
]

# The folder `gone/` is a copy of `specs/` that lasts only while the release is recorded.
PICKLES = {
    "plain": "pond",
    "changed": "stoichc.load('specs/hall2004_quota.stoich', 'priority', {'Grazers': 2})"
    ".with_params({'f[2]': 0.005}, L=300).without('G[1]')",
    "forced": "stoichc.load('gone/chemostat.stoich', 'flushed', {'Algae': 3}).with_params(S=6).without('A[3]')",
}

CHECKPOINTS = {
    "sweep": "chemostat.sweep({'S': np.arange(1, 21)[:, None] / 4, 'D': [0.1, 0.2]}, 20, window=5, **job)"
    ".mean['total']",
    "map": "outcomes(quota.outcome_map({'S': np.arange(1, 21) * 1.25, 'L': [100, 500]}, threads=1, **job))",
}

SAVED = {
    "equilibria.json": "pond.equilibria()",
    "simulation.json": "chemostat.simulate(10, 3)",
    "sweep.csv": "prey.sweep({'k': [2, 4]}, 20, window=5)",
}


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
