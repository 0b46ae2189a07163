"""Whether what a page of the manual shows is what sojourn printed."""

import re
from decimal import Decimal

# A simulation repeats with its seed, but another processor may round some samples otherwise.
SIMULATED = 0.02
_EXACT = 1e-5  # how far a solver's last step may differ
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"


def _value(figure):
    return Decimal(figure.replace(",", ""))


def _rounds_to(value, figure, tolerance):
    shown = _value(figure)
    half_digit = 0.5 * 10.0 ** shown.as_tuple().exponent
    return abs(value - float(shown)) <= half_digit + max(tolerance, _EXACT) * abs(value)


def _same(shown, printed, tolerance):
    shown, printed = shown.rstrip(".,;%"), printed.rstrip(".,;%")
    if re.fullmatch(_NUMBER, shown) and re.fullmatch(_NUMBER, printed):
        return _rounds_to(float(_value(printed)), shown, tolerance)
    return shown == printed


def _is_row_of(line, printed, tolerance):
    """A page may leave out columns of a table, and round its figures."""
    rest = iter(printed.split())
    return all(any(_same(cell, other, tolerance) for other in rest) for cell in line.split())


def _is_sentence_of(line, output, tolerance):
    """A sentence may be wrapped elsewhere, but it keeps every word."""
    words, printed = line.split(), output.split()
    return any(
        all(_same(word, printed[start + place], tolerance) for place, word in enumerate(words))
        for start in range(len(printed) - len(words) + 1)
    )


def lines_not_printed(block, output, tolerance=0.0):
    def is_printed(line):
        if "  " in line.strip():
            return any(_is_row_of(line, row, tolerance) for row in output.splitlines())
        return _is_sentence_of(line, output, tolerance)

    return [line for line in block.splitlines() if not is_printed(line)]


def figures_not_printed(prose, output):
    """Among the figures of three or more digits in a page's sentences. Some are percentages."""
    values = {abs(float(_value(figure))) for figure in re.findall(_NUMBER, output)}
    values |= {100 * value for value in values}
    figures = re.findall(r"(?<![\w.,-])\d+(?:,\d{3})*(?:\.\d+)?", prose)
    return {
        figure
        for figure in figures
        if ("," in figure or "." in figure) and len(re.sub(r"\D", "", figure).strip("0")) >= 3
        if not any(_rounds_to(value, figure, 0.0) for value in values)
    }
