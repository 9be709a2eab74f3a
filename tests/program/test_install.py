"""Installing, and building against lyric from outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT, load, write

pytestmark = [pytest.mark.release_only, pytest.mark.complete]

PROGRAM = r"""
#include <lyric/lyric.h>
#include <stdio.h>
int main(void) {
    const double zero = 0, one = 1;
    double x = 0;
    lyric_problem *problem = NULL;
    lyric_solver *solver = NULL;
    lyric_problem_create(&problem, LYRIC_LQR, NULL);
    lyric_problem_set_dense(problem, LYRIC_A, 1, 1, &zero, 1, NULL);
    lyric_problem_set_dense(problem, LYRIC_B, 1, 1, &one, 1, NULL);
    lyric_options options = LYRIC_OPTIONS_INIT;
    lyric_solver_create(&solver, problem, 0, 1, &options, NULL);
    lyric_solve_arrays(solver, &x, NULL, 1, &zero, NULL);
    printf("%s %.9f", lyric_version(), x);
    return 0;
}
"""
PRINTED = "1.2.0 0.761594156"  # tanh 1


def shell(command, **variables):
    done = subprocess.run(
        command, shell=True, capture_output=True, text=True, env=os.environ | variables
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def prefix():
    shell(f"cmake --install '{ROOT}/build' --prefix first && mv first moved")
    return Path("moved").resolve()


def build_with_cmake(finding, options=""):
    write(PROGRAM, "main.c")
    lines = ["cmake_minimum_required(VERSION 3.21)", "project(user C)", finding]
    lines += ["add_executable(main main.c)", "target_link_libraries(main lyric::core)"]
    write("\n".join(lines), "CMakeLists.txt")
    return shell(
        f"(cmake -B b {options} && cmake --build b --parallel 2 --target main) >&2 && b/main"
    )


def test_the_installed_program_runs_the_main_job(prefix):
    shell(f"{prefix}/bin/lyric run {prefix}/share/lyric/config/advection-diffusion.yaml")
    assert load("advection-diffusion.h5")["trace"][-1] == pytest.approx(3.34738174578, rel=1e-11)
    page = shell(f"man -l {prefix}/share/man/man1/lyric.1", MANWIDTH="200", LC_ALL="C")
    for command in ("run", "steady", "phi", "compare", "info", "diff", "export"):
        flags = {
            w.strip("[].,")
            for w in shell(f"{prefix}/bin/lyric {command} --help").split()
            if "--" in w
        }
        assert [flag for flag in flags if flag not in page] == []


def test_the_libraries_export_the_public_names_and_no_others(prefix):
    exported = {
        line.split()[-1]
        for line in shell(f"nm -DA --defined-only {prefix}/lib/*.so.1").splitlines()
    }
    declared = shell(
        rf"cat {prefix}/include/lyric/*.h | tr '\n' ' ' "
        r"| grep -oP 'LYRIC_API [^(;#]*?\Klyric_\w+(?=\()'"
    )
    assert exported == set(declared.split())
    needs = shell(f"readelf -d {prefix}/lib/liblyric-core.so")
    assert "liblyric-core.so.1" in needs
    assert not any(name in needs for name in ("hdf5", "yaml", "matio", "muparser"))


def test_find_package(prefix):
    finding = "find_package(lyric 1.0 REQUIRED)\nlink_libraries(lyric::io)"
    assert build_with_cmake(finding, f"-DCMAKE_PREFIX_PATH={prefix}") == PRINTED


@pytest.mark.parametrize("compiler", ["cc -std=c99", "c++ -x c++"])
def test_pkg_config_from_c_and_cpp(prefix, compiler):
    command = f"{compiler} -Wall -Wextra -pedantic -Werror {write(PROGRAM, 'main.c')}"
    found = shell(
        f"{command} $(pkg-config --cflags --libs lyric) && ./a.out",
        PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig",
        LD_LIBRARY_PATH=f"{prefix}/lib",
    )
    assert found == PRINTED


def test_fetch_content_from_a_git_url_into_a_project_with_fast_math():
    shutil.copytree(ROOT, "source", ignore=shutil.ignore_patterns("build*", ".*", "*.h5"))
    shell(
        "cd source && git init -qb main && git add . "
        "&& git -c user.name=test -c user.email= commit -qm copy"
    )
    finding = f"""include(FetchContent)
        FetchContent_Declare(lyric GIT_REPOSITORY file://{Path.cwd()}/source GIT_TAG main)
        FetchContent_MakeAvailable(lyric)"""
    assert build_with_cmake(finding, "'-DCMAKE_C_FLAGS=-Ofast -ffast-math'") == PRINTED
    assert "set_fast_math" not in shell("nm b/_deps/lyric-build/liblyric-core.so")


def test_the_debian_package_names_its_dependencies():
    shell(f"cpack --config '{ROOT}/build/CPackConfig.cmake' -B .")
    depends = shell("dpkg-deb -f lyric_*.deb Depends")
    for name in (
        "openblas",
        "lapacke",
        "hdf5",
        "matio",
        "yaml",
        "muparser",
        "cvode",
        "umfpack",
        "cholmod",
    ):
        assert name in depends
    assert shell("dpkg-deb -x lyric_*.deb root && root/usr/bin/lyric --version") == "lyric 1.2.0\n"


def test_the_python_package_installs_without_its_solvers_where_they_cannot_be_built():
    shutil.copytree(ROOT / "python", "python")
    shell(f"{sys.executable} -m venv --system-site-packages env")
    shell("env/bin/pip install --no-build-isolation --no-index --no-deps ./python")
    old = ROOT / "tests" / "program" / "format_1" / "dense.hdf5"
    assert shell(f"env/bin/python -m lyric plot '{old}'", PYTHONPATH="") == "wrote dense.png\n"
    assert list(Path("env").rglob("lyric/py.typed"))
    failed = shell(
        "env/bin/python -c 'import lyric; lyric.phi(1, 1, 1)' 2>&1 || true", PYTHONPATH=""
    )
    assert "without its solvers" in failed


def test_the_installed_octave_package(prefix):
    call = "s = lyric.lqr(0, 1, 't', [0 1]); printf('%.9f', s.X(1))"
    found = shell(f'octave -qf --eval "{call}"', OCTAVE_PATH=f"{prefix}/lib/lyric/octave")
    assert found == PRINTED.split()[1]


def test_the_wheel_beside_current_packages():
    (wheel,) = shell(f"'{ROOT}/dev' wheel").splitlines()
    assert "lyric_riccati-" in wheel
    assert "manylinux" in wheel
    with zipfile.ZipFile(wheel) as archive:
        texts = {Path(name).name: name for name in archive.namelist() if "/licenses/" in name}
        owners = dict(
            line.split(": ") for line in archive.read(texts["LIBRARIES.txt"]).decode().splitlines()
        )
        libraries = {Path(name).name for name in archive.namelist() if re.search(r"libs/.", name)}
        assert owners.keys() == libraries
        assert all(f"{name}.txt" in texts for names in owners.values() for name in names.split())
        assert b"GNU GENERAL PUBLIC LICENSE" in archive.read(texts["GPL-2"])
    shell(f"{sys.executable} -m venv env")
    shell(f"env/bin/pip install --no-compile '{wheel}' scipy control distributed")
    shutil.copy(ROOT / "tests" / "program" / "wheel_user.py", ".")
    old = ROOT / "tests" / "program" / "format_1" / "dense.hdf5"
    assert shell(f"env/bin/python wheel_user.py '{old}'", PYTHONPATH="") == "done\n"
