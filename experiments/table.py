"""Our values beside the paper's, as the Markdown table of docs/reproduction.md."""

from .claims import claims
from .comparison import Row, printed_values
from .results import Results


def markdown(results: Results) -> str:
    rows = [Row._fields, ["---"] * len(Row._fields), *printed_values(results), *claims(results)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
