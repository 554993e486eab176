"""`TransactionService`, for plain stubs. The host's own client has every right, so each request carries the
caller's rights to the primary, which checks the tables that are really touched."""

from typing import Any

import msgspec

from partita.core import calling, jobs
from partita.core.asking import ask
from partita.core.jobs import Plan
from partita.core.transacting import outcome_of, transact
from partita.errors import InvalidRequestError, LimitExceededError, failure_from
from partita.limits import (
    DEFAULT_SPACE,
    MAX_ARGUMENT_BYTES,
    MAX_TRANSACTION_BYTES,
    MAX_TRANSACTION_STEPS,
    check_name,
)
from partita.messages import encoded_key, encoded_value, entry_message, from_json, value_message
from partita.query.prepared import NOTHING
from partita.v1 import batch_pb2, types_pb2
from partita.v1 import transaction_pb2 as pb
from partita_server.host.server.gateway import Gateway
from partita_server.host.server.requests import checked_ttl, deadline_of, increment_of, where_of
from partita_server.host.transactions import MAX_TAKES
from partita_server.serving import Call

_Step = batch_pb2.Transaction.Step


def _affinity(request: Any) -> bytes | None:
    return encoded_key(types_pb2.Key(id=request.affinity)) if request.HasField("affinity") else None


def _check(comparison: pb.Comparison) -> batch_pb2.Transaction.Check:
    if (kind := comparison.WhichOneof("kind")) is None:
        raise InvalidRequestError("a comparison needs one of version and value")
    value = encoded_value(comparison.value) if kind == "value" else None
    key = encoded_key(comparison.key)
    return batch_pb2.Transaction.Check(
        table=comparison.table, key=key, version=comparison.version, value=value
    )


def _result(step: pb.Step, given: Any) -> pb.StepResult:
    match step.WhichOneof("kind"):
        case "get":
            return pb.StepResult(get={"entry": entry_message(*given[0]) if given else None})
        case "put":
            return pb.StepResult(put={"version": given})
        case "delete":
            return pb.StepResult(delete={"deleted": bool(given)})
        case "increment":
            return pb.StepResult(increment={"value": given})
        case _:
            return pb.StepResult(take={"entries": [entry_message(*row) for row in given]})


class TransactionService:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    def behaviours(self) -> dict[str, Any]:
        return {"Transact": self._transact, "CallFunction": self._call, "CallAll": self._call_all}

    def _step(self, step: pb.Step) -> Plan[batch_pb2.Transaction.Step]:
        if (kind := step.WhichOneof("kind")) is None:
            raise InvalidRequestError("a step needs one of get, put, delete, increment and take")
        table = check_name(getattr(step, kind).table, "table")
        if kind == "put":
            key, value = encoded_key(step.put.key), encoded_value(step.put.value)
            return _Step(operation=jobs.PUT, table=table, key=key, value=value, ttl_ms=checked_ttl(step.put))
        if kind == "increment":
            key, by = encoded_key(step.increment.key), increment_of(step.increment)
            return _Step(operation=jobs.INCREMENT, table=table, key=key, argument=by)
        if kind == "take":
            job = (yield from ask(self._gateway.context, table, *where_of(step.take.where), NOTHING)).job(
                jobs.TAKE, {}, None
            )
            return _Step(
                operation=jobs.TAKE,
                table=table,
                query=job.query,
                parameters=job.parameters,
                argument=step.take.limit or 1,
            )
        operation = jobs.DELETE if kind == "delete" else jobs.GET_ENTRY
        return _Step(operation=operation, table=table, key=encoded_key(getattr(step, kind).key))

    def _plan(self, request: pb.TransactRequest) -> Plan[batch_pb2.TransactionResult]:
        if (
            len(request.comparisons) + len(request.then_steps) + len(request.else_steps)
            > MAX_TRANSACTION_STEPS
        ):
            raise LimitExceededError(
                f"a transaction may have {MAX_TRANSACTION_STEPS:,} comparisons and steps"
            )
        if sum(step.HasField("take") for step in (*request.then_steps, *request.else_steps)) > MAX_TAKES:
            raise LimitExceededError(f"a transaction may have {MAX_TAKES} takes")
        message = batch_pb2.Transaction(checks=map(_check, request.comparisons))
        for steps, made in ((request.then_steps, message.then), (request.else_steps, message.otherwise)):
            for step in steps:
                made.append((yield from self._step(step)))
        parts: list[Any] = [*message.checks, *message.then, *message.otherwise]
        routing = _affinity(request) or next((part.key for part in parts if part.key), None)
        if not parts or not routing:
            raise InvalidRequestError("a transaction needs a comparison or a step, and an affinity or a key")
        space = (yield from self._gateway.context.look_up(check_name(parts[0].table, "table"))).space
        return (yield from transact(space, space.partition_of(routing), message))

    async def _transact(self, request: pb.TransactRequest, call: Call) -> pb.TransactResponse:
        result = await self._gateway.run_for(call, self._plan(request), deadline_of(call))
        steps = request.then_steps if result.succeeded else request.else_steps
        results = map(_result, steps, msgspec.msgpack.decode(result.results))
        return pb.TransactResponse(succeeded=result.succeeded, results=results)

    @staticmethod
    def _arguments(request: Any) -> Any:
        if len(request.args_json) > MAX_ARGUMENT_BYTES:  # Decoded, it could take 50 times as much.
            raise LimitExceededError(f"a function's arguments may take {MAX_ARGUMENT_BYTES:,} bytes")
        return from_json(request.args_json or "{}")

    def _on_partitions(self, request: Any, affinity: bytes | None) -> Plan[jobs.Job]:
        args, space = self._arguments(request), request.space or DEFAULT_SPACE
        return calling.run(
            self._gateway.context, request.function, affinity, args, space, None, MAX_TRANSACTION_BYTES
        )

    async def _call(self, request: pb.CallFunctionRequest, call: Call) -> pb.CallFunctionResponse:
        if affinity := _affinity(request):
            plan = self._on_partitions(request, affinity)
        else:
            plan = calling.run_anywhere(
                self._gateway.context, request.function, self._arguments(request), None
            )
        job = await self._gateway.run_for(call, plan, deadline_of(call))
        return pb.CallFunctionResponse(result=value_message(outcome_of(job, 0).value))

    async def _call_all(self, request: pb.CallAllRequest, call: Call) -> pb.CallAllResponse:
        job = await self._gateway.run_for(call, self._on_partitions(request, None), deadline_of(call))
        values, errors = calling.outcomes(job)
        response = pb.CallAllResponse()
        for number in job.partitions:
            if number in errors:
                response.outcomes.add(failure=failure_from(errors[number]))
            else:
                response.outcomes.add(result=value_message(values[number]))
        return response
