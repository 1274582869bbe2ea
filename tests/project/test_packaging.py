"""Each way to install, in a clean environment outside the checkout.

Optimising the core takes minutes, and the installed package has been through that. These ways
differ from it only in where the files come from and go to, so gfortran does not optimise them.
"""

import json
import os
import re
import shlex
import shutil
import sys
import zipfile

import pytest
from pytest import approx

from problems import POWELL_F
from routines import funct2, lay_out
from tools import EXAMPLES, ROOT, SOURCES, need, numbers, run

pytestmark = pytest.mark.rebuilds

PROGRAM = SOURCES / "reference.f", EXAMPLES / "powell.f"
FAMILY = [SOURCES / f"{name}.f90" for name in ("every_routine", "models", "family")]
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


def solves_the_reference_problem(folder, compiler, flags):
    run(compiler, *PROGRAM, *flags, "-o", "program", cwd=folder)
    printed = numbers(run(folder / "program").stdout)
    return (printed[0], printed[7]) == approx((0, POWELL_F), abs=1e-14)


def calls_the_whole_family(folder, compiler, words):
    run(compiler, *words, "-o", "family", cwd=folder)
    faults = re.findall(r"(?m)^e04[jkl].* faults(.*)", run(folder / "family").stdout)
    return numbers(" ".join(faults)) == [0] * (8 * 4 * 3)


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


@WITH_THE_WHEEL
def test_wheel_needs_numpy_alone_and_is_typed(dist, tmp_path):
    python = install_and_use(tmp_path, dist[".whl"])
    installed = run(python, "-m", "pip", "freeze").stdout
    assert re.findall(r"(?m)^\w+", installed) == ["e04kcf", "numpy"]
    with zipfile.ZipFile(dist[".whl"]) as wheel:
        assert {"e04kcf/py.typed", "e04kcf/_core.pyi"} <= set(wheel.namelist())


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
def test_wheel_has_notices_for_what_it_bundles_and_claims_no_licence(dist):
    assert "-manylinux_" in dist[".whl"].name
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
    assert not re.search(r"(?m)^(License:|License-Expression:|Classifier: License)", metadata)


@pytest.mark.parametrize("names", [["gfortran"], ["flang", "flang-new", "flang-new-19"]], ids=min)
def test_library_without_python(clone, tmp_path, names):
    compiler, prefix = need(*names), tmp_path / "prefix"
    options = "-Dpython=false", f"--prefix={prefix}", "--libdir=lib"
    options += ("-Doptimization=0",) if names == ["gfortran"] else ()
    run("meson", "setup", "build", clone, *options, cwd=tmp_path, env={"FC": compiler})
    steps = json.loads((tmp_path / "build" / "compile_commands.json").read_text())
    unfused = {"-ffp-contract=off" in step["command"] for step in steps if ".f90" in step["file"]}
    assert unfused == {True}
    run("meson", "install", "-C", "build", cwd=tmp_path)
    env = {"PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig")}
    flags = shlex.split(run(need("pkg-config"), "--cflags", "--libs", "e04kcf", env=env).stdout)
    assert solves_the_reference_problem(tmp_path, compiler, flags)

    headers = prefix / "include" / "e04kcf"
    assert (headers / "e04kcf.h").exists()
    interfaces = [] if names == ["gfortran"] else [headers / "e04kcf_interfaces.f90"]
    sources = *interfaces, SOURCES / "large.f90", SOURCES / "bowl.f90"
    run(compiler, *sources, *flags, "-o", "large", cwd=tmp_path)
    assert numbers(run(tmp_path / "large").stdout) == approx([j / 64 for j in range(1, 151)])

    run(compiler, *interfaces, SOURCES / "sized.f90", SOURCES / "bowl.f90", *flags, cwd=tmp_path)
    done = run("sh", "-c", "ulimit -s 512 && ./a.out 10000", cwd=tmp_path)
    assert numbers(done.stdout) == approx([0, 0])

    assert run(compiler, *FAMILY, *flags, cwd=tmp_path, status=None).returncode != 0
    flags = shlex.split(
        run("pkg-config", "--cflags", "--libs", "e04kcf-nag-library", env=env).stdout
    )
    modules = [*interfaces, headers / "nag" / "nag_library.f90"] if interfaces else []
    assert calls_the_whole_family(tmp_path, compiler, [*modules, *FAMILY, *flags])
