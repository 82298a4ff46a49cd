"""Whether the batch counts are enough to fit batch fecundity."""

import pandas as pd

from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings

FEWEST_BATCH_COUNTS = 3


def check_batch_counts(fish: pd.DataFrame, records: Records, adults: AdultSettings) -> None:
    """The step that fits fecundity refuses too few counts; a check should say so beforehand."""
    batches = len(fish.dropna(subset=["batch_fecundity", "ovary_free_weight"]))
    fitted = "F" in adults.sampled and adults.fecundity.slope is None and "batch_fecundity" in records
    if fitted and batches < FEWEST_BATCH_COUNTS and not records.faulty().any():
        message = f"Fecundity needs {FEWEST_BATCH_COUNTS} or more batch counts, and the sample has {batches}."
        remedy = "Give a published line under [adults.fecundity], or a value of F."
        records.table.remark("error", "batch_fecundity", message, remedy)
