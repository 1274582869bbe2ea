"""Memory over very many solves."""

from tools import numbers, run_python


def test_memory_is_flat_over_100_000_solves():
    done = run_python("""
        import os, sys
        import e04kcf

        def sphere(x, calls, fails):
            calls.append(1)
            if fails and len(calls) == 5:
                raise KeyError
            return x @ x, 2 * x

        def solve(count):
            raised = 0
            for k in range(count):
                method = "classic" if k % 3 else "adaptive"
                try:
                    e04kcf.minimize(sphere, [1, 2], ([], k % 10 == 0), jac=True, method=method)
                except KeyError:
                    raised += 1
            with open("/proc/self/statm") as pages:
                resident = int(pages.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
            print(raised, resident, sys.getallocatedblocks())

        solve(5_000)
        solve(100_000)
    """)
    _, resident, blocks, raised, later_resident, later_blocks = numbers(done.stdout)
    assert (raised, done.stderr) == (10_000, "")
    assert later_resident - resident < 250_000  # One 32-byte block an exception would be more.
    assert later_blocks - blocks < 1000
