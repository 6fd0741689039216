"""Read a grid case: one of PYPOWER's, or a MATPOWER file. A file is parsed as data, and never run."""

import importlib
import io
import pkgutil
import re
from typing import Any

import numpy as np

from windh2_data import limits
from windh2_data.encoding import decode
from windh2_data.errors import InputError, quoted
from windh2_data.readers.files import find_files, read_bytes
from windh2_data.settings.plant import GridSettings

_MIN_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 5}
_NOT_MODELLED = {"dcline": "DC lines", "A": "constraints of your own", "N": "costs of your own"}
_CODE = re.compile(r"(?:'[^']*+'|[^%])*+")
_STATEMENT = re.compile(
    r"[\s;,]*+(?:function\b.*|(?:end|return)\b|define_constants\b"
    r"|(?:\w+\.)*+(?P<name>\w++)\s*+=(?:\s|\.\.\..*)*+(?P<value>\[[^\]]*+\]|\{[^}]*+\}|'[^']*+'|\"[^\"]*+\"|[-+.\deE]++))"
    r"[ \t]*+(?=[;,\n]|\Z)"
)


def read_case(grid: GridSettings) -> dict[str, Any]:
    """Read and check a power flow case.

    Parameters
    ----------
    grid : GridSettings
        Its ``case`` is the name of one of PYPOWER's cases, or the path of a ``.m`` or ``.mat`` file.

    Returns
    -------
    dict[str, Any]
        ``baseMVA`` and the ``bus``, ``gen``, ``branch`` and ``gencost`` matrices, in MATPOWER's format.

    Raises
    ------
    InputError
        If the case is incomplete or too large, holds code, or has parts that are not modelled.
    """
    case = _from_file(grid.case) if grid.is_file else _from_pypower(grid.case)
    for name in _NOT_MODELLED.keys() & case.keys():
        if np.size(case[name]):
            raise InputError(f"{grid.case}: it has mpc.{name}, but {_NOT_MODELLED[name]} are not modelled")
    for name, columns in _MIN_COLUMNS.items():
        matrix = case[name] = np.atleast_2d(np.asarray(case.get(name, []), dtype=float))
        if matrix.ndim > 2 or matrix.shape[1] < columns or np.isnan(matrix).any():
            raise InputError(
                f"{grid.case}: mpc.{name} is absent, or lacks some of its {columns} columns; complete it"
            )
    if len(case["gencost"]) < len(case["gen"]):
        raise InputError(f"{grid.case}: mpc.gencost needs a row for each row of mpc.gen")
    if len(case["bus"]) > limits.GRID_BUSES:
        raise InputError(
            f"{grid.case}: {len(case['bus']):,} buses, above the limit of {limits.GRID_BUSES:,}; reduce it"
        )
    if not 0 < case.get("baseMVA", 0) < np.inf:
        raise InputError(f"{grid.case}: mpc.baseMVA is absent, or not above 0")
    return case


def _from_pypower(name: str) -> dict[str, Any]:
    import pypower

    known = [
        module.name for module in pkgutil.iter_modules(pypower.__path__) if re.match(r"case\d", module.name)
    ]
    if name not in known:
        raise InputError(f"grid.case: no case {name}; give a MATPOWER file, or one of {', '.join(known)}")
    return dict(getattr(importlib.import_module(f"pypower.{name}"), name)())


def _from_file(path: str) -> dict[str, Any]:
    content = read_bytes(find_files([path])[0])
    if content.startswith(b"MATLAB"):
        return _from_mat(path, content)
    utf8, _ = decode(content, path)
    return _from_script(path, utf8.decode())


def _without_comments(text: str) -> str:
    """Blank out MATLAB's line and block comments, keeping the line numbers."""
    lines, depth = [], 0
    for line in re.split(r"\r\n?|\n", text):
        depth += line.strip() == "%{"
        lines.append("" if depth else _CODE.match(line)[0])  # type: ignore[index]
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines)


def _require_plain_data(path: str, text: str) -> None:
    """Refuse a script that holds code or an unmodelled matrix, as either could change the case."""
    position = 0
    while statement := _STATEMENT.match(text, position):
        if statement["name"] in _NOT_MODELLED and re.search(r"\d", statement["value"]):
            problem = f"{_NOT_MODELLED[statement['name']]} are not modelled; take them out"
            position = statement.start("name")
            break
        position = statement.end()
    else:
        problem = "this is code, which is not run; write the case out with savecase"
    if rest := text[position:].lstrip("; \t\n,"):
        line = text.count("\n", 0, len(text) - len(rest)) + 1
        raise InputError(f"{path}, line {line}: {quoted(text.split(chr(10))[line - 1].strip())}: {problem}")


def _from_script(path: str, text: str) -> dict[str, Any]:
    """Pick the matrices out of a .m file, in which ... continues a line."""
    text = _without_comments(text)
    _require_plain_data(path, text)
    text = re.sub(r"\.\.\..*\n", " ", text)
    case: dict[str, Any] = {}
    try:
        for base in re.findall(r"\bbaseMVA\s*=\s*([^;,\n]+)", text):
            case["baseMVA"] = float(base)
        for name, body in re.findall(r"\b(bus|gen|branch|gencost)\s*=\s*\[([^\]]*)\]", text):
            rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", body) if row.strip()]
            # Only cost curves may differ in length, so only they are padded.
            width = max(map(len, rows), default=0) if name == "gencost" else 0
            case[name] = np.array([row + ["0"] * (width - len(row)) for row in rows], dtype=float)
    except ValueError as error:
        raise InputError(
            f"{path}: a matrix has uneven rows, or is not all numbers ({error}); correct it"
        ) from None
    return case


def _from_mat(path: str, content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except (ValueError, NotImplementedError, OSError) as error:
        raise InputError(f"{path}: cannot be read ({error}); save it as a .m file") from None
    return dict(next((value for value in variables.values() if isinstance(value, dict)), variables))
