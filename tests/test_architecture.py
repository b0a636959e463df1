import ast
import functools
import graphlib
from pathlib import Path

import stoichc
from stoichc.native import api
from stoichc.native.build import ffi

PACKAGE = Path(__file__).parents[1] / "stoichc"
ROOMS = "pointwise structure trajectories proof equilibria attractors cycles sweeps maps gradients forced".split()
ROOMS += "orbit_diagrams communities symbolic following overview derivatives variance fitting uncertainty".split()
LAYERS = [
    *("language", "compiler", "native", "analysis"),
    *(f"analysis.{room}" for room in ROOMS),
    *("exchange", "output", "explore", "results", "model", "loading", "", "cli", "__main__"),
]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in MODULES.items()}


@functools.cache
def imports(module):
    """Wherever they stand: at the top, in a function, or for types alone."""
    found = []
    for node in ast.walk(TREES[module]):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            origin = getattr(node, "module", None)
            names = [f"{origin}.{alias.name}", origin] if origin else [alias.name]
            found += [name for name in names if name in MODULES][:1]
    return found


def part(module):
    words = [*module.split("."), ""]
    return next((name for name in (".".join(words[1:3]), words[1]) if name in LAYERS), None)


def layer(module):
    """The files that lie loose in the package are beneath all."""
    return -1 if part(module) is None else LAYERS.index(part(module))


def test_every_folder_has_its_place_and_says_its_job():
    folders = [module for module, path in MODULES.items() if path.name == "__init__.py"]
    assert all(ast.get_docstring(TREES[folder]) for folder in folders)
    assert {folder.partition(".")[2] for folder in folders} - set(LAYERS) == {
        "analysis.equilibria.roots",
        "analysis.equilibria.stability",
        "analysis.following.along",
        "analysis.following.numerics",
        "analysis.following.reached",
        "compiler.lanes",
        "compiler.lowering",
        "compiler.rewriting",
        "compiler.rolling",
        "compiler.safeguards",
        "compiler.space",
        "compiler.structure",
        "compiler.variations",
        "exchange.c",
        "exchange.sbml",
        "exchange.xppaut",
        "language.parsing",
        "language.spec_tables",
        "explore.views",
        "language.tables",
        "language.units",
        "native.api",
        "output.equations",
        "output.figures",
        "output.files",
        "output.views",
        "output.views.fitting",
    }


def test_imports_run_one_way():
    assert not [(module, other) for module in MODULES for other in imports(module) if layer(other) > layer(module)]
    order = graphlib.TopologicalSorter({module: imports(module) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)  # raises on a circle


def test_an_analysis_is_entered_by_its_door():
    inner = {module for module in MODULES if module.count(".") >= 3 and module.startswith("stoichc.analysis.")}
    assert not [(m, other) for m in MODULES for other in imports(m) if other in inner and part(other) != part(m)]


def test_private_names_stay_in_their_module():
    allowed = {"_replace", "_asdict", "_make", "_fields", "_getframe", "_exit"}

    def foreign(tree):
        reads = [n for n in ast.walk(tree) if isinstance(n, ast.Attribute) and n.attr[0] == "_" != n.attr[1]]
        own = {n.attr for n in reads if ast.unparse(n.value) in ("self", "super()")}
        return {n.attr for n in reads} - own - allowed - {getattr(n, "name", "") for n in ast.walk(tree)}

    assert not {module: names for module, tree in TREES.items() if (names := foreign(tree))}


def test_the_types_of_the_core_match_its_header():
    core = stoichc.loads("state x; d/dt x = 1")._setting.code.core
    for name, value in (pair for part in (api, api.branches, api.cycles, api.peaks) for pair in vars(part).items()):
        if name.isupper():
            assert getattr(core, name) == value
        elif name in ffi.list_types()[0] and ffi.typeof(name).kind == "struct":
            fields = {field for kind in value.__mro__ for field in getattr(kind, "__annotations__", ())}
            assert fields <= dict(ffi.typeof(name).fields).keys()
    assert all(hasattr(core, name) for name in dir(api.Core) if name.startswith("stoichc_"))
