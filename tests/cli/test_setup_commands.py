import json
import os
import subprocess
import sys


def test_doctor_and_clearing_the_cache(cli, tmp_path, monkeypatch):
    found = json.loads(cli("doctor", "--json")[1])
    assert found["lanes"] in (2, 4, 8) and found["cache"] == os.environ["STOICHC_CACHE"] and found["cache_bytes"] > 0
    monkeypatch.setenv("STOICHC_CACHE", str(tmp_path))
    for name in ("thesis.tex", "0" * 32 + ".so"):
        (tmp_path / name).write_text("x")
    assert cli("doctor", "--clear-cache")[0] == 0 and os.listdir(tmp_path) == ["thesis.tex"]
    monkeypatch.setenv("CC", "no-such-compiler")
    status, out, said = cli("doctor")
    assert status == 1 and "cache" in out and "no-such-compiler" in said


def test_completion(cli):
    assert "_STOICHC_COMPLETE" in cli("completion", "zsh")[1]
    typed = {"_STOICHC_COMPLETE": "bash_complete", "COMP_WORDS": "stoichc run hall2007", "COMP_CWORD": "2"}
    done = subprocess.run([sys.executable, "-m", "stoichc"], env=os.environ | typed, capture_output=True, text=True)
    assert "plain,hall2007_chain" in done.stdout.split()
