from types import SimpleNamespace

from minsum_server.cluster.holdings import Holdings


def test_only_the_set_ups_in_use_are_measured_again():
    kept, idle = Holdings(), SimpleNamespace(nbytes=100)
    kept.update({1: idle, 2: SimpleNamespace(nbytes=10)})
    kept.settle()
    del idle.nbytes  # so that measuring it would raise
    growing = kept[2]
    assert kept.nbytes == 110
    growing.nbytes = 20
    assert kept.nbytes == 120
    kept.pop(1)
    assert kept.nbytes == 20
