"""Quick pictures that need no chart library, for the widgets whose first view must not wait for one."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
import vl_convert

from imputekit._core import Flags, block_means
from imputekit.study import Study

WIDTH, HEIGHT, MARGIN, SHADES = 720, 300, 28, 5
HATCHING = (
    '<pattern id="hatching" width="6" height="6" patternUnits="userSpaceOnUse">'
    '<rect width="6" height="6" fill="white"/><path d="M0 6L6 0" stroke="#888"/></pattern>'
)


def split_gaps(study: Study) -> tuple[Flags, Flags | None]:
    """The missing cells, and apart from them the cells of a joined study that were never measured, if there are any."""
    empty = np.isnan(study.data.to_numpy())
    unmeasured = None if study.not_measured is None else empty & study.not_measured.to_numpy()
    return (empty, None) if unmeasured is None or not unmeasured.any() else (empty & ~unmeasured, unmeasured)


def gaps_picture(
    missing: Flags | None, heading: str, across: str = "", down: str = "", unmeasured: Flags | None = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data and metadata of a notebook output. Without `missing` it shows the heading alone."""
    if unmeasured is not None:
        heading += ". Hatched cells were never measured."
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
        parts.append("</g>" if unmeasured is None else f"</g>{_hatching(unmeasured)}")
        parts.append(f'<text x="{MARGIN + WIDTH / 2}" y="{height - 9}" text-anchor="middle">{escape(across)}</text>')
        parts.append(
            f'<text transform="translate(18 {height / 2}) rotate(-90)" text-anchor="middle">{escape(down)}</text>'
        )
    size = f'width="{WIDTH + 2 * MARGIN}" height="{height}"'
    frame = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-size="13" font-family="sans-serif">'
    paper = '<rect width="100%" height="100%" fill="white"/>'
    return {"image/png": vl_convert.svg_to_png(f"{frame}{paper}{''.join(parts)}</svg>")}, {}


def _hatching(unmeasured: Flags) -> str:
    shares = block_means(unmeasured)[0]
    height, width = HEIGHT / shares.shape[0], WIDTH / shares.shape[1]
    squares = "".join(
        f"M{MARGIN + x * width:.2f} {MARGIN + y * height:.2f}h{width:.2f}v{height:.2f}h{-width:.2f}z"
        for y, x in np.argwhere(shares > 0.5).tolist()
    )
    return f'{HATCHING}<path d="{squares}" fill="url(#hatching)" shape-rendering="crispEdges"/>'
