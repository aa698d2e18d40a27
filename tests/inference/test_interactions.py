import numpy as np
import pandas as pd
import pytest
from scipy import stats

import imputekit as ik

pytestmark = pytest.mark.filterwarnings("ignore::imputekit.ImputekitWarning")


def time_course(times=(0, 4, 24), subject_sd=0.0, p=300):
    """Every feature changes with the group and with time. Only the first 30 take another course when treated."""
    rng = np.random.default_rng(0)
    subject, step = np.divmod(np.arange(10 * len(times)), len(times))
    treated = subject >= 5
    logs = rng.uniform(14, 22, p) + rng.normal(0, 0.4, (len(step), p)) + rng.normal(0, subject_sd, (10, p))[subject]
    logs += np.outer(treated, rng.normal(0, 0.6, p)) + rng.normal(0, 0.6, (len(times), p))[step]
    logs[treated & (step == len(times) - 1), :30] += 2
    samples = {"group": np.where(treated, "trt", "ctl"), "time": np.array(times)[step], "mouse": subject}
    return ik.Study(pd.DataFrame(2**logs).add_prefix("m"), pd.DataFrame(samples))


@pytest.mark.parametrize(("pairs", "subject_sd"), [(None, 0), ("mouse", 1.5)])
@pytest.mark.parametrize("censored", [0, 0.25])
def test_only_another_course_is_found(pairs, subject_sd, censored):
    study = time_course(subject_sd=subject_sd)
    study.data = study.data.mask((study.data < study.data.quantile(censored)) & (np.arange(300) % 2 == 0))
    tests = ik.differential(study, by="group:time", pairs=pairs)
    assert (tests["q"][:30] < 0.05).mean() > 0.8
    assert (tests["p"][30:] < 0.05).mean() < 0.08
    assert tests["effect"][:30].median() == pytest.approx(2, abs=0.25)
    assert tests["effect_is"].iloc[1] == "difference of differences: log2(trt:24 / trt:0) − log2(ctl:24 / ctl:0)"
    assert "an interaction of group and time" in tests.attrs["methods_text"]


def test_the_p_values_follow_the_f_test_against_both_main_effects():
    study = time_course()
    logs, samples = np.log2(study.data).to_numpy(), study.samples[["group", "time"]].astype(str)
    designs = pd.get_dummies(samples), pd.get_dummies(samples["group"] + samples["time"])
    additive, full = (((logs - x @ np.linalg.pinv(x) @ logs) ** 2).sum(0) for x in (d.to_numpy(float) for d in designs))
    # All features have one variance, so the moderated test is close to the test that knows it.
    expected = stats.chi2.sf((additive - full) / 0.4**2, 2)
    assert np.abs(ik.differential(study, by="group:time")["p"] - expected).median() < 0.02


def test_the_reference_and_single_cells_can_be_named():
    study = time_course(times=(0, 24))
    plain, turned = (ik.differential(study, by="group:time", reference=level) for level in (None, "trt"))
    assert np.allclose(plain["effect"], -turned["effect"])
    cells = ik.differential(study, by="group:time", contrasts=("trt:24", "ctl:24"))
    assert cells["effect_is"].iloc[0] == "log2(trt:24 / ctl:24)"
    with pytest.raises(ik.TableError, match="no level 'wt'"):
        ik.differential(study, by="group:time", reference="wt")


def test_a_missing_combination_leaves_the_others():
    study = time_course()
    study.samples.loc[(study.samples["group"] == "trt") & (study.samples["time"] == 0), "group"] = None
    assert (ik.differential(study, by="group:time")["q"][:30] < 0.05).all()
    study.samples.loc[(study.samples["group"] == "ctl") & (study.samples["time"] == 4), "group"] = None
    with pytest.raises(ik.TableError, match="same two levels of 'time'"):
        ik.differential(study, by="group:time")


def test_filled_tables_and_frames_take_an_interaction_too():
    study = time_course(p=60)
    frame = study.data.mask(np.random.default_rng(0).random((30, 60)) < 0.05).join(study.samples[["group", "time"]])
    assert (ik.sensitivity(frame, by="group:time", methods=["knn"])["verdict"][:30] == "holds").mean() > 0.8
    tests = ik.impute(ik.Study(frame.iloc[:, :60], study.samples)).test("group:time")
    assert set(tests["test"]) == {"interaction"}
    assert (tests["q"][:30] < 0.05).mean() > 0.8


@pytest.mark.parametrize(
    ("by", "words"), [("group:age", "labels that repeat"), ("group:time:mouse", "two columns"), ("group:day", "'day'")]
)
def test_what_is_no_interaction_gets_an_error(by, words):
    study = time_course(p=10)
    study.samples["age"] = np.arange(30)
    with pytest.raises(ik.TableError, match=words):
        ik.differential(study, by=by)


def test_weights_are_labelled_as_they_are_applied():
    study = time_course(times=("a", "b", "c", "d"), p=10)
    contrasts = [{"d": 1, "c": -1, "b": -1, "a": 1}, {"b": 0.5, "c": 0.5, "a": -1}]
    assert ik.differential(study, by="time", contrasts=contrasts)["effect_is"].unique().tolist() == [
        "difference of differences: log2(d / c) − log2(b / a)",
        "0.5 × log2(b) + 0.5 × log2(c) − log2(a)",
    ]


@pytest.mark.parametrize("codes", [(0, 1, 2, 4), (10, 20, 30), (0.5, 1, 5)])
def test_a_few_repeated_numbers_stay_a_slope_with_a_warning(codes):
    with pytest.warns(ik.ImputekitWarning, match=f"class codes.*reference={codes[0]}"):
        tests = ik.differential(time_course(times=codes, p=10), by="time")
    assert tests["effect_is"].iloc[0] == "log2 change per unit of time"


def test_a_filled_test_gives_a_reason_wherever_it_has_no_p():
    study = time_course(p=20)
    study.data["m1"], study.data["m2"], study.data["m3"] = 50.0, np.nan, [7.0] + [np.nan] * 29
    tests = ik.impute(study, "min").test()
    assert tests["reason"][1:4].tolist() == [
        "all observed values are equal",
        "no observed value",
        "only one observed value",
    ]
    assert (tests["reason"] != "").equals(tests["p"].isna())
