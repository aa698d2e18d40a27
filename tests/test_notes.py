"""Every kind of note is data, with no Python in its text and with actions that can be carried out."""

import ast
import copy
import inspect
import json
import pickle
import re
import shlex
import warnings
from collections import Counter
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import imputekit as ik
from imputekit._core import Action, Note, as_note, note_as_json, note_from_json
from imputekit._core.notes import Stage
from imputekit.cli._main import _parser, main
from imputekit.cli._wording import FLAG, instruction, worded
from imputekit.imputers import REGISTRY
from tests.wording import holds_python, python_in

PACKAGE = Path(ik.__file__).parent
# notes.py itself only rebuilds notes that were made elsewhere.
TREES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
    if path != PACKAGE / "_core" / "notes.py"
}
PARENTS = {child: node for tree in TREES.values() for node in ast.walk(tree) for child in ast.iter_child_nodes(node)}
LIST_OF_NOTES = re.compile(r"(^|[._])(notes|warnings|advice)$")
LONGEST_LABEL = 45
PLACEHOLDER = "some"  # for a value that is put into a text
COMMANDS = {"impute": "impute in.csv -o out.csv", "compare": "compare in.csv", "test": "test in.csv --by group"}
GIVEN = {name: _parser().parse_args(line.split()) for name, line in COMMANDS.items()}


def parameters(*functions):
    return {name for function in functions for name in inspect.signature(function).parameters}


PARAMETERS = {
    "read": parameters(ik.read_table),
    "samples": set(),
    "features": set(),
    "join": parameters(ik.join),
    "filter": parameters(ik.Study.filter),
    "normalise": parameters(ik.normalise),
    "impute": parameters(ik.impute, *(method.imputer for method in REGISTRY.values())),
    "test": parameters(ik.differential),
}


def nodes(*kinds):
    for file, tree in TREES.items():
        yield from ((f"{file}:{node.lineno}", node) for node in ast.walk(tree) if isinstance(node, kinds))


def calls(name):
    return [(place, node) for place, node in nodes(ast.Call) if ast.unparse(node.func) == name]


def targets(node):
    return node.targets if isinstance(node, ast.Assign) else [node.target]


def assigned(name):
    """What the nearest function or module that assigns to this name gives it."""
    scope = name
    while (scope := PARENTS.get(scope)) is not None:
        if isinstance(scope, ast.FunctionDef | ast.Module):
            values = []
            for node in ast.walk(scope) if isinstance(scope, ast.FunctionDef) else scope.body:
                if isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.NamedExpr) and node.value:
                    target = targets(node)[0]
                    is_pairwise = isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple)
                    pairs = zip(target.elts, node.value.elts, strict=False) if is_pairwise else [(target, node.value)]
                    values += [value for own, value in pairs if ast.unparse(own) == name.id]
            if values:
                return values
    return []


def literals(node, seen=()):
    """The literals that an expression is made of, through names, lists and conditions, but not through calls."""
    if node in seen:
        return
    if isinstance(node, ast.JoinedStr | ast.Dict) or (isinstance(node, ast.Constant) and isinstance(node.value, str)):
        yield node
    match node:
        case ast.Name():
            parts = assigned(node)
        case ast.IfExp():
            parts = [node.body, node.orelse]
        case ast.ListComp() | ast.GeneratorExp():
            parts = [node.elt]
        case ast.Dict():
            parts = [value for key, value in zip(node.keys, node.values, strict=True) if key is None]
        case ast.BinOp() | ast.BoolOp() | ast.List() | ast.Tuple() | ast.Starred():
            parts = ast.iter_child_nodes(node)
        case _:
            parts = []
    for part in parts:
        yield from literals(part, (*seen, node))


def texts(node, seen=()):
    """Each piece of text that can enter an expression. A value that is put in is judged as a piece of its own."""
    for found in literals(node):
        if isinstance(found, ast.Constant):
            yield found.value
        elif isinstance(found, ast.JoinedStr) and found not in seen:
            yield "".join(part.value if isinstance(part, ast.Constant) else PLACEHOLDER for part in found.values)
            for part in found.values:
                if isinstance(part, ast.FormattedValue):
                    yield from texts(part.value, (*seen, found))


