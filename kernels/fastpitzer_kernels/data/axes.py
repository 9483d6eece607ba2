"""The axes of a table, as the interpolation takes them."""

import numpy as np

BLOCK = 256
WIDEST = 4
NO_DERIVATIVE = -1

# `width` nodes take part in each point. `buckets` of equal size span the nodes, and each knows its first interval.
AXIS = np.dtype([(name, np.int64) for name in ("first_node", "length", "width", "stride", "first_bucket", "buckets")])
