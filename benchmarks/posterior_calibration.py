"""How reliable the pure model's `p_censored` is on simulated gaps. It also draws docs/images/reliability.png.

python -m benchmarks.posterior_calibration SHARED
"""

from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

import imputekit as ik
from benchmarks.shared import shared_folder
from benchmarks.simulated_cases import load_cases


def main(folder: Path) -> None:
    cells = []
    for (_, mechanism), case in load_cases(folder).items():
        hidden, stated = case.given.isna().to_numpy(), ik.impute(case.given, gaps="simulated").p_censored.to_numpy()
        cells.append(pd.DataFrame({"mechanism": mechanism, "stated": stated[hidden], "true": case.censored[hidden]}))
    frame = pd.concat(cells)
    print("Called censored under random loss:", (frame.query("mechanism == 'random'")["stated"] > 0.5).mean().round(4))
    tenths = frame.groupby(np.minimum(frame["stated"].to_numpy() * 10, 9).astype(int))
    curve = tenths.agg(stated=("stated", "mean"), true=("true", "mean"), cells=("true", "size"))
    print(curve.round(3).to_string())
    print("Mean gap:", np.average((curve["stated"] - curve["true"]).abs(), weights=curve["cells"]).round(3))
    x, y = alt.X("stated:Q", title="Stated P(below detection)"), alt.Y("true:Q", title="Share that was below detection")
    ideal = alt.Chart(pd.DataFrame({"stated": [0, 1], "true": [0, 1]})).mark_line(color="grey", strokeDash=[4, 3])
    chart = ideal.encode(x, y) + alt.Chart(curve).mark_line(point=True).encode(x, y)
    chart.properties(width=260, height=260).save("docs/images/reliability.png", scale_factor=1.3)


if __name__ == "__main__":
    main(shared_folder(__doc__)[0])
