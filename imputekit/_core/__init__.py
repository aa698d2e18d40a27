"""Arrays, messages, randomness, parallel work and files. Nothing here knows what a study is."""

from imputekit._core import notebook_cards as cards
from imputekit._core.arrays import (
    Flags,
    Floats,
    Positions,
    centre_and_spread,
    column_median,
    column_quantile,
    columns_with_any,
    logs_if_positive,
    logs_of,
    mean_and_sd,
    pieces,
    ratio,
    robust_sd,
)
from imputekit._core.code import DATA, Name, call, filter_call, without_defaults
from imputekit._core.files import check_destination, check_report_name, replacing
from imputekit._core.forest import Forest, Predictors, grow_forest
from imputekit._core.labels import short_labels
from imputekit._core.messages import (
    Cancelled,
    ImputekitWarning,
    OutOfTimeError,
    TableError,
    cancellable,
    check_choice,
    check_non_negative,
    check_share,
    check_whole,
    checkpoint,
    count,
    jupyter_kernel,
    listing,
    on_trial,
    progress,
    progress_bar,
    warn,
    watched,
)
from imputekit._core.normal import mean_below, quantile_below
from imputekit._core.notes import Action, Note, as_note, note_as_json, note_from_json
from imputekit._core.parallel import Threads, keep_freed_memory, one_blas_thread, return_freed_memory, run_all
from imputekit._core.random import RandomState, as_seed, find_rows, row_generators, row_keys
from imputekit._core.records import ParallelArrays
from imputekit._core.resources import shipped_folder
from imputekit._core.scale import (
    LARGEST_LOG,
    FeatureScale,
    Log2Scale,
    loggable_features,
    looks_centred,
    looks_logged,
    looks_turned,
    multiplied,
    row_level_spread,
    rows_look_like_features,
    signed_features,
)
from imputekit._core.small_forests import FEW_SAMPLES, predict_gaps_by_tree
from imputekit._core.thumbnails import block_means
