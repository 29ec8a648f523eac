"""Our values beside the paper's, as the Markdown table of docs/reproduction.md."""

from .support.claims import claims
from .support.comparison import Row, printed_values
from .support.stored import Results


def markdown(results: Results) -> str:
    rows = [Row._fields, ["---"] * len(Row._fields), *printed_values(results), *claims(results)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
