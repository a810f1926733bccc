"""Server reflection, under both of its names."""

from collections.abc import Sequence

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool
from grpc_reflection.v1alpha import reflection, reflection_pb2

_V1_ALPHA, _V1 = "grpc.reflection.v1alpha", "grpc.reflection.v1"


def add_reflection(server: grpc.Server, services: Sequence[str]) -> None:
    """gRPC for Python has only v1alpha. The messages of v1 are the same, so one servicer answers both."""
    _describe_v1()
    names = [f"{package}.ServerReflection" for package in (_V1, _V1_ALPHA)]
    handler = grpc.stream_stream_rpc_method_handler(
        reflection.ReflectionServicer([*services, *names]).ServerReflectionInfo,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, {"ServerReflectionInfo": handler}) for name in names]
    )


def _describe_v1() -> None:
    """Tools ask for the description of every service that is listed, and fail if one has none."""
    file = descriptor_pb2.FileDescriptorProto.FromString(reflection_pb2.DESCRIPTOR.serialized_pb)
    file.name, file.package = "grpc/reflection/v1/reflection.proto", _V1
    file.ClearField("options")
    for field in (field for message in file.message_type for field in message.field if field.type_name):
        field.type_name = field.type_name.replace(_V1_ALPHA, _V1)
    for method in file.service[0].method:
        method.input_type = method.input_type.replace(_V1_ALPHA, _V1)
        method.output_type = method.output_type.replace(_V1_ALPHA, _V1)
    descriptor_pool.Default().AddSerializedFile(file.SerializeToString())