def written_actions():
    """Each action in the source, with `...` for the value of every argument."""
    for place, node in calls("Action"):
        given = dict(zip(inspect.signature(Action).parameters, node.args, strict=False))
        given |= {keyword.arg: keyword.value for keyword in node.keywords}
        keys = (key for found in literals(given.get("arguments")) for key in getattr(found, "keys", ()))
        names = [key.value for key in keys if isinstance(key, ast.Constant)]
        goal, stage, python, flags = (
            next(texts(given.get(name)), None) for name in ("goal", "stage", "python", "flags")
        )
        yield place, Action(goal or "", stage, dict.fromkeys(names, ...), python, flags)


@pytest.mark.parametrize(
    "text",
    ["Set zeros='keep'.", "See result.fallback.", "Use ik.compare.", "Mark `below`.", "Try ['a'].", "If so, pass it."],
)
def test_python_is_recognised(text):
    assert holds_python(text)


@pytest.mark.parametrize(
    "text",
    [
        "The file's column 'x=1' and the sample's name \"study.o'neil\" were kept.",
        "12 features pass the filter at q = 0.05 in this study. Saved result.xlsx.",
        "PC 34:1 [M+H]+ is 'pass [1, 2]'.",
    ],
)
def test_names_and_ordinary_words_are_not_python(text):
    assert python_in(text) == []


def test_each_kind_of_note_has_a_code_of_its_own():
    codes = [ast.literal_eval(node.args[0]) for _, node in calls("Note")]
    assert len(codes) > 150
    assert [code for code in codes if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)] == []
    assert [code for code, times in Counter(codes).items() if times > 1] == []


def test_the_text_of_no_note_holds_python():
    written = [(place, text) for place, node in calls("Note") for text in texts(node.args[1])]
    assert len(written) > 150
    assert [(place, python_in(text)) for place, text in written if holds_python(text)] == []


def test_no_plain_string_is_warned_of_or_noted():
    given = []
    for place, node in nodes(ast.Call):
        owner, _, function = ast.unparse(node.func).rpartition(".")
        is_added = function in ("append", "extend", "insert") and LIST_OF_NOTES.search(owner)
        if node.args and (is_added or (function == "warn" and owner != "warnings")):
            given.append((place, node.args[-1]))
    for place, node in nodes(ast.Assign, ast.AugAssign, ast.AnnAssign):
        # The widgets and the report also make lists of the texts that they show.
        is_shown = place.startswith(("widgets/", "_reporting/"))
        is_list = isinstance(node.value, ast.List | ast.ListComp | ast.Tuple | ast.BinOp)
        if is_list and not is_shown and LIST_OF_NOTES.search(ast.unparse(targets(node)[0])):
            given.append((place, node.value))
    assert len(given) > 100
    assert [place for place, node in given if any(texts(node))] == []


def test_each_action_names_real_arguments_and_fits_on_a_button():
    assert set(PARAMETERS) == set(get_args(Stage))
    for place, action in written_actions():
        assert action.arguments or action.python or action.stage is None, place
        if action.stage is not None:
            assert set(action.arguments) <= PARAMETERS[action.stage], place
            assert len(action.goal) <= LONGEST_LABEL and not holds_python(action.goal), place


def test_the_flags_of_each_action_exist():
    [commands] = _parser()._subparsers._group_actions
    known = {flag for command in commands.choices.values() for flag in command._option_string_actions}
    for place, action in written_actions():
        words = [instruction(action, given) for given in GIVEN.values()]
        flags = {f"--{flag}" for text in (action.flags or "", *words) for flag in FLAG.findall(text)}
        if f"--{PLACEHOLDER}" in flags:  # a flag that is made from an argument's name
            continue
        assert flags <= known, place
        if action.flags or (action.flags is None and action.stage in ("read", "join", "impute", "test")):
            assert any(words), place


def table(samples=12, features=30):
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(10, 1.5, features) + rng.normal(0, 0.4, (samples, features)))
    frame = pd.DataFrame(values, [f"s{at}" for at in range(samples)], [f"m{at}" for at in range(features)])
    return frame.mask(rng.random(frame.shape) < 0.1).rename_axis("sample")


