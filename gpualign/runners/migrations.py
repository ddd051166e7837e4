"""The units of older checkpoints, in today's layout. A unit's own arrays show its version."""

import numpy as np

from gpualign.model.batch import Array, Arrays
from gpualign.model.frames import FORWARD, FRAME, REVERSE


def migrated(arrays: Arrays) -> Arrays:
    """Version 2 has frames where version 1 has a flag for the minus strand, and renames some arrays and fields."""
    arrays = {name.replace("census", "histogram"): array for name, array in arrays.items()}
    if "minus" in arrays:
        arrays["frames"] = _frames(arrays.pop("minus"))
    for name, rows in arrays.items():
        if "minus" in (rows.dtype.names or ()):
            kept = {
                field.replace("serial", "target"): rows[field] for field in rows.dtype.names or () if field != "minus"
            }
            fields = kept | {"frame": _frames(rows["minus"])}
            arrays[name] = np.zeros(len(rows), [(field, values.dtype) for field, values in fields.items()])
            for field, values in fields.items():
                arrays[name][field] = values
    return arrays


def _frames(minus: Array) -> Array:
    return np.where(minus, REVERSE, FORWARD).astype(FRAME)
