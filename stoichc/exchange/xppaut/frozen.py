"""Chooses the parameters to write as plain numbers, for a tool that takes only so many."""

from collections import defaultdict

from stoichc.analysis.setting import Setting
from stoichc.compiler.system import Parameter
from stoichc.exchange.formula_values import following


def frozen_parameters(setting: Setting, most: int) -> list[Parameter]:
    """The largest families, such as a diet matrix, until `most` are left; and what follows from those alone."""
    system, graph = setting.system, setting.system.graph
    families: dict[str, list[Parameter]] = defaultdict(list)
    followers = {parameter.node: parameter for parameter in following(setting)}
    for parameter in system.parameters:
        if parameter.node not in followers:
            families[parameter.label.family].append(parameter)
    frozen, excess = list[Parameter](), sum(map(len, families.values())) - most
    for family in sorted(families.values(), key=len, reverse=True):
        if len(frozen) < excess and len(family) > 1:
            frozen += family
    if not frozen:
        return []
    nodes = {parameter.node for parameter in frozen}
    for _, parameter in sorted(followers.items()):
        used = graph.below([parameter.formula], lambda node: graph.ops[node] != "param")
        if (sources := {node for node in used if graph.ops[node] == "param"}) and sources <= nodes:
            frozen.append(parameter)
            nodes.add(parameter.node)
    return frozen