def read(frame, **options):
    return ik.read_table(frame.to_csv().encode(), **options)


def designed(data=None, **columns):
    data = table() if data is None else data
    return ik.Study(data, pd.DataFrame({"group": ["a"] * 6 + ["b"] * 6, **columns}, data.index))


WITH_INJECTIONS = table().rename(index={"s0": "blank1", "s1": "QC1"})
WITH_INJECTIONS.loc["blank1", "m5":] = np.nan
CASES = {
    "zeros-missing orientation": lambda: read(table().fillna(0)),
    "missing-code": lambda: read(table().fillna(-99)),
    "possible-missing-code": lambda: read(table().fillna(-1)),
    "zeros-among-logs": lambda: read(np.log2(table() / 20_000).fillna(0)),
    "text-in-cell": lambda: read(table().astype(object).fillna("lost")),
    "no-such-line": lambda: read(table(), metadata=["absent"]),
    "not-a-workbook": lambda: read(table(), sheet="Data"),
    "wrong-format": lambda: read(table(), format="msdial"),
    "single-measure": lambda: read(table(), quantity="height"),
    "unknown-encoding": lambda: read(table(), encoding="runes"),
    "metadata-found role-marked": lambda: read(WITH_INJECTIONS.assign(group="a")),
    "prefilled-kept": lambda: read(table(40).fillna(table(40).min() / 2)),
    "metadata-joined metadata-mismatch": lambda: read(table(), sample_metadata=b"sample,group\ns1,a\ns2,b\nx,b"),
    "decimal-commas marked-cells limits-read": lambda: ik.read_table(b"sample;a;b\ns1;1,5;< 0,5\ns2;2,5;3,5"),
    "unclear-decimal-mark": lambda: ik.read_table(b"sample;a;b\ns1;1,500;2,500\ns2;2,500;3,500"),
    "dropped": lambda: read(WITH_INJECTIONS).filter(without=["qc"], max_missing_per_feature=0.1),
    "too-few-injections": lambda: read(table()).filter(max_qc_rsd=0.3),
    "looks-transposed": lambda: ik.impute(table().T, "min"),
    "joined-modes zeros-missing part-lacks-samples": lambda: ik.join(
        [read(table().fillna(0)), read(table().add_prefix("n")[1:])]
    ),
    "nothing-to-join-on": lambda: ik.join([table(), table().add_prefix("n").set_axis([*"abcdefghijkl"])]),
    "example-source example-without-blanks": ik.datasets.load_example,
    "model-scale share-below-detection blanks-filled-low": lambda: ik.impute(WITH_INJECTIONS, random_state=0),
    "blanks-filled-high empty-features": lambda: ik.impute(WITH_INJECTIONS.assign(m0=np.nan), "max"),
    "fraction-of-logs": lambda: ik.impute(np.log2(table()), "half_min"),
    "feature-group-method settings-chosen": lambda: ik.impute(table(), "ppca", feature_groups=["x", "y"] * 15),
    "share-missing likely-cause advice-blanks advice-default": lambda: ik.diagnose(designed(WITH_INJECTIONS)),
    "hidden-like-gaps auto-left-out": lambda: ik.compare(table(), ["min", "mean", "auto"], repeats=1),
    "tested-as-logs": lambda: ik.differential(designed(np.log2(table())), "group"),
    "confounded": lambda: ik.differential(designed(batch=[1] * 7 + [2] * 5), "group"),
    "not-estimable": lambda: ik.differential(designed(site=[*"xxxxxxyyyyyy"]), "group", covariates=["site"]),
    "not-independent": lambda: ik.differential(designed(subject=[*"uvwxyz"] * 2), "group"),
    "paired": lambda: ik.differential(designed(subject=[*"uvwxyz"] * 2), "group", pairs="subject"),
    "numbers-as-trend": lambda: ik.differential(designed(dose=[1, 2, 3] * 4), "dose"),
    "tested-column-is-abundance": lambda: ik.differential(designed(), "m1"),
    "group-of-one": lambda: ik.differential(designed(site=["x"] + ["y"] * 11), "site"),
    "no-such-column": lambda: ik.differential(designed(), "absent"),
}


