"""The Driver of a real lab: it puts requests to the daemons over gRPC."""

from collections.abc import Callable, Sequence
from urllib.parse import quote

import grpc
from google.protobuf.message import Message

from gmplslab.labs.driver import R
from gmplslab.labs.errors import LabError
from gmplslab.labs.live import control
from gmplslab.labs.live.limits import ensure_open_files
from gmplslab.labs.live.registry import LabDirectory, find_running
from gmplslab.labs.results import CaptureSummary
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.topology.errors import GmplslabError, InputError

_METHODS = {
    method.input_type.full_name: f"/{method.containing_service.full_name}/{method.name}"
    for method in api.DESCRIPTOR.services_by_name["Node"].methods
}
_OPTIONS = (
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),  # or a new lab would inherit an old one's back-off
    ("grpc.max_receive_message_length", -1),
)
_PATIENCE = 120  # seconds; longer than any time-out of a node's own
_CALLERS_FAULT = {
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.ALREADY_EXISTS,
    grpc.StatusCode.FAILED_PRECONDITION,
}


def reach(name: str | None) -> "LiveLab":
    """A lab that is running already."""
    directory = find_running(name)
    control.require_ready(directory)
    return LiveLab(directory)


class LiveLab:
    """`let_go` is given by the launcher of a lab that is to end with this object."""

    def __init__(self, directory: LabDirectory, let_go: Callable[[], None] | None = None) -> None:
        self.directory = directory
        self.name = directory.name
        self.plan = directory.plan
        self._let_go = let_go
        self._channels: dict[str, grpc.Channel] = {}
        self._stopped = False
        self._summary: CaptureSummary | None = None
        ensure_open_files(self.plan.network)

    def channel(self, node: str) -> grpc.Channel:
        if self._stopped:
            raise LabError(f"lab {self.name} has ended")
        if node not in self._channels:
            target = f"unix:{quote(str(self.directory.socket(node)))}"
            self._channels[node] = grpc.insecure_channel(target, _OPTIONS)
        return self._channels[node]

    def ask(self, nodes: Sequence[str], request: Message, answer: type[R]) -> list[R]:
        method, data = _METHODS[request.DESCRIPTOR.full_name], request.SerializeToString()
        answers = []
        for node in nodes:
            try:
                call = self.channel(node).unary_unary(method, bytes, answer.FromString)
                answers.append(call(data, timeout=_PATIENCE))
            except grpc.RpcError as error:
                raise self._explain(node, request, error) from None
        return answers

    def settle(self, progress: Callable[[int], None] = lambda done: None) -> None:
        """Every routing update starts or ends at a border, so the borders speak for all."""
        before = None
        while True:
            activity = []
            for border in self.plan.network.borders:
                activity += self.ask([border], api.SettleRequest(), api.SettleResponse)
                if before is None:
                    progress(len(activity))
            if activity == before:
                return
            before = activity

    def new_connection_id(self) -> str:
        return f"c{self.directory.next_number()}"

    def stop(self) -> CaptureSummary | None:
        if not self._stopped:
            self.hang_up()
            self._stopped = True
            self._summary = control.stop(self.directory)
            if self._let_go:
                self._let_go()
        return self._summary

    def close(self) -> None:
        if self._let_go:
            self.stop()
        self.hang_up()

    def hang_up(self) -> None:
        while self._channels:
            self._channels.popitem()[1].close()

    def _explain(self, node: str, request: Message, error: grpc.RpcError) -> GmplslabError:
        code, details = error.code(), self.plan.with_names(error.details() or "")
        if code in _CALLERS_FAULT:
            return InputError(details)
        if not self.directory.is_held():
            return LabError(f"lab {self.name} has ended")
        if code is grpc.StatusCode.UNAVAILABLE:
            return LabError(f"node {node} is not running; its log is {self.directory.log(node)}")
        if code is grpc.StatusCode.DEADLINE_EXCEEDED and isinstance(request, api.SettleRequest):
            (status,) = self.ask([node], api.GetStatusRequest(), api.GetStatusResponse)
            details = f"it waits for {self.plan.with_names(status.waiting_for)}"
        return LabError(f"node {node} did not answer: {details}")
