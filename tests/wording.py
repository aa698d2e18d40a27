"""Whether text that is meant for the app or the report holds Python."""

import re

# A name of the user's, in quotes. An apostrophe inside or at the end of a word opens nothing.
QUOTED = re.compile(r"""(?<!\w)'.*?'(?!\w)|(?<!\w)".*?"(?!\w)|“.*?”""")
PYTHON = re.compile(
    r"""
    \b[A-Za-z_]\w+=(?![=\s])                          # an argument
    | \b(?:study|result|comparison|ik|np|pd)\.(?!(?:csv|tsv|txt|xlsx?|html|zip|h5ad|parquet|imputekit|bib|py)\b)[a-z_]+
    | `
    | \[\s*(?:''|\.\.\.|…|-?[\d.]+\s*(?:,|\](?![+\-−\w])))   # a list
    | (?:^|[,.;:]\s|\bor\s|\band\s)[Pp]ass\b           # the instruction, not the verb in "features that pass"
    | \b[a-z]+_\w+\(|\b[a-z]\w+\(\)                    # a call
    | \b(?:NaN|DataFrame|np\.\w+)\b
    """,
    re.VERBOSE,
)


def python_in(text: str) -> list[str]:
    """The pieces of the text that are Python. Whatever stands in quotes is taken for a name, and is not judged."""
    return [found[0] for found in PYTHON.finditer(QUOTED.sub("''", text))]


def holds_python(text: str) -> bool:
    return bool(python_in(text))