def notes_from(work):
    """All that the work says, as notes, warnings or an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ik.ImputekitWarning)
        try:
            outcome = work()
        except ValueError as error:
            notes = list(error.args)
        else:
            if isinstance(outcome, pd.DataFrame):
                notes = outcome.attrs["notes"]
            elif hasattr(outcome, "findings"):
                notes = [line for lines in outcome.findings.values() for line in lines]
            else:
                notes = outcome.notes
    return [*notes, *(own.message.args[0] for own in caught if own.category is ik.ImputekitWarning)]


def only(code, work):
    return next(note for note in notes_from(work) if note.code == code)


@pytest.mark.parametrize("codes", CASES)
def test_notes_are_data_that_can_be_copied_and_stored(codes):
    notes = notes_from(CASES[codes])
    assert [note for note in notes if not isinstance(note, Note)] == []
    assert set(codes.split()) <= {note.code for note in notes}
    for note in notes:
        assert python_in(note.text) == []
        assert note.startswith(note.text)
        stored = json.loads(json.dumps(note_as_json(note)))
        for twin in (copy.deepcopy(note), pickle.loads(pickle.dumps(note)), note_from_json(stored)):
            assert (twin, twin.code, twin.text) == (note, note.code, note.text)
            assert (twin.actions, twin.values) == (note.actions, note.values)
        for action in note.actions:
            assert action.stage is None or set(action.arguments) <= PARAMETERS[action.stage]
        for given in GIVEN.values():
            assert python_in(re.sub(r"pass --(option \S+)?", "", worded(note, given))) == []


def test_an_action_keeps_what_the_user_has_already_given():
    frame = table().astype(object).fillna("lost")
    frame.iloc[0, 0] = "gone"
    action = only("text-in-cell", lambda: read(frame, missing=["gone"])).actions[0]
    assert action.arguments == {"missing": ["gone", "lost"]}
    assert read(frame, **action.arguments).data.shape == frame.shape

    [action] = only("possible-missing-code", lambda: read(table().fillna(-1), missing=["gone"])).actions
    assert read(table().fillna(-1), **action.arguments).data.isna().equals(table().isna())
    assert action.arguments == {"missing": ["gone", -1]}

    study = designed(batch=[1] * 7 + [2] * 5, sex=[*"fm"] * 6)
    [action] = only("confounded", lambda: ik.differential(study, "group", covariates=["sex"])).actions
    assert action.arguments == {"covariates": ["sex", "batch"]}


@pytest.mark.parametrize("spellings", [["lost"], ["no signal", "it's $gone"], ["-x"], ["-99", "?!"]])
def test_the_command_line_quotes_values_for_a_shell(spellings):
    words = instruction(Action("count them as missing", "read", {"missing": spellings}), GIVEN["compare"])
    assert _parser().parse_args(["compare", "in.csv", *shlex.split(words.removeprefix("pass "))]).missing == spellings


def test_a_command_leaves_out_the_actions_that_it_has_no_flag_for():
    note = only("tested-as-logs", CASES["tested-as-logs"])
    assert "pass log=False" in note
    assert "pass --log false" in worded(note, GIVEN["test"])
    assert worded(note, GIVEN["impute"]) == note.text
    assert worded(ValueError("A name such as log=1 stays."), GIVEN["test"]) == "A name such as log=1 stays."
    assert as_note(ValueError(note)) is note


def test_the_command_line_names_the_compound_of_each_finding(tmp_path, capsys):
    frame = table().assign(m3=[100.0, 101, 102, 103, 104, 105, 900, 901, 902, 903, 904, 905])
    frame.assign(group=["a"] * 6 + ["b"] * 6).to_csv(tmp_path / "in.csv")
    (tmp_path / "names.csv").write_text("feature,compound name\nm3,Creatinine\nm4,Urea\n")
    files = [str(tmp_path / "in.csv"), "--feature-metadata", str(tmp_path / "names.csv")]
    assert main(["test", *files, "--by", "group"]) == 0
    assert "Creatinine (m3)" in capsys.readouterr().out
