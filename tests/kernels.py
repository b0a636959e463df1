"""Drives every C kernel once, for `.ci/sanitize`. It is a script because pytest is slow under the sanitizers."""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np

import stoichc
from stoichc.analysis.derivatives import RunBatch

os.environ.pop("LD_PRELOAD", None)  # or the C compiler would run under the sanitizer too
warnings.simplefilter("ignore", stoichc.StoichWarning)

web = stoichc.load("hall2006_inedible")
assert web._setting.code.core
# The core is worth optimising. What is built for one model takes far longer to optimise than to run.
os.environ["STOICHC_CFLAGS"] = f"{os.environ.get('STOICHC_CFLAGS', '')} -O0"
for method in ("explicit", "rosenbrock", "LSODA"):
    assert web.simulate(until=200, method=method).y.shape == (1001, 5)
assert web.run().equilibria.outcomes[0].sensitivity().derivatives
# An odd count leaves lanes empty, a negative total fails, and fast uptake is stiff.
swept = web.sweep({"S": np.linspace(-1, 30, 37), "v": [[0.027], [27]]}, until=300)
assert 0 < np.count_nonzero(swept.status) < 10
assert web.sweep({"S": [1, 9, 20]}, until=100, window=20).mean
assert web.thresholds("S").thresholds and web.assembly().to_dict()
assert web.outcome_map({"S": np.linspace(0, 30, 19), "L": np.linspace(50, 1000, 13)}).boundaries

cycling = stoichc.load("loladze2000")
assert cycling.with_params(K=0.75).attractor().kind == "cycle" and cycling.thresholds("K", 0.4, 0.8, cycles=True)
assert cycling.orbits("K", 0.5, 0.8, points=3).kinds[-1] == "cycle"

with tempfile.TemporaryDirectory() as folder:
    (Path(folder) / "light.csv").write_text("t,L\n0,0.2\n2,1\n5,0.5\n")
    (Path(folder) / "m.stoich").write_text(
        'forcing light = table "light.csv" column "L" repeat 7\nparam K = 9\nspecies A { growth light * (1 - A / K) }\n'
        "event every 7 { A = A / 2 }\nevent when A > 8 { A = 1 }"
    )
    timed = stoichc.load(Path(folder) / "m.stoich")
assert not timed.sweep({"K": [2, 9, 20]}, until=50).status.any() and timed.with_params(K=5).attractor().period
assert stoichc.loads("state x = 1; d/dt x = x^2").sweep({"x": [1, -1]}, until=2).status.tolist().count(0) == 1
hard = Path(__file__).parent / "data" / "hard"
for name in ("turbid_lake", "franks", "soil", "twins", "ratio"):
    assert stoichc.load(hard / f"{name}.stoich").run().equilibria
assert stoichc.loads("state x range 0..3; d/dt x = sin(x) * tanh(x) + x^1.5 / 9 - mod(x, 1)").equilibria()
runs = Path(__file__).parent / "data" / "runs"
for name in ("batchc", "bloom", "harv", "sq2", "stiff_sqrt"):
    assert stoichc.load(runs / f"{name}.stoich").simulate(until=400, rtol=1e-4, method="rosenbrock").y.min() >= -2
held = stoichc.loads(
    "param h = 3; param m = 0.3\nspecies N = 0.3 { growth 1 - N / 5; loss if N^2 > 4 then h else 0 }\n"
    "species P = 0.2 { eats N at 1 / (1 + N); growth N / (1 + N) - 0.3; loss m * (N < 0.45) }"
)
assert held.with_params(m=0).attractor().period and held.simulate(method="rosenbrock").notices
assert held.outcome_map({"h": np.linspace(0, 3, 7), "m": np.linspace(-0.1, 0.1, 6)}).boundaries
spiral = "species N { growth 1 - N / 3 }; species P { eats N at 1; growth N / 2 - 0.4; loss (N < 1.5) / 2 }"
assert stoichc.loads(spiral).simulate(method="rosenbrock").notices
# Rolled code with links to prune, and sparse factors with and without a dense block.
linked = stoichc.loads(
    "set S = 1..45; param cut = 0.8; param w[i in S, j in S] = max(0, sin(i * j) - cut)\n"
    "species B[i in S] = 0.5 { growth min(1, 2 - B[i]) + sin(t) / 9 - sum(j in S: (w[i, j] + (i == j)) * B[j]^1.2) }"
)
assert not linked.sweep({"cut": [0.99, -1, 0.5]}, until=5, method="rosenbrock").status.any()
assert linked.jacobian(0, linked.initial).any()
# Loops over places, which end within a vector: a running sum, a closed budget, links, and an event in each place.
assert stoichc.load("droop_column", sizes={"z": 13}).simulate(until=50, method="rosenbrock").y.min() > 0
ring = stoichc.loads(
    "set L = 1..11; patches p in L { links W }; param W[i in L, j in L] = abs(i - j) == 1\n"
    "species A = p == 1 { growth 1 - A / 3; disperses 0.1 }; event when A > 2 { A = 1 }"
)
assert ring.simulate(until=20, method="rosenbrock").y[-1].all() and ring.jacobian(0, ring.initial).any()
# Derivatives: more directions than lanes, with events, a slide, an absent species and sparse factors; then a batch.
for method in ("explicit", "rosenbrock"):
    assert web.simulate(20, 5, {"G[2]": 0}, method=method, by=[*web.params, "G"]).derivatives["G"]["S"].any()
    assert timed.simulate(20, 5, method=method, by=["K", "A"]).derivatives["A"]["K"].any()
    assert held.with_params(m=0).simulate(20, 5, method=method, by=["h", "N"]).derivatives["P"]["N"].any()
    assert np.isfinite(linked.simulate(1, 3, method=method, by="cut").derivatives["B"]["cut"]).all()
assert stoichc.load(runs / "harv.stoich").simulate(30, by="H").extinctions
batch = RunBatch(cycling._setting, ["K", "x"], ["y"], np.arange(5.0))
assert batch.run([[0.75, 0.5], [0.75, -1]], threads=2).status.tolist().count(0) == 1
counts = {"t": [0, 1, 2, 0, 3, 4], "x": [0.5, 0.6, 0, 0.4, 0.6, 0.7], "y": [0, 1, 0, 2, 1, 0], "jar": [*"aaabbb"]}
errors = {"errors": {"y": "poisson"}, "limit": {"x": 0.3}}
assert cycling.fit(counts, {"K": (0.5, 1)}, by="jar", each="x", starts=2, **errors).intervals
print("the kernels ran clean")
