"""Adding records to a posterior."""

import datetime
from dataclasses import replace

from fleetlife.bayes.fitting import checked_data, quiet_fit
from fleetlife.bayes.posterior import Posterior
from fleetlife.bayes.saved_format import checksum
from fleetlife.data.life import LifeData
from fleetlife.data.merge import changes, merge
from fleetlife.data.storage import to_arrays
from fleetlife.errors import FleetlifeError


def update(post: Posterior, new_data: LifeData, correct: bool) -> Posterior:
    """Refit to all the records, so that the order of updates cannot matter."""
    if post._settings.engine == "own":
        raise FleetlifeError(
            "This posterior came from your own PyMC model, whose priors fleetlife does not have. "
            "Sample that model again with all the records, and pass it to from_pymc."
        )
    merged = merge(post.data, checked_data(new_data), correct=correct)
    records = _records_checksum(merged)
    # Merging with nothing puts the old records in the same order and form.
    if records == _records_checksum(merge(post.data, LifeData([], []))):
        return replace(post, data=merged)
    updated = quiet_fit(post.model, merged, post._settings)
    step = {
        "records": records,
        "when": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "files": [source.name for source in new_data._sources],
        "change": str(changes(post.data, merged)),
        "correction": correct,
        "before": {name: [e.value, e.lower, e.upper] for name, e in post._estimates().items()},
    }
    return replace(updated, _history=(*post._history, step))


def _records_checksum(data: LifeData) -> str:
    return checksum({}, to_arrays(data)[0])
