import json
import os
import platform
import shutil
import subprocess
import sys

import pytest

import stoichc
from stoichc.native import build, toolchain

# Small, as a sweep's kernel takes long to optimise; but with a switch and a function that has vector code of its own.
SPEC = "param S = 5; species A = 1 { growth min(light: exp(-A / 9), nutrient: S / (1 + A)); loss 0.5 }"
WORK = f"""
import json, stoichc
model = stoichc.loads({SPEC!r})
print(json.dumps([model.sweep({{"S": [1, 12]}}, until=5).y.tolist(), model.equilibria().summary]))
"""
UNALIGNED = "-Wa,-muse-unaligned-vector-move"


# Zig's compiler is a Clang, so one of the two is enough to try that optimiser.
@pytest.mark.parametrize(
    ("changes", "flags"), [({"PATH": "", "CC": ""}, ""), ({"CC": "clang"}, " -O0")], ids=["no compiler", "clang"]
)
def test_other_compilers_give_the_same_results(changes, flags):
    if changes["CC"] and not shutil.which("clang"):
        pytest.skip("clang is not installed")
    settings = os.environ | changes | {"STOICHC_CFLAGS": os.environ["STOICHC_CFLAGS"] + flags}
    done = subprocess.run([sys.executable, "-c", WORK], env=settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    ends, summary = json.loads(done.stdout)
    model = stoichc.loads(SPEC)
    assert model.sweep({"S": [1, 12]}, until=5).y.tolist() == [pytest.approx(end, rel=1e-6) for end in ends]
    assert summary == model.equilibria().summary


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only there is a processor chosen for the user")
@pytest.mark.parametrize(
    ("compiler", "flags"), [("cc -march=x86-64", ""), ("cc", "-march=x86-64"), ("cc -march=haswell", "-march=x86-64")]
)
def test_the_users_processor_stands(monkeypatch, tmp_path, compiler, flags):
    monkeypatch.setenv("CC", compiler)
    monkeypatch.setenv("STOICHC_CFLAGS", flags)
    tools = toolchain.find()
    defined = tools.run([*tools.flags, "-dM", "-E", "-x", "c", os.devnull], tmp_path).split()
    assert "__SSE2__" in defined and "__SSE3__" not in defined


@pytest.mark.skipif(sys.platform == "win32", reason="a shell script stands in for the compiler")
@pytest.mark.parametrize(
    ("macros", "assembler", "added"),
    [
        ("__GNUC__ __AVX__", 0, [UNALIGNED]),
        ("__GNUC__ __AVX__", 1, ["-mno-avx"]),
        ("__GNUC__", 0, []),
        ("__GNUC__ __AVX__ __clang__", 1, []),
    ],
)
def test_gcc_on_windows_makes_no_aligned_avx_moves(monkeypatch, tmp_path, macros, assembler, added):
    (tmp_path / "cc").write_text(
        f'case "$*" in *-dM*) printf "#define %s 1\\n" {macros};; '
        f'*probe.c*) exit {assembler};; *) echo "$@"; exit 1;; esac'
    )
    monkeypatch.setenv("CC", f"sh {tmp_path / 'cc'}")
    monkeypatch.setattr(toolchain, "_IS_WINDOWS", True)
    with pytest.raises(stoichc.ComputationError, match="-shared") as failure:
        build.load([""], ["-O2"])
    assert [flag for flag in str(failure.value).split() if flag in (UNALIGNED, "-mno-avx")] == added
