#!/usr/bin/env python3
"""Write the core's sources as one file, with other names for its modules: see core/dispatch.f90.

usage: heap_copy.py OUTPUT SOURCES
"""

import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path


def renamed_copy(texts: list[str]) -> str:
    """Each module follows those that it uses. External routines keep their names."""
    owners = {name: text for text in texts for name in re.findall(r"(?m)^module (\w+)", text)}
    used = {
        text: [owners[name] for name in re.findall(r"(?m)^ *use (\w+)", text)] for text in texts
    }
    whole = "\n".join(TopologicalSorter(used).static_order())
    return re.sub(r"(?m)^( *(?:use|module|end module) e04kcf_)", r"\1big_", whole)


if __name__ == "__main__":
    output, *sources = map(Path, sys.argv[1:])
    output.write_text(renamed_copy([each.read_text("utf-8") for each in sources]), "utf-8")
