"""Let a user's SQL read, and never write.

DuckDB has no setting that lets it read a file and not overwrite it. But it allows no write within a subquery,
whatever the words. So each statement must be one that DuckDB would take as a subquery.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise

import duckdb

from windh2_data.errors import InputError

_REFUSAL = "the results can only be read; write a SELECT, or use windh2 export"
_RUNS_A_FILE = "import_database"
_WRITES_A_LOG = "enable_logging"  # Before DuckDB 2, a locked configuration does not stop it.

Tokens = list[str]
"""The tokens of one statement, each with the white space that follows it."""


def require_reading_only(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Raise `InputError` if any statement of the SQL could write.

    The connection's configuration is locked too, because some options name a file to write a log or a profile
    to.
    """
    connection.execute("SET lock_configuration = true")
    statements = list(_statements(sql))
    if any(
        _first_word(tokens) == "pragma" and _RUNS_A_FILE in "".join(tokens).lower() for tokens in statements
    ):
        raise InputError(_REFUSAL)
    names = {token.strip().strip('"').lower() for tokens in statements for token in tokens}
    if _WRITES_A_LOG in names or not connection.extract_statements(sql):
        raise InputError(_REFUSAL)
    for tokens in map(_explained, statements):
        if _first_word(tokens) != "pragma":
            try:
                connection.sql(f"FROM ({''.join(tokens)}\n) LIMIT 0")
            except (duckdb.ParserException, duckdb.BinderException) as error:
                if isinstance(error, duckdb.ParserException) or "top level" in str(error):
                    raise InputError(_REFUSAL) from None
                raise


def _statements(sql: str) -> Iterator[Tokens]:
    text, marks = sql.encode(), duckdb.tokenize(sql)  # DuckDB's token positions count bytes.
    spans = pairwise([*(start for start, _ in marks), len(text)])
    tokens = [
        text[start:end].decode()
        for (start, end), (_, kind) in zip(spans, marks, strict=True)
        if kind != duckdb.token_type.comment
    ]
    return (list(group) for is_end, group in groupby(tokens, lambda token: token[0] == ";") if not is_end)


def _first_word(tokens: Tokens) -> str:
    return "".join(tokens[:1]).strip().lower()


def _explained(tokens: Tokens) -> Tokens:
    """Return the statement inside an EXPLAIN, which ANALYZE would run, or else the statement itself."""
    if _first_word(tokens) != "explain":
        return tokens
    rest = tokens[1:]
    if _first_word(rest) == "(" and _first_word(rest[1:]) in ("analyze", "analyse", "format"):
        return rest[[token.strip() for token in rest].index(")") + 1 :]
    return rest[1:] if _first_word(rest) in ("analyze", "analyse") else rest
