import json
import os
import shutil
import subprocess
import sys

import pytest

import stoichc

WORK = """
import json, stoichc
model = stoichc.load("hall2006_shading")
print(json.dumps([model.sweep({"S": [5, 12]}, until=50).y.tolist(), model.equilibria().summary]))
"""


@pytest.mark.parametrize("changes", [{"PATH": "", "CC": ""}, {"CC": "clang"}], ids=["no compiler", "clang"])
def test_other_compilers_give_the_same_results(changes):
    if changes["CC"] and not shutil.which("clang"):
        pytest.skip("clang is not installed")
    done = subprocess.run([sys.executable, "-c", WORK], env=os.environ | changes, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    ends, summary = json.loads(done.stdout)
    model = stoichc.load("hall2006_shading")
    assert model.sweep({"S": [5, 12]}, until=50).y.tolist() == [pytest.approx(end, rel=1e-6) for end in ends]
    assert summary == model.equilibria().summary
