"""Rebuilds the papers' figures and tables from the bundled specs, through the public interface alone.

Usage: python examples/papers.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import stoichc

LIGHT = np.linspace(50, 1000, 120)


def panels(*titles, columns=2, size=(7.6, 3.6)):
    rows = -(-len(titles) // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, loc="left", fontsize="medium")
    return figure, axes


def light_map(model, ax, top=30.0):
    model.outcome_map({"S": np.linspace(top / 300, top, 120), "L": LIGHT}).plot(ax)


def hall2004_fig1():
    model = stoichc.load("hall2004_base").without("G[2]")
    figure, axes = panels(
        "A, B  Isocline, impact and nutritional constraint at S = 8",
        "C  Invasion and limitation thresholds",
        "D  Biomass along S",
        "D  The producer's quota along S",
    )
    model.with_params(S=8).isoclines().plot(axes[0])
    light_map(model, axes[1], 15)
    gradient = model.thresholds("S", 0, 15)
    gradient.plot(axes[2], show=["A", "G[1]"])
    gradient.plot(axes[3], show=["Q"])
    return figure


def hall2004_fig2():
    base = stoichc.load("hall2004_base").with_params(L=750)
    cases = {
        "A  Low supply (S = 9.5): G₁ wins": base.with_params(S=9.5),
        "B  High supply (S = 22): G₂ wins": base.with_params(S=22),
        "C  In between (S = 15): they coexist": base.with_params(S=15),
        "D  Other traits: alternative states": stoichc.load("hall2004_base", scenario="priority"),
    }
    figure, axes = panels(*cases)
    for ax, model in zip(axes, cases.values(), strict=True):
        model.isoclines().plot(ax)
    return figure


def hall2004_fig3():
    figure, axes = panels(
        "A  Stable coexistence", "B  Alternative states", "C  Along S, as in A", "D  Along S, as in B", size=(9, 3.6)
    )
    for column, (scenario, top) in enumerate([(None, 25), ("priority", 6)]):
        model = stoichc.load("hall2004_base", scenario=scenario)
        light_map(model, axes[column], top)
        model.thresholds("S", 0, top).plot(axes[2 + column], show=["A", "G"])
    return figure


def hall2004_fig4():
    model = stoichc.load("hall2004_pool")
    figure, axes = panels(
        "A  Four grazers along one trade-off", "Replacement along S", "B  Producer carbon", "B  Its phosphorus"
    )
    model.isoclines().plot(axes[0])
    gradient = model.thresholds("S", 0, 25)
    for ax, show in zip(axes[1:], ("G", "A", "QA"), strict=True):
        gradient.plot(ax, show=[show])
    return figure


def hall2004_fig5():
    model = stoichc.load("hall2004_quota")
    figure, axes = panels("A  G₁ alone", "B  G₂ alone", "C  Both", columns=1, size=(11, 3.4))
    for ax, variant in zip(axes, (model.without("G[2]"), model.without("G[1]"), model), strict=True):
        light_map(variant, ax, 25)
    return figure


def hall2004_predator():
    # A predator that prefers the better nutrient competitor turns the first ranking; the reverse turns the second.
    figure, axes = panels(*(f"$f_P$ = {taste}" for taste in ([0.01, 0.002], [0.002, 0.01])), size=(5.5, 3.4))
    for ax, taste, axis, unit in zip(
        axes, ([0.01, 0.002], [0.002, 0.01]), ("QA", "A"), ("µg P L⁻¹", "µg C L⁻¹"), strict=True
    ):
        model, levels = stoichc.load("hall2004_predator").with_params(fP=taste), np.linspace(0, 10, 6)
        needs = [[niche.requirements[axis] for niche in model.with_params(P=P).isoclines().niches] for P in levels]
        for line, name, colour in zip(np.transpose(needs), ("G₁", "G₂"), ("#0072B2", "#D55E00"), strict=True):
            ax.plot(levels, line, label=name, color=colour)
        ax.set(xlabel="predator, P (µg C L⁻¹)", ylabel=f"least {axis} ({unit})")
        ax.legend(frameon=False)
    return figure


def hall2006_maps():
    model = stoichc.load("hall2006_inedible")
    figure, axes = panels("Without the inedible producer", "With it", columns=1, size=(11, 3.8))
    light_map(model.without("AI"), axes[0])
    light_map(model, axes[1])
    return figure


def hall2006_assembly():
    figure, axes = panels("Low light (L = 100)", "High light (L = 500)", size=(6.5, 6))
    for ax, light in zip(axes, (100, 500), strict=True):
        stoichc.load("hall2006_inedible").with_params(L=light).assembly().plot(ax)
    return figure


def hall2007_chain():
    figure, axes = panels(
        "Nutrient-poor plant", "Nutrient-rich plant", "Trophic indices", "Trophic indices", size=(6.5, 3.2)
    )
    for column, scenario in enumerate((None, "rich_plant")):
        model, supplies = stoichc.load("hall2007_chain", scenario=scenario), np.linspace(7.5, 16, 18)
        model.thresholds("S", 0, 16).plot(axes[column], show=["P", "H", "C"])
        indices = [model.with_params(S=S).sensitivity(relative_to_without="C").trophic.values for S in supplies]
        ax = axes[2 + column]
        for name, colour in (("P", "#009E73"), ("H", "#0072B2")):
            ax.plot(supplies, [index[name] for index in indices], label=name, color=colour)
        ax.axhline(1, color="0.7", linewidth=0.8)
        ax.set(xlabel="total phosphorus, S (µg P L⁻¹)", ylabel="biomass with C / without", xlim=(0, 16), yscale="log")
        ax.legend(frameon=False)
    return figure


def herbivores():
    figure, axes = panels(
        "Figure 2  One plant", "Figure 3  Coexistence", "Figure 4  Exclusion", columns=1, size=(9.5, 4.6)
    )
    stoichc.load("herbivore_one_plant").with_params(S=1).isoclines().plot(axes[0])
    for ax, scenario in zip(axes[1:], (None, "exclusion"), strict=True):
        stoichc.load("herbivore_ratio", scenario=scenario).with_params(S=0.05).isoclines().plot(ax)
    return figure


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def assembly_rules():
    model = stoichc.load("hall2006_inedible")
    rows = []
    for light in (100, 500):
        graph = model.with_params(L=light).assembly()
        for community in (graph.communities[place] for place in graph.ranking["R"]):
            invades = {True: "yes", False: "no"}[community.invasion["AI"] > 0] if "AI" in community.invasion else ""
            limits = ", ".join(map(" ".join, community.limitation.items()))
            rows.append(
                [str(light), " ".join(community.present), limits, f"{round(community.values['R'], 10):.4g}", invades]
            )
    return table("Hall et al. 2006: assembly rules", ["L", "community", "limitation", "R", "AI invades"], rows)


def table_a2():
    model = stoichc.load("hall2006_inedible")
    webs = {
        "AE alone": model.without("G", "AI"),
        "AE, G[1] nutrient limited": model.without("G[2]", "AI").with_params(S=5),
        "AE, G[1] carbon limited": model.without("G[2]", "AI"),
        "AE, G[1], G[2]": model.without("AI"),
        "AE, AI, G[2] nutrient limited": model.without("G[1]").with_params(S=20, L=500),
        "AE, AI, G[1] carbon limited": model.without("G[2]"),
    }
    rows = []
    for name, web in webs.items():
        found = web.sensitivity()
        for supply in ("L", "S"):
            sign = {key: signs[supply] for key, signs in found.signs.items()}
            held = (
                found.derivatives["Q"][supply] * found.values["AE"],
                found.derivatives["AE"][supply] * found.values["Q"],
            )
            product = "0" if abs(sum(held)) <= 1e-10 * abs(held[0]) else "+" if sum(held) > 0 else "-"
            grazers = ", ".join(sign[species] for species in found.present if species.startswith("G"))
            rows.append(
                [name, supply, sign["AE"], sign["Q"], product, grazers, sign["AI"] * ("AI" in found.present), sign["R"]]
            )
    return table("Hall et al. 2006: Table A2", ["web", "more", "AE", "Q", "Q AE", "G", "AI", "R"], rows)


def table_b1():
    rows = []
    for limit, model in (
        ("carbon", stoichc.load("hall2007_chain", scenario="rich_plant")),
        ("nutrient", stoichc.load("hall2007_chain")),
    ):
        for levels, web in ((2, model.without("C")), (3, model)):
            found = web.sensitivity()
            assert found.limitation == {"H": limit}
            rows += [
                [limit, f"{name}, {levels} levels", *(found.signs[name][p] for p in ("S", "eH", "kQ", "qH"))]
                for name in "PH"
            ]
    return table("Hall et al. 2007: Table B1, at S = 8", ["H limited by", "biomass", "S", "eH", "kQ", "qH"], rows)


FIGURES = (
    *(hall2004_fig1, hall2004_fig2, hall2004_fig3, hall2004_fig4, hall2004_fig5, hall2004_predator),
    *(hall2006_maps, hall2006_assembly, hall2007_chain, herbivores),
)


def tables():
    title = "# The papers' tables, computed\n\n`examples/papers.py` writes this page.\n"
    return "\n".join([title, assembly_rules(), table_a2(), table_b1()])


def save_light(figure, path, dpi):
    """With a palette, which makes the file a third of the size."""
    figure.savefig(path, dpi=dpi)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=3).save(path, optimize=True)
    print(path)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for draw in FIGURES:
        save_light(draw(), folder / f"{draw.__name__}.png", 80)
    (folder / "tables.md").write_text(tables(), encoding="utf-8")
    print(folder / "tables.md")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "figures")
