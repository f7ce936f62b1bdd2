"""The kernels' store, on a small package that has the real `_compiling` module."""

import os
import shutil
import subprocess
import sys

import pytest

from xlcdo import _compiling
from xlcdo._threads import handover

KERNEL = """
from xlcdo._compiling import kernel
from xlcdo.table import SCALE

@kernel
def scaled(x):
    return SCALE * x
"""
CALL = "import sys; from xlcdo.scaled import scaled; from xlcdo._compiling import compiled; "


@pytest.fixture
def package(tmp_path):
    (tmp_path / "xlcdo").mkdir(parents=True)
    shutil.copy(_compiling.__file__, tmp_path / "xlcdo")
    (tmp_path / "xlcdo/_threads").mkdir()
    shutil.copy(handover.__file__, tmp_path / "xlcdo/_threads")
    (tmp_path / "xlcdo/__init__.py").touch()
    (tmp_path / "xlcdo/scaled.py").write_text(KERNEL)
    (tmp_path / "xlcdo/table.py").write_text("from xlcdo.constants import SCALE\n")
    (tmp_path / "xlcdo/constants.py").write_text("SCALE = 2\n")
    return tmp_path


def start(folder, argument="3", also=""):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", f"{CALL}print(scaled({argument}), len(compiled), {also})"],
        cwd=folder,
        env=inherited | {"XDG_CACHE_HOME": str(folder / "home")},
        stdout=subprocess.PIPE,
        text=True,
    )


def answer(process):
    return process.communicate()[0].split()


def test_processes_compile_at_once_and_a_change_two_imports_away_compiles_again(package):
    assert list(map(answer, [start(package), start(package, "1.5")])) == [["6", "1"], ["3.0", "1"]]
    assert list(map(answer, [start(package), start(package, "1.5")])) == [["6", "0"], ["3.0", "0"]]
    constants = package / "xlcdo/constants.py"
    before = constants.stat()
    constants.write_text("SCALE = 5\n")
    os.utime(constants, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert answer(start(package)) == ["15", "1"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a test choose the user's cache folder")
def test_an_installation_that_cannot_be_written_uses_the_users_folder_and_then_memory(package):
    # A file in a folder's place stops even an administrator.
    (package / "xlcdo/__pycache__").touch()
    assert answer(start(package)) == ["6", "1"]
    assert answer(start(package)) == ["6", "0"]
    (stored,) = (package / "home/xlcdo/kernels").iterdir()
    stored.write_bytes(stored.read_bytes()[:500])
    assert answer(start(package)) == ["6", "1"]
    shutil.rmtree(package / "home")
    (package / "home").touch()
    assert answer(start(package)) == ["6", "1"]


@pytest.mark.parametrize(
    ("body", "expected", "needs_compiler"),
    [("np.arange(x + 1).sum()", "6", False), ("hash('a') == hash('a')", "True", True)],
)
def test_a_stored_kernel_runs_without_the_compiler_unless_it_hashes_text(
    package, body, expected, needs_compiler
):
    (package / "xlcdo/scaled.py").write_text("import numpy as np\n" + KERNEL.replace("SCALE * x", body))
    assert answer(start(package)) == [expected, "1"]
    process = start(package, also="'numba.np.arraymath' in sys.modules")
    assert answer(process) == [expected, "0", str(needs_compiler)]
