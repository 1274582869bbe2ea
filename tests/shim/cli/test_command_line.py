"""The e04kcf command."""

import json
import os
import subprocess
import sys

import pytest
from pytest import approx

import e04kcf
from problems import POWELL_F, POWELL_X
from routines import funct2, lay_out
from tools import EXAMPLES, PATH, SOURCES, run

MODEL = EXAMPLES / "powell.f"
BOX = "--lower", "1,-2,-inf,1", "--upper", "3,0,inf,3"
POWELL = "e04kcf", "solve", MODEL, "--x0", "3,-1,0,1", *BOX


@pytest.mark.parametrize("command", [["e04kcf"], [sys.executable, "-m", "e04kcf"]])
def test_demo(command):
    text = run(*command, "demo").stdout
    assert "iter" in text
    assert "2.43378751212" in text.partition("Result")[2]


def test_version():
    assert run("e04kcf", "--version").stdout == f"e04kcf {e04kcf.__version__}\n"


def test_solve():
    text = run(*POWELL).stdout
    assert "success" in text
    assert "2.43378751212" in text


def test_json_with_numbers_as_fortran_prints_them():
    old = "0.1000D+01, -0.8523D-01 0.4093d+00,1."
    answer = json.loads(run(*POWELL, "--against", old, "--json", "--method", "classic").stdout)
    assert (answer["ifail"], answer["success"]) == (0, True)
    assert [*answer["x"], answer["fun"]] == approx([*POWELL_X, POWELL_F])
    given = answer["comparison"][-1]
    assert (given["x"], given["verdict"]) == ([1, -0.08523, 0.4093, 1], "near")


def test_compare():
    assert "SciPy L-BFGS-B" in run(*POWELL, "--compare").stdout


def test_lists_that_start_with_a_minus_sign():
    options = "--x0", "-1.2,1", "--lower", "-inf", "--upper", "-.5,0.1+101", "--ruser", "-2"
    done = run("e04kcf", "solve", SOURCES / "rosenbrock.f90", *options, "--flags", "-O0", "--json")
    assert json.loads(done.stdout)["x"] == approx([-2, 4])


def test_what_funct2_prints_stays_out_of_the_json(tmp_path):
    path = tmp_path / "chatty.f"
    path.write_text(MODEL.read_text().replace("      END", "      PRINT *, 'called'\n      END"))
    done = run("e04kcf", "solve", path, "--x0", "3,-1,0,1", *BOX, "--json")
    assert done.stderr.count("called") == json.loads(done.stdout)["nfev"]


@pytest.mark.parametrize(
    ("body", "options"),
    [("C = IUSER(2)", ()), ("C = RUSER(-IUSER(1))", ("--ruser", "1,5"))],
)
def test_iuser(tmp_path, body, options):
    lay_out(tmp_path, {"a.f": funct2(body, data=True)})
    done = run(
        "e04kcf", "solve", tmp_path / "a.f", "--x0", "0", "--iuser", "-2,5", *options, "--json"
    )
    assert json.loads(done.stdout)["x"] == approx([5])


def test_pause_with_nothing_to_read_is_status_2(tmp_path):
    lay_out(tmp_path, {"a.f": funct2("PAUSE")})
    assert (
        "executed `PAUSE`" in run("e04kcf", "solve", tmp_path / "a.f", "--x0", "0", status=2).stderr
    )


def test_solver_failure_is_status_1():
    answer = json.loads(run(*POWELL, "--maxfev", "5", "--json", status=1).stdout)
    assert (answer["ifail"], answer["success"]) == (2, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "required"),
        (["config"], "--libs"),
        (["config", "--cmake-dir", "--libs"], "must stand alone"),
        (["solve", MODEL], "--x0"),
        (["solve", MODEL, "--x0", "1,two"], "'two'"),
        (["solve", MODEL, "--x0", "1,2,3,4", "--lower", "0,0"], "--lower has 2 values"),
        (["solve", MODEL, "--x0", "1,2,3,4", "--against", "0,0"], "--against has 2 values"),
        (["solve", MODEL, "--x0", "1,2,3,4", "--lower", "2", "--upper", "1"], "above the upper"),
        (["solve", MODEL, "--x0", "1,2,3,4", "--flags", "'"], "flags"),
        (["solve", SOURCES / "rosenbrock.f90", "--x0", "1,2", "--iuser", "0.5"], "32-bit integers"),
        (["solve", "absent.f", "--x0", "1"], "absent.f"),
    ],
)
def test_bad_usage_is_status_2(arguments, words):
    done = run("e04kcf", *arguments, status=2)
    assert words in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_closed_pipe_ends_quietly(tmp_path, unbuffered):
    lay_out(tmp_path, {"loud.f": funct2("C = 2\nPRINT *, X")})
    loud = "e04kcf", "solve", tmp_path / "loud.f", "--x0", "1"
    env = {**os.environ, "PATH": PATH, "PYTHONUNBUFFERED": unbuffered}
    reader, writer = os.pipe()
    os.close(reader)
    for command in (POWELL, loud, ("e04kcf", "demo")):
        done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=env, check=False)
        assert (done.returncode, done.stderr) == (141, b"")
    os.close(writer)
