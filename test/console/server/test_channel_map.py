import tracemalloc

import numpy as np
from scipy.spatial.distance import pdist

from nirs_bci_console.server.channel_map import channel_map
from nirs_bci_core.montage import Channel, Montage


def test_a_dense_cap_is_mapped_without_comparing_every_pair():
    points = np.random.default_rng(0).normal(size=(2000, 3))
    points[:, 2] = np.abs(points[:, 2])
    points *= 0.09 / np.linalg.norm(points, axis=1, keepdims=True)
    montage = Montage(tuple(Channel(f"c{n}", position=tuple(at)) for n, at in enumerate(points)))
    tracemalloc.start()
    places = channel_map(montage)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * len(montage) ** 2 / 4
    assert pdist(places).min() > 0.7
