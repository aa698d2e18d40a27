"""The one call from a raw study to a normalised one."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd

from imputekit._core import (
    Floats,
    Name,
    Note,
    TableError,
    call,
    check_choice,
    listing,
    multiplied,
    one_blas_thread,
    warn,
    without_defaults,
)
from imputekit.normalisation import _wording as words
from imputekit.normalisation._runs import ColumnChoice, GroupsChoice
from imputekit.normalisation._scale import log_base_of, reason_to_leave_alone
from imputekit.normalisation._steps import SAMPLE_METHODS, Normaliser, Request
from imputekit.study import Study, as_study, code_of, history_of, parts_of, remember, signal_of, twin_of


def normalise(
    study: Any,
    samples: Hashable | Literal[False] = "auto",
    *,
    drift: str | bool = "auto",
    batches: ColumnChoice = "auto",
    order: ColumnChoice = "auto",
    groups: GroupsChoice = "auto",
    logs: str | bool | float = "auto",
    zeros: str | None = None,
) -> Study:
    """Correct a study for dilution, batches and drift. Do it before you impute or test.

    The default chooses from what the study holds, and its `notes` say what was done and why. It leaves calibrated
    concentrations, logged or scaled tables and normalised studies as they are, unless you name a step. Missing values
    stay missing, and blanks are never scaled up. Each part of a joined study is normalised by itself.

    Parameters
    ----------
    study : Study, pandas or Polars frame, array or AnnData
        Samples in rows, features in columns. It is never modified.
    samples : {"auto", "pqn", "median", "standards"}, a column of `study.samples`, or False
        What each sample is divided by: its probabilistic quotient, its median, the level of its internal standards, or
        an amount such as its weight or its creatinine. "auto" takes the quotient if there are at least 20 features,
        and otherwise the internal standards, if there are any. It takes neither if the pooled QCs show that it would
        add more noise than it removes.
    drift : "auto" or bool
        Whether each feature is corrected for batches and for drift along the run. "auto" does so if that makes
        held-out pooled QCs agree better. With fewer than three QCs, the samples are held out instead.
    batches, order : "auto", a column of `study.samples`, or False
        The batch of each injection, and its place in the run as a number or a time. "auto" looks for columns with
        names such as "batch", "plate" and "run order". With ``order=False`` only the batches are corrected.
    groups : "auto", str, list of str or False
        The columns of `study.samples` whose differences the correction must keep. "auto" takes those that hold a few
        repeated labels. Name a measurement such as age here if you will test it.
    logs : "auto", False or float
        The base, if the table holds logs; the logs of the factors are then subtracted. False says that it holds
        abundances, and "auto" judges by the numbers.
    zeros : {"missing", "keep"}, optional
        As in `imputekit.impute`.

    Returns
    -------
    Study
        A new study. Its `factors` hold what each cell was divided by, and stay None if nothing was done.

    Raises
    ------
    TableError
        If a sample has no amount or no internal standard to be divided by. The message names it.

    References
    ----------
    Dieterle et al. 2006, Analytical Chemistry 78, 4281. Dunn et al. 2011, Nature Protocols 6, 1060.

    Examples
    --------
    >>> table = pd.DataFrame({"alanine": [4.0, 8.0, None], "serine": [1.0, 2.0, 3.0]})
    >>> study = Study(table, pd.DataFrame({"weight": [1.0, 2.0, 1.5]}))
    >>> normalise(study, samples="weight").data["serine"].round(6).tolist()
    [1.0, 1.0, 2.0]
    """
    arguments = {name: value for name, value in locals().items() if name != "study"}
    check_choice("drift", drift, ("auto", True, False))
    named = [name for name in (samples, batches, order, *np.ravel(np.array(groups, object))) if isinstance(name, str)]
    normalised = twin_of(as_study(study, zeros, named))
    request = Request(samples, drift, batches, order, groups, log_base_of(normalised, logs))
    _check_method(normalised, samples)

    with one_blas_thread():
        _apply(normalised, request, looks_like_logs=logs == "auto" and request.log_base is not None)
    if isinstance(study, Study) and (recipe := code_of(study)) is not None:
        remember(normalised, call("ik.normalise", Name(recipe), **without_defaults(normalise, arguments)))
    return normalised


def _check_method(study: Study, method: object) -> None:
    titles = [str(title) for title in study.samples]
    if method is False or any(str(method) == name or name.startswith(f"{method} (") for name in titles):
        return
    if isinstance(method, str) and method in study.data and method not in SAMPLE_METHODS:
        study.samples[method] = study.data[method]  # as for creatinine, which is often one of the features
    elif not isinstance(method, str) or method not in SAMPLE_METHODS:
        columns = f"Its columns are {listing(titles)}." if titles else "It has no columns."
        raise TableError(
            f"samples must be one of {listing(SAMPLE_METHODS)}, False, or a column of study.samples, not {method!r}. "
            f"{columns}"
        )


def _apply(study: Study, request: Request, *, looks_like_logs: bool) -> None:
    """Find the factors of each part, and divide the study by them."""
    log_factors, history = np.zeros(study.data.shape), history_of(study)
    methods = []
    for part in list(parts_of(study)):
        opening, own = f"Part {part.name!r}: " if part.name else "", request
        if reason := reason_to_leave_alone(part, looks_like_logs=looks_like_logs):
            own = request.only_named_steps()
        if own.samples is False and own.drift is False:
            study.notes += [words.left_alone(reason).introduced(opening)] if own != request else []
            continue
        normaliser = Normaliser(part.study, own)
        log_factors[np.ix_(part.rows, part.columns)] = normaliser.log_factors()
        for note in normaliser.notes:
            _record(study, note.introduced(opening), is_warning=note in normaliser.warnings)
        if normaliser.methods and part.name:
            methods.append(f"The part {part.name} was normalised by itself.")
        methods += normaliser.methods
    if not methods:
        return
    if looks_like_logs and study.factors is None and request.log_base is not None:
        _record(study, words.subtracted_logs(request.log_base), is_warning=True)
    history.normalisation += tuple(methods)
    history.log_base = request.log_base
    _divide(study, np.exp(log_factors), request.log_base)


def _divide(study: Study, factors: Floats, log_base: float | None) -> None:
    """The limits are divided too, so that they stay in the unit of the values."""
    for name in ("data", "limits", "upper_limits"):
        if (frame := getattr(study, name)) is not None:
            values = frame.to_numpy(dtype=float)
            divided = values / factors if log_base is None else multiplied(values, 1 / factors, log_base)
            setattr(study, name, pd.DataFrame(divided, frame.index, frame.columns, copy=False))
    study.factors = pd.DataFrame(factors * signal_of(study).cell_factors(), *study.data.axes, copy=False)


def _record(study: Study, note: Note, *, is_warning: bool) -> None:
    study.notes.append(note)
    if is_warning:
        warn(note)
