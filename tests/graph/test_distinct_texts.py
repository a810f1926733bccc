import numpy as np
import pytest

from minsum_server.graph.distinct_texts import most_distinct
from minsum_server.graph.ids import text_ids


@pytest.mark.parametrize("form", ["{}", "a station with a long name, number {}"])
@pytest.mark.parametrize("distinct", [70_000, 200_000])
def test_the_count_is_slightly_above_the_truth(form, distinct):
    column = text_ids([form.format(number) for number in range(distinct + 50_000)])[50_000:]
    assert distinct <= most_distinct([column, text_ids([]), column.take(np.arange(0, distinct, 3))]) < 1.1 * distinct
