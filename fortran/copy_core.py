#!/usr/bin/env python3
"""Write the core's sources as one file, so that a compiler can inline across its modules.

core/dispatch.f90 says why there is more than one such copy.
"""

import argparse
import re
from graphlib import TopologicalSorter
from pathlib import Path


def joined(texts: dict[Path, str]) -> str:
    """Each module follows those that it uses. Messages still give the source's name and line."""
    owners = {
        name: path for path in texts for name in re.findall(r"(?m)^module (\w+)", texts[path])
    }
    used = {
        path: [owners[name] for name in re.findall(r"(?m)^ *use (\w+)", text)]
        for path, text in texts.items()
    }
    order = TopologicalSorter(used).static_order()
    return "".join(f'# 1 "{path.as_posix()}"\n{texts[path]}' for path in order)


def renamed(text: str, prefix: str) -> str:
    """The modules and the external routines that the text defines get this prefix."""
    return re.sub(r"\b(use|module|subroutine) e04kcf_", rf"\1 {prefix}", text)


def contiguous(text: str) -> str:
    """Every pointer in the core is to contiguous storage, which Fortran 95 has no way to say."""
    text = text.replace(", pointer ::", ", pointer, contiguous ::")
    return re.sub(r"target :: (?=\w+\(:)", "target, contiguous :: ", text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--contiguous", action="store_true", help="use Fortran 2008's attribute")
    parser.add_argument("prefix", help="in place of e04kcf_")
    parser.add_argument("output", type=Path)
    parser.add_argument("sources", type=Path, nargs="+")
    args = parser.parse_args()
    whole = renamed(joined({path: path.read_text("utf-8") for path in args.sources}), args.prefix)
    args.output.write_text(contiguous(whole) if args.contiguous else whole, "utf-8")
