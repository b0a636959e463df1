"""A program written against a release still works, and what was stored with it still opens.

`record.py` made each folder here from its release. When one of these fails, mend the code and not the record.
"""

import inspect
import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import stoichc
from tests.releases import record

pytestmark = pytest.mark.filterwarnings("ignore::stoichc.StoichWarning")


@pytest.fixture(params=record.releases(), ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """The records by name, in a copy of the release's folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path, dirs_exist_ok=True))
    return {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in tmp_path.glob("*.json")}


@pytest.fixture
def names(release):
    return record.namespace(release["stored"]["models"])


def needs_extras():
    for module in ("libsbml", "pandas", "sympy", "xarray"):
        pytest.importorskip(module)


def lost(then, now):
    """The paths of a shape that are gone, or have lost a type. What was null may have been filled since."""
    return {
        path: f"was {kinds}, is {now.get(path, 'gone')}"
        for path, kinds in then.items()
        if path not in now or set(kinds.split()) - {"null"} - set(now[path].split())
    }


def assert_columns_kept(then, now):
    assert [name for name in now if name in then] == then


def assert_same(then, now, where):
    """But for round-off, the error of an integration, and added keys."""
    if isinstance(then, dict):
        assert set(then) <= set(now), where
        for key in then:
            assert_same(then[key], now[key], f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for place, (old, new) in enumerate(zip(then, now, strict=True)):
            assert_same(old, new, f"{where}[{place}]")
    else:
        assert now == (pytest.approx(then, rel=1e-5, abs=1e-10) if isinstance(then, float) else then), where


def test_the_first_release_is_recorded():
    assert record.releases()[0].name == "1.0.0"


def test_names_and_classes(release):
    interface, now = release["interface"], record.abilities()
    assert set(interface["names"]) <= {name for name in stoichc.__all__ if hasattr(stoichc, name)}
    for name, abilities in interface["classes"].items():
        assert set(abilities) <= set(now[name]), name


def test_signatures_only_gain_optional_parameters(release):
    for name, text in release["interface"]["signatures"].items():
        then = inspect.signature(eval(f"lambda {text[1:-1]}: None")).parameters
        now = list(inspect.signature(eval(name, {n: getattr(stoichc, n) for n in stoichc.__all__})).parameters.values())
        for place, old in enumerate(then.values()):
            if old.kind in (old.VAR_POSITIONAL, old.VAR_KEYWORD):
                kept = [new for new in now if new.kind == old.kind]
            else:
                kept = [new for new in now if new.kind in (old.kind, new.POSITIONAL_OR_KEYWORD)]
                kept = [new for new in kept if old.kind == old.KEYWORD_ONLY or now.index(new) == place]
                kept = [new for new in kept if old.kind == old.POSITIONAL_ONLY or new.name == old.name]
                kept = [new for new in kept if old.default in (old.empty, new.default)]
            assert kept, f"{name} has moved, changed or lost `{old}`"
        needed = [new for new in now if new.default is new.empty and "VAR" not in new.kind.name]
        positions = sum(old.kind == old.POSITIONAL_ONLY for old in then.values())
        assert not [new.name for new in needed if new.name not in then and now.index(new) >= positions], name


def test_results_keep_their_attributes(release, names):
    needs_extras()
    for name, then in release["objects"].items():
        names[name] = eval(then["code"], names)
        assert not lost(then["shape"], record.shape(names[name])), then["code"]


def test_commands_keep_their_flags(release):
    commands = record.flags()
    for command, then in release["interface"]["flags"].items():
        now = commands[command]
        for flag, old in then.items():
            assert flag in now, f"{command} has lost {flag}"
            for key in ("takes", "default", "count"):
                assert now[flag].get(key) == old.get(key), f"{command} {flag}"
            assert now[flag].get("repeats", False) >= old.get("repeats", False), f"{command} {flag}"
            assert set(now[flag].get("choices", ())) >= set(old.get("choices", ())), f"{command} {flag}"
        for flag, new in now.items():
            assert then.get(flag, {}).get("required") or not new.get("required"), f"{command} now needs {flag}"


def test_commands_keep_their_formats(release, cli):
    for line, then in release["interface"]["extensions"].items():
        assert set(then) <= set(record.extensions(line, cli)), line


def test_commands_keep_their_keys_and_columns(release, cli):
    needs_extras()
    for line, then in release["commands"].items():
        now = record.output(line, cli)
        assert now["status"] == then["status"] and not lost(then["json"], now["json"]), line
        assert_columns_kept(then.get("columns", []), now.get("columns", []))


def test_specs_mean_the_same(release, names):
    for code, then in release["stored"]["specs"].items():
        assert_same(then, record.behaviour(eval(code, names)), code)
    for code, then in release["stored"]["values"].items():
        assert_same(then, record.plain(eval(code, names)), code)


def test_pickled_models_open_whole(release):
    shutil.rmtree("specs")
    for name, then in release["stored"]["pickles"].items():
        model = pickle.loads(Path("pickles", f"{name}.pickle").read_bytes())
        assert isinstance(model, stoichc.Model)
        assert_same(then["gives"], record.behaviour(model), name)
        assert_same(then["gives"], record.behaviour(pickle.loads(pickle.dumps(model))), f"{name}, pickled again")


class Counting(ThreadPoolExecutor):
    """Shows how many chunks were computed and not read."""

    tasks = 0

    def submit(self, *arguments, **options):
        self.tasks += 1
        return super().submit(*arguments, **options)


@pytest.mark.parametrize("missing", [0, 1])
@pytest.mark.usefixtures("without_lanes")
def test_checkpoints_resume_with_only_what_is_missing(release, names, missing):
    for name, then in release["stored"]["checkpoints"].items():
        folder = Path("checkpoints", name)
        chunks = sorted(folder.glob("*.npz"))
        assert len(chunks) > 1
        for chunk in chunks[:missing]:
            chunk.unlink()
        written = [chunk.stat().st_mtime_ns for chunk in chunks[missing:]]
        with Counting(1) as executor:
            now = eval(then["code"], names | {"job": {"checkpoint": folder, "executor": executor}})
        assert executor.tasks == missing, name
        assert [chunk.stat().st_mtime_ns for chunk in chunks[missing:]] == written
        assert_same(then["gives"], record.plain(now), name)


def test_what_reads_a_saved_result_reads_a_new_one(release, names):
    for name, code in release["stored"]["saved"].items():
        then, now = Path("saved", name), Path(name)
        eval(code, names).save(now)
        if now.suffix == ".csv":
            assert_columns_kept(record.header(then), record.header(now))
        else:
            assert not lost(*(record.shape(json.loads(path.read_bytes())) for path in (then, now))), name
