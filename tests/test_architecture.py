import ast
import graphlib
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "stoichc"
LAYERS = ["language", "compiler", "native", "analysis", "exchange", "output", "model", "", "cli", "__main__"]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module, everywhere):
    tree = ast.parse(MODULES[module].read_text(encoding="utf-8"))
    for node in ast.walk(tree) if everywhere else tree.body:
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
            origin = getattr(node, "module", None)
            names = [f"{origin}.{alias.name}", origin] if origin else [alias.name]
            yield from [name for name in names if name in MODULES][:1]


def layer(module):
    part = [*module.split("."), ""][1]
    return LAYERS.index(part) if part in LAYERS else -1


def test_imports_run_one_way():
    upward = [(m, other) for m in MODULES for other in imports(m, everywhere=True) if layer(other) > layer(m)]
    assert not upward
    order = graphlib.TopologicalSorter({module: list(imports(module, everywhere=False)) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)  # raises on a circle
