"""write_packed, against protobuf's own way of filling a field."""

import numpy as np
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from minsum.protocol import write_packed


def message_with_field(number, kind):
    field = {"name": "values", "number": number, "type": kind, "label": "LABEL_REPEATED"}
    file = descriptor_pb2.FileDescriptorProto(
        name="packed.proto", syntax="proto3", message_type=[{"name": "Packed", "field": [field]}]
    )
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Packed"))


@pytest.mark.parametrize("number", [1, 15, 16, 31, 32, 2047, 2048, 2**29 - 1])
@pytest.mark.parametrize(("kind", "dtype"), [("TYPE_DOUBLE", "<f8"), ("TYPE_SFIXED64", ">i8")])
def test_any_field_number_and_any_length(number, kind, dtype):
    packed = message_with_field(number, kind)
    for count in (0, 1, 15, 16, 2047, 2048):
        values = np.arange(-3, count - 3).astype(dtype)
        write_packed(message := packed(), "values", values)
        assert message.SerializeToString() == packed(values=values.tolist()).SerializeToString()
