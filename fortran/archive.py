#!/usr/bin/env python3
"""Make a static library in which one object is left out of the index.

A linker finds an archive's objects through its index, and so takes that one only when it is told
to take them all. legacy/stand_ins.c says why that is wanted.
"""

import argparse
import subprocess
from pathlib import Path


def member(name: str, data: bytes) -> bytes:
    """Return a file as ar stores it, with no date or owner. The name has at most 15 characters."""
    header = f"{name + '/':16}{0:<12}{0:<6}{0:<6}{644:<8}{len(data):<10}`\n"
    return header.encode() + data + b"\n" * (len(data) % 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ar", help="the program that makes archives")
    parser.add_argument("output", type=Path)
    parser.add_argument("unindexed", type=Path)
    parser.add_argument("objects", type=Path, nargs="+")
    args = parser.parse_args()
    args.output.unlink(missing_ok=True)
    subprocess.run([args.ar, "rcs", args.output, *args.objects], check=True)
    # ar would index an object that it added itself.
    with args.output.open("ab") as archive:
        archive.write(member("stand_ins.o", args.unindexed.read_bytes()))
