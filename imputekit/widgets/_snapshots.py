"""Quick pictures that need no chart library, for the widgets whose first view must not wait for one."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
import vl_convert

from imputekit._core import Flags, block_means

WIDTH, HEIGHT, MARGIN, SHADES = 720, 300, 28, 5


def gaps_picture(
    missing: Flags | None, heading: str, across: str = "", down: str = ""
) -> tuple[dict[str, Any], dict[str, Any]]:
    """As the data and metadata of a notebook output. Without `missing` it shows the heading alone."""
    parts, height = [f'<text x="{MARGIN}" y="18" font-weight="bold">{escape(heading)}</text>'], MARGIN
    if missing is not None:
        levels, height = np.ceil(SHADES * block_means(missing)[0]).astype(int), HEIGHT + 2 * MARGIN
        rows, columns = levels.shape
        parts.append(f'<g transform="translate({MARGIN} {MARGIN}) scale({WIDTH / columns} {HEIGHT / rows})">')
        parts.append(f'<rect width="{columns}" height="{rows}" fill="#e3eef5"/>')
        for level in range(1, SHADES + 1):
            squares = "".join(f"M{x} {y}h1v1h-1z" for y, x in np.argwhere(levels == level).tolist())
            parts.append(
                f'<path d="{squares}" fill="#d55e00" opacity="{level / SHADES}" shape-rendering="crispEdges"/>'
            )
        parts.append(
            f'</g><text x="{MARGIN + WIDTH / 2}" y="{height - 9}" text-anchor="middle">{escape(across)}</text>'
        )
        parts.append(
            f'<text transform="translate(18 {height / 2}) rotate(-90)" text-anchor="middle">{escape(down)}</text>'
        )
    size = f'width="{WIDTH + 2 * MARGIN}" height="{height}"'
    frame = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-size="13" font-family="sans-serif">'
    paper = '<rect width="100%" height="100%" fill="white"/>'
    return {"image/png": vl_convert.svg_to_png(f"{frame}{paper}{''.join(parts)}</svg>")}, {}
