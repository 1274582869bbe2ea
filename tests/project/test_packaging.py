"""Each way to install, in a clean environment outside the checkout.

Optimising the core takes minutes, and the installed package has been through that. These ways
differ from it only in where the files come from and go to, so gfortran does not optimise them.
"""

import json
import os
import platform
import re
import shlex
import shutil
import sys
import zipfile

import pytest
from pytest import approx

from builds import (
    FAMILY,
    PROGRAM,
    calls_the_whole_family,
    check_cmake_projects,
    from_conda_forge,
    solves_the_reference_problem,
)
from routines import funct2, lay_out
from tools import ROOT, SOURCES, need, run

pytestmark = pytest.mark.rebuilds

TESTING = "pytest", "pytest-timeout", "hypothesis", "scipy"
UNOPTIMISED = "--config-settings=setup-args=-Doptimization=0"
# The tests of one group run in one process, and so share one build.
WITH_THE_WHEEL = pytest.mark.xdist_group("wheel")


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository that holds the working tree, committed."""
    folder = tmp_path_factory.mktemp("clone")
    listing = run(need("git"), "ls-files", "-co", "--exclude-standard", cwd=ROOT).stdout
    for name in listing.splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def dist(clone):
    """The sdist, and the repaired wheel that was built from it."""
    run(clone / "dev", "wheel", "-Csetup-args=-Doptimization=0", env={"PYTHON": sys.executable})
    wheel, sdist = sorted((clone / "dist").iterdir())
    return {wheel.suffix: wheel, sdist.suffix: sdist}


def new_environment(folder):
    run(sys.executable, "-m", "venv", folder / "env")
    return folder / "env" / "bin"


def install_and_use(folder, *requirements):
    """Returns the new interpreter."""
    scripts = new_environment(folder)
    run(scripts / "pip", "install", "--no-cache-dir", "--no-compile", *requirements, cwd=folder)
    assert "2.43378751212" in run(scripts / "e04kcf", "demo", cwd=folder).stdout
    flags = shlex.split(run(scripts / "e04kcf", "config", "--libs", cwd=folder).stdout)
    assert flags[0].startswith(str(folder))
    assert solves_the_reference_problem(folder, "gfortran", flags)
    return scripts / "python"


def fingerprint(folder=None):
    """Run fingerprint.py on the e04kcf in the environment within a folder, or else on our own.

    This interpreter runs it, so that one NumPy computes the objectives for every build.
    """
    env = {}
    if folder is not None:
        (package,) = folder.glob("env/lib/*/site-packages/e04kcf")
        (folder / "path").mkdir()
        (folder / "path" / "e04kcf").symlink_to(package)
        env["PYTHONPATH"] = str(folder / "path")
    return run(sys.executable, ROOT / "tests" / "fingerprint.py", env=env).stdout.splitlines()


@pytest.fixture
def installed_bits():
    if os.environ.get("BUILD") == "lapack":
        pytest.skip("LAPACK rounds in its own way")
    return fingerprint()


@WITH_THE_WHEEL
def test_sdist_gives_the_same_bits_without_optimisation(dist, installed_bits, tmp_path):
    install_and_use(tmp_path, UNOPTIMISED, dist[".gz"])
    assert fingerprint(tmp_path) == installed_bits != []


def test_quick_build_gives_the_same_bits(clone, installed_bits, tmp_path):
    """It comes from a git URL, which tests that way to install too."""
    options = [f"--config-settings=setup-args=-D{it}" for it in ("quick=true", "optimization=1")]
    install_and_use(tmp_path, *options, f"git+file://{clone}")
    assert "_vec_" not in run("nm", *tmp_path.rglob("libe04kcf.a")).stdout
    assert fingerprint(tmp_path) == installed_bits


def test_editable_install(clone, tmp_path):
    """Its libraries stay in the build folder. It rebuilds on import, and so keeps its tools."""
    scripts = new_environment(tmp_path)
    env = {"PATH": os.pathsep.join([str(scripts), os.environ["PATH"]])}
    run(scripts / "pip", "install", "meson-python", "ninja", "numpy")
    options = "--no-build-isolation", f"--config-settings=build-dir={tmp_path / 'build'}"
    run(scripts / "pip", "install", *options, UNOPTIMISED, "--editable", clone, env=env)

    def command(*words, **options):
        return run(scripts / "e04kcf", *words, cwd=tmp_path, env=env, **options)

    lay_out(tmp_path, {"a.f": funct2("C = 5"), "b.f": funct2("STOP")})
    assert json.loads(command("solve", "a.f", "--x0", "0", "--json").stdout)["x"] == approx([5])
    assert "executed `STOP`" in command("solve", "b.f", "--x0", "0", status=2).stderr
    libs, cflags = (shlex.split(command("config", each).stdout) for each in ("--libs", "--cflags"))
    assert solves_the_reference_problem(tmp_path, "gfortran", libs)
    run("gfortran", SOURCES / "large.f90", SOURCES / "bowl.f90", *cflags, *libs, cwd=tmp_path)
    run("cc", "-c", SOURCES / "reference.c", *cflags, cwd=tmp_path)
    assert run("gfortran", "-c", FAMILY[0], *cflags, cwd=tmp_path, status=None).returncode != 0
    nag = shlex.split(command("config", "--nag-library").stdout)
    assert calls_the_whole_family(tmp_path, "gfortran", [*FAMILY, *nag, *libs])
    check_cmake_projects(tmp_path, f"-De04kcf_DIR={command('config', '--cmake-dir').stdout[:-1]}")


@WITH_THE_WHEEL
def test_wheel_needs_numpy_alone_is_typed_and_serves_cmake(dist, tmp_path):
    python = install_and_use(tmp_path, dist[".whl"])
    installed = run(python, "-m", "pip", "freeze").stdout
    assert re.findall(r"(?m)^\w+", installed) == ["e04kcf", "numpy"]
    with zipfile.ZipFile(dist[".whl"]) as wheel:
        assert {"e04kcf/py.typed", "e04kcf/_core.pyi"} <= set(wheel.namelist())
    folder = run(python, "-m", "e04kcf", "config", "--cmake-dir").stdout[:-1]
    check_cmake_projects(tmp_path, f"-DCMAKE_PREFIX_PATH={folder}")


@WITH_THE_WHEEL
@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest NumPy does not support it")
def test_oldest_numpy(dist, tmp_path):
    oldest = re.search(r'dependencies = \["numpy>=(.*)"', (ROOT / "pyproject.toml").read_text())[1]
    python = install_and_use(tmp_path, dist[".whl"], f"numpy=={oldest}", *TESTING)
    names = "cases", "inputs", "legacy", "gradient_check", "from_source", "stored"
    names += "flat_directions", "intervals", "fit_options", "sandwich", "curves_that_fail"
    files = [next((ROOT / "tests").rglob(f"test_{name}.py")) for name in names]
    run(python, "-m", "pytest", "-p", "no:cacheprovider", *files, cwd=tmp_path)


@WITH_THE_WHEEL
def test_wheel_works_with_no_compiler(dist, tmp_path):
    scripts = new_environment(tmp_path)

    def command(name, *words, **options):
        env = {"PATH": str(scripts), "FC": "", "CC": ""}
        return run(scripts / name, *words, cwd=tmp_path, env=env, **options)

    command("pip", "install", dist[".whl"])
    assert command("python", ROOT / "tests" / "smoke.py").stdout.endswith("works\n")
    assert "2.43378751212" in command("e04kcf", "demo").stdout

    maps = command("python", "-c", "import e04kcf; print(open('/proc/self/maps').read())").stdout
    loaded = set(re.findall(r"\S*lib(?:gfortran|quadmath)\S*", maps))
    assert loaded
    assert all(path.startswith(str(tmp_path)) for path in loaded)

    advice = "Install gfortran: `apt-get install gfortran`"
    code = f"import e04kcf; e04kcf.Compiled.from_source({str(PROGRAM[1])!r})"
    assert re.search(f"CompileError: .*{advice}", command("python", "-c", code, status=1).stderr)
    assert advice in command("e04kcf", "solve", PROGRAM[1], "--x0", "1,1,1,1", status=2).stderr


@WITH_THE_WHEEL
def test_wheel_needs_no_glibc_after_2_17(dist, tmp_path):
    need("micromamba", "mamba", "conda")
    assert "manylinux_2_17_" in dist[".whl"].name
    with zipfile.ZipFile(dist[".whl"]) as wheel:
        wheel.extractall(tmp_path)
    listing = run("objdump", "-p", *tmp_path.rglob("*.so*")).stdout
    assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", listing))) <= 17


@WITH_THE_WHEEL
@pytest.mark.parametrize("version", [8, 16])
def test_wheel_serves_an_old_and_a_new_gfortran(dist, tmp_path, version):
    """Each links against its own runtime and glibc 2.17, as on the machines that have it."""
    system = "linux-64" if platform.machine() == "x86_64" else f"linux-{platform.machine()}"
    packages = [f"{name}_impl_{system}={version}" for name in ("gcc", "gfortran")]
    packages += f"libgfortran5={version}", f"sysroot_{system}=2.17"
    programs = from_conda_forge(tmp_path / "compiler", *packages)
    compiler = programs / f"{platform.machine()}-conda-linux-gnu-gfortran"
    scripts, env = new_environment(tmp_path), {"FC": str(compiler)}
    run(scripts / "pip", "install", dist[".whl"])
    done = run(scripts / "e04kcf", "config", "--nag-library", "--libs", env=env)
    assert done.stderr == ""
    assert calls_the_whole_family(tmp_path, compiler, [*FAMILY, *shlex.split(done.stdout)])
    done = run(scripts / "e04kcf", "solve", PROGRAM[1], "--x0", "3,-1,0,1", "--json", env=env)
    assert json.loads(done.stdout)["success"]


@WITH_THE_WHEEL
def test_wheel_has_notices_for_what_it_bundles_and_claims_no_licence(dist):
    assert "manylinux_" in dist[".whl"].name
    with zipfile.ZipFile(dist[".whl"]) as wheel:
        names = wheel.namelist()
        (info,) = re.findall(r"(?m)^(.*\.dist-info)/METADATA$", "\n".join(names))
        metadata = wheel.read(f"{info}/METADATA").decode()
        notice = wheel.read(f"{info}/licenses/notices/README.txt").decode()
    bundled = re.findall(r"e04kcf\.libs/(lib[a-z]+)", " ".join(names))
    assert "libgfortran" in bundled
    assert [name for name in bundled if name not in notice] == []
    texts = {f"{info}/licenses/notices/{name}" for name in re.findall(r"[\w.-]+\.txt", notice)}
    assert len(texts) == 5
    assert texts <= set(names)
    pinned = re.search(r"libgfortran5}=([\d.]+)", (ROOT / "dev").read_text())[1]
    assert f"GCC {pinned}" in notice
    assert not re.search(r"(?m)^(License:|License-Expression:|Classifier: License)", metadata)
