"""E04FDF, E04FYF, E04YCF and X02AJF, from Fortran and C. Floating-point exceptions are trapped."""

import subprocess

import numpy as np
import pytest
from pytest import approx

from tools import TRAPS, config, link, numbers, run

WAVE, PRODUCT, ENDLESS, PENALTY, WINDING, SINGLE = range(1, 7)


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    flags = [*TRAPS, *config("--nag-library")]
    program = link(tmp_path_factory.mktemp("squares"), "squares.f90", flags=flags)

    def answer(*lines):
        text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
        done = subprocess.run([program], input=text, capture_output=True, text=True, check=True)
        printed = done.stdout.splitlines()
        message = "".join(line for line in printed if "**" in line)
        return message, numbers(" ".join(line for line in printed if "**" not in line))

    return answer


def least(m, n):
    return 9 + 5 * m if n == 1 else n * (7 + n + 2 * m + (n - 1) // 2) + 3 * m


def e04fyf(ask, m, n, model, factor=1):
    message, (ifail, calls, changed, f, *rest) = ask(("e04fyf", m, n), (least(m, n), model, factor))
    x, last, s, *v = np.reshape(rest, (-1, n))
    assert (changed, list(last)) == (0, list(x))
    return {"ifail": ifail, "message": message, "calls": calls, "f": f, "x": x, "s": s, "v": v}


def e04ycf(ask, job, m, f, s, v):
    n = len(s)
    message, (ifail, precision, *rest) = ask(("e04ycf", m, n), (job, len(v), f), [*s, *v.T.flat])
    assert (precision, rest[:n]) == (2**-53, approx(s))
    return ifail, message, np.array(rest[n : 2 * n]), np.reshape(rest[2 * n :], (n, -1)).T


def test_published_example(tmp_path):
    ifail, f, *rest, own = numbers(run(link(tmp_path, "bard.f", flags=TRAPS)).stdout)
    x, last, s, variances = np.reshape(rest, (4, 3))
    assert (ifail, f, own) == (0, approx(8.2148773066e-3, abs=1e-13), 7)
    assert x == approx([0.08241056, 1.13303609, 2.34369518], abs=1e-8)
    assert list(last) == list(x)
    assert s == approx([4.0965035, 1.5949580, 0.0612585], abs=1e-7)
    assert variances == approx([1.5312e-4, 0.09480238, 0.0877806], abs=1e-7)


def test_from_c(tmp_path):
    flags = ["-Wall", "-Wextra", "-Werror", *config("--cflags")]
    printed = run(link(tmp_path, "squares.c", flags=flags, compiler="cc")).stdout
    assert numbers(printed) == approx([0.5, 0.5, 1.5, 1.25, 0.75, 10.5, 1])


@pytest.mark.parametrize(("m", "n"), [(1, 1), (5, 1), (2, 2), (9, 2), (4, 4), (7, 3), (140, 46)])
def test_least_workspace_holds_the_fit_and_its_singular_vectors(ask, m, n):
    out = e04fyf(ask, m, n, WAVE)
    i, j = np.ogrid[1 : m + 1, 1 : n + 1]
    a = np.cos(i * j + j * j)
    u = a @ out["x"]
    r, jacobian = u + np.sin(u) / 10 - np.sin(i.ravel()), (1 + np.cos(u) / 10)[:, None] * a
    v = np.transpose(out["v"])
    assert (out["ifail"], out["f"]) == (0, approx(r @ r, rel=1e-13, abs=1e-20))
    assert r @ jacobian == approx(np.zeros(n), abs=1e-7)
    assert out["s"] == approx(np.linalg.svd(jacobian, compute_uv=False), rel=1e-5)
    assert v.T @ v == approx(np.eye(n), abs=1e-13)
    assert v * out["s"] ** 2 @ v.T == approx(jacobian.T @ jacobian, abs=1e-5 * m)


@pytest.mark.parametrize("m", range(5, 25))
def test_singular_values_of_a_model_in_single_precision(ask, m):
    single, double = e04fyf(ask, m, 3, SINGLE), e04fyf(ask, m, 3, WAVE)
    assert (single["ifail"], single["s"]) == (0, approx(double["s"], rel=1e-3))


@pytest.mark.parametrize("factor", [1e-130, 1e-40, 1e40, 1e130])
def test_extreme_units_raise_no_exception(ask, factor):
    plain, scaled = e04fyf(ask, 7, 3, WAVE), e04fyf(ask, 7, 3, WAVE, factor)
    assert (scaled["ifail"], scaled["x"]) == (0, approx(plain["x"]))
    assert scaled["s"] / factor == approx(plain["s"], rel=1e-5)


@pytest.mark.parametrize(
    ("m", "n", "model", "factor", "ifail", "words"),
    [
        (6, 3, PRODUCT, 1, 5, "singular"),
        (2, 1, ENDLESS, 1, 3, "grows without limit"),
        (2, 1, PENALTY, 1, 3, "an edge"),
        (2, 2, WINDING, 1, 2, "400*N calls"),
        (7, 3, WAVE, 1e200, 3, "not finite at the start"),
        (7, 3, WAVE, 1e-200, 3, "underflow"),
        (7, 3, WAVE, 0, 5, "singular"),
    ],
)
def test_other_endings(ask, m, n, model, factor, ifail, words):
    out = e04fyf(ask, m, n, model, factor)
    assert (out["ifail"], words in out["message"], "E04FYF" in out["message"]) == (
        ifail,
        True,
        True,
    )
    assert out["calls"] == 400 * n if ifail == 2 else out["calls"] < 400 * n
    assert np.isfinite(out["s"]).all()


@pytest.mark.parametrize(
    ("m", "n", "lw", "words"),
    [
        (3, 0, 99, "N = 0"),
        (2, 3, 99, "M = 2"),
        (5, 1, least(5, 1) - 1, "9 + 5*M"),
        (9, 2, least(9, 2) - 1, "LW = 80"),
        (10**9, 3, 99, "longer than an INTEGER"),
    ],
)
def test_bad_arguments_make_no_call(ask, m, n, lw, words):
    message, printed = ask(("e04fyf", m, n), (lw, WAVE, 1))
    assert (printed, words in message) == ([1, 0, 0], True)


@pytest.mark.parametrize("job", [-1, 0, 1, 3])
@pytest.mark.parametrize(("rank", "code"), [(3, 0), (2, 4), (1, 3)])
def test_covariance(ask, job, rank, code):
    v = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    s = np.where(np.arange(3) < rank, [4, 2, 0.5], 4e-15)
    expected = 6 / (8 - rank) * (v[:, :rank] / s[:rank] ** 2) @ v[:, :rank].T
    ifail, _, cj, after = e04ycf(ask, job, 8, 6, s, np.vstack([v, [9, 9, 9]]))
    assert (ifail, list(after[3])) == (code, [9, 9, 9])
    assert after[:3] == approx(expected if job == -1 else v)
    assert cj == approx({-1: [-777] * 3, 0: np.diag(expected)}.get(job, expected[job - 1]))


@pytest.mark.parametrize(
    ("job", "m", "f", "s", "ldv", "code"),
    [
        (0, 5, 1, [0, 0], 2, 2),
        (3, 5, 1, [2, 1], 2, 1),
        (-2, 5, 1, [2, 1], 2, 1),
        (0, 1, 1, [2, 1], 2, 1),
        (0, 5, -1, [2, 1], 2, 1),
        (0, 5, 1, [2, -1], 2, 1),
        (0, 5, 1, [2, 1], 1, 1),
    ],
)
def test_covariance_is_refused(ask, job, m, f, s, ldv, code):
    ifail, message, cj, _ = e04ycf(ask, job, m, f, s, np.eye(2)[:ldv])
    assert (ifail, "E04YCF" in message, list(cj)) == (code, True, [-777, -777])


def test_no_degree_of_freedom_gives_no_variance(ask):
    ifail, _, cj, _ = e04ycf(ask, 0, 2, 1, [2, 1], np.eye(2))
    assert (ifail, list(cj)) == (0, [0, 0])
