"""Numbers with as many digits as an error makes meaningful."""

import math

_FIXED = range(-7, 4)
"""A number is written without an exponent if its last digit is at one of these powers of ten."""
_DIGITS = 16


def rounded(error: float, *numbers: float) -> list[str]:
    """Write each number to the place of the error's second digit, with one exponent for all."""
    if not 0 < error < math.inf:
        return [f"{number:.6g}" for number in numbers]
    place = int(f"{error:.1e}".partition("e")[2]) - 1
    largest = max(abs(number) for number in (error, *numbers) if math.isfinite(number))
    exponent = 0 if place in _FIXED else math.floor(math.log10(largest))
    decimals = min(exponent - place, _DIGITS)

    def write(number: float) -> str:
        if not math.isfinite(number):
            return str(number)
        digits = round(number / 10.0**exponent, decimals) + 0.0  # No "-0.00".
        return f"{digits:.{max(decimals, 0)}f}" + (f"e{exponent}" if exponent else "")

    return [write(number) for number in numbers]
