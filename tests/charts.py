"""What a chart draws, read through its transforms and encodings, whatever its field names and its style."""

import json

import numpy as np
import pandas as pd
import vl_convert
from scipy.optimize import linear_sum_assignment

CHANNELS = ("x", "y", "x2", "y2", "color", "fill", "shape", "size")
KINDS = {"point": "points", "circle": "points", "square": "points", "tick": "points", "rect": "bars", "bar": "bars"}


class Drawing:
    """`marks` has a row for each drawn mark: its `kind`, its `panel`, its `label` and its value in each channel.

    The label is the first entry of the tooltip.
    """

    def __init__(self, chart):
        spec = chart.to_dict(validate=False)
        self.layers = spec.get("spec", spec).get("layer") or [spec["spec"]]
        fields = [_fields(layer, spec.get("facet", {}).get("column")) for layer in self.layers]
        # Vega applies the transforms, and then writes each row's values as a text mark in place of the real mark.
        writers = [_writer(number, self.layers[number], own) for number, own in enumerate(fields)]
        shared = {key: spec[key] for key in ("data", "datasets", "transform") if key in spec}
        rows = []
        for text in _texts(vl_convert.vegalite_to_scenegraph(shared | {"layer": writers})["scenegraph"]):
            number, *values = text.split("\t")
            kind, own = self.layers[int(number)]["mark"]["type"], fields[int(number)]
            if all(value for name, value in zip(own, values, strict=True) if name in ("x", "y")):
                row = {name: _parsed(value, own[name]) for name, value in zip(own, values, strict=True)}
                rows.append(row | {"kind": KINDS.get(kind, kind), "layer": int(number)})
        self.marks = pd.DataFrame(rows)

    def of(self, kind):
        return self.marks[self.marks["kind"] == kind].dropna(axis=1, how="all")

    def title(self, channel):
        return next(axis["title"] for axis in self._axes(channel) if axis.get("title"))

    def is_log(self, channel):
        return any(axis.get("scale", {}).get("type") == "log" for axis in self._axes(channel))

    def _axes(self, channel):
        return [layer["encoding"][channel] for layer in self.layers if channel in layer["encoding"]]


def _fields(layer, panel):
    encoding = layer["encoding"]
    found = {name: encoding.get(name) for name in CHANNELS} | {"panel": panel}
    found["label"] = (encoding.get("tooltip") or [None])[0]
    return {name: channel for name, channel in found.items() if channel and "field" in channel}


def _writer(number, layer, fields):
    values = ", ".join(f"datum[{json.dumps(channel['field'])}]" for channel in fields.values())
    transforms = [*layer.get("transform", []), {"calculate": f"join([{number}, {values}], '\\t')", "as": "written"}]
    own_data = {"data": layer["data"]} if "data" in layer else {}
    return own_data | {"transform": transforms, "mark": "text", "encoding": {"text": {"field": "written"}}}


def _texts(node):
    if "text" in node:
        yield node["text"]
    for item in node.get("items", ()):
        yield from _texts(item)


def _parsed(text, channel):
    return float(text or "nan") if channel.get("type", "quantitative") == "quantitative" else text


def assert_marks(marks, *, tolerance=1e-3, **expected):
    """There is one mark for each expected row and no other, in any order. Returns the marks in the expected order.

    The tolerance is relative for values above 1.
    """
    expected = pd.DataFrame({name: np.asarray(values) for name, values in expected.items()})
    assert len(marks) == len(expected) > 0
    misses = np.zeros((len(expected), len(marks)))
    for name, values in expected.items():
        wanted, drawn = values.to_numpy()[:, None], marks[name].to_numpy()
        is_number = pd.api.types.is_numeric_dtype(values)
        miss = np.abs(drawn.astype(float) - wanted) / np.maximum(np.abs(wanted), 1) if is_number else drawn != wanted
        misses = np.maximum(misses, miss)
    rows, order = linear_sum_assignment(misses + (misses > tolerance))
    wrong = misses[rows, order] > tolerance
    assert not wrong.any(), f"Expected\n{expected[wrong]}\nbut the chart has\n{marks.iloc[order[wrong]]}"
    return marks.iloc[order].reset_index(drop=True)


def assert_told_apart(marks, groups):
    """Marks share a colour exactly if they share a group."""
    colours = marks["color" if "color" in marks else "fill"]
    assert len(set(groups)) > 1
    assert pd.factorize(colours)[0].tolist() == pd.factorize(np.asarray(groups))[0].tolist()
