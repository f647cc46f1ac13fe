"""The style and scripts that the page holds, and the policy that lets nothing else in."""

import base64
import hashlib
from importlib.resources import files

from whenwhere.report.assets import FOLDER

# Asked only once the reader has turned on the street map. assets/map.js chooses between them.
TILE_HOSTS = "https://tile.openstreetmap.org https://tile.openstreetmap.de"


def inlined(has_map: bool) -> dict[str, str | list[str]]:
    """The template's `style`, `scripts` and content security `policy`."""
    style, scripts = (FOLDER / "page.css").read_text("utf-8"), []
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    if has_map:
        leaflet = files("xstatic.pkg.leaflet") / "data"
        style = (leaflet / "leaflet.css").read_text("utf-8") + style
        library = (leaflet / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
        scripts = [library, (FOLDER / "map.js").read_text("utf-8")]
        policy += f" {TILE_HOSTS}; script-src {' '.join(map(_hash, scripts))}"
    return {"style": style, "scripts": scripts, "policy": policy}


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
