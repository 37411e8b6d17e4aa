"""Nothing that befalls Numba's cache may stop a function, or change what it returns."""

import errno
import runpy

import pytest
from numba import config
from numba.core import caching

from lowfloor.model.runtime import jit
from support import ROOT


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Calls a function as a new process would. Returns the result, and whether the code came from the cache."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setenv("LOWFLOOR_CACHE", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    function = runpy.run_path(tmp_path / "doubling.py", run_name="builtins")["double"]

    def call(value=21):
        double = jit.compiled(function)
        return double(value), bool(double.stats.cache_hits)

    return call


def one_bit_changed(content):
    place = content.index(b"\x7fELF") + 80 if b"\x7fELF" in content else len(content) // 2
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


DAMAGE = {"empty": lambda _: b"", "cut": lambda content: content[:-40], "garbage": lambda content: content[::-1]}


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [*((suffix, damage) for suffix in ("nbi", "nbc") for damage in DAMAGE.values()), ("nbc", one_bit_changed)],
)
def test_a_damaged_file_is_compiled_again_and_mended(call, tmp_path, suffix, damage):
    assert call() == (42, False)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [call(), call()] == [(42, False), (42, True)]


def test_another_signatures_code_is_not_run(call, tmp_path):
    """Two runs that save at once can leave it under this one's number."""
    call(21), call(0.25)
    whole, real = sorted(tmp_path.rglob("*.nbc"))
    real.write_bytes(whole.read_bytes())
    assert call(0.25) == (0.5, False)


def test_a_change_to_any_compiled_source_compiles_again(call, monkeypatch):
    call()
    monkeypatch.setattr(jit, "_sources_digest", lambda: b"another")
    assert [call(), call()] == [(42, False), (42, True)]


def test_the_cache_of_a_read_only_install_moves(call, tmp_path):
    (tmp_path / "__pycache__").touch()  # permissions would not bind root
    assert [call(), call()] == [(42, False), (42, True)]
    assert list(tmp_path.glob("cache/numba/*/*.nbc"))


def test_with_nowhere_to_keep_it_there_is_no_cache(call, monkeypatch):
    monkeypatch.setattr(jit._Places, "_locator_classes", ())
    assert [call(), call()] == [(42, False), (42, False)]


def test_a_full_disk_is_no_error(call, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", refuse)
    assert [call(), call()] == [(42, False), (42, False)]


def test_every_compiled_function_is_cached_this_way_and_watched():
    sources = {path: path.read_bytes() for path in (ROOT / "model").rglob("*.py") if path.name != "jit.py"}
    assert [path for path, text in sources.items() if b"cache=True" in text] == []
    users = [text for text in sources.values() if b"@compiled" in text or b"@_compiled" in text]
    assert len(users) > 10
    assert all(map(jit._COMPILED_SOURCE.search, users))
