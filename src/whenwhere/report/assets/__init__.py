"""The report's files that are not Python: its template, style, script, outlines and towns."""

import hashlib
from pathlib import Path

FOLDER = Path(__file__).parent
PATTERNS = ("*.html", "*.css", "*.js", "*.npz")


def assets_digest() -> str:
    """A hash of these files, so that the workflow writes the report again after an edit."""
    files = sorted(file for pattern in PATTERNS for file in FOLDER.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
